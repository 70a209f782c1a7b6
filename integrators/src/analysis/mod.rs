//! Why a method takes the steps that it takes: the Jacobian's spectrum, and the method's stability region.

mod arnoldi;
mod stability;

pub use arnoldi::{Arnoldi, RitzValue};
pub use stability::{Limit, Stability};

/// The real and imaginary parts of a number.
pub type Complex = (f64, f64);

//! Races time integrators on the Wigner-Poisson equation of a resonant tunnelling diode, and on other ODE systems.

mod error;
pub mod model;

pub use error::{Error, Result};
pub use wigner_integrators as integrators;

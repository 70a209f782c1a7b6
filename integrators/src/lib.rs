//! Time integrators for large matrix-free ODE systems.
//!
//! A [`System`] offers its right-hand side on plain slices. A [`Method`] takes one step. The driver, [`integrate`],
//! owns stop times, step-size control, budgets, divergence checks and the clock, and counts the work through
//! [`Counted`].

pub mod analysis;
mod counted;
#[doc(hidden)]
pub mod document;
mod driver;
#[doc(hidden)]
#[allow(missing_docs)]
pub mod fusion;
pub mod krylov;
mod method;
mod methods;
mod precondition;
pub mod problems;
pub mod registry;
mod system;
mod tableau;
pub mod vector;

pub use counted::{Counted, Work};
pub use driver::{Event, Outcome, Settings, Status, integrate, integrate_counted, supports, supports_spread};
pub use method::{Control, Error, Family, Info, Lender, Method, Solver, Started, Stepper, Stepping};
pub use methods::runge_kutta::RungeKutta;
pub use precondition::{Preconditioner, Preconditioning};
pub use system::{Bounds, Jacobian, Part, Role, Split, System};
pub use tableau::{Analysis, Tableau};
pub use vector::Vector;

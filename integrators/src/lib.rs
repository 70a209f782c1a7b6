//! Time integrators for large matrix-free ODE systems.
//!
//! A [`System`] offers its right-hand side on plain slices. A [`Method`] takes one step. The driver, [`integrate`],
//! owns stop times, step-size control, dense output, events, budgets, divergence checks and the clock, and counts the work through
//! [`Counted`].

pub mod analysis;
mod counted;
mod dense;
mod document;
mod driver;
mod fusion;
#[doc(hidden)]
pub mod internal;
pub mod krylov;
pub mod linear;
mod method;
mod methods;
mod mirrored;
mod precondition;
pub mod problems;
pub mod registry;
mod system;
mod tableau;
mod trigger;
pub mod vector;

pub use counted::{Counted, Work, suits_automatic_scales};
pub use dense::DenseOutput;
pub use driver::{Cause, Event, Outcome, Settings, Status, integrate, supports};
pub use linear::LinearSolver;
pub use method::{Control, Error, Family, Info, Lender, Method, Solver, Started, Stepper, Stepping, TakenStep};
pub use precondition::{Preconditioner, Preconditioning};
pub use system::{Bounds, Jacobian, JacobianMatrix, Part, Role, Split, System};
pub use tableau::rosenbrock::Rosenbrock;
pub use tableau::{Analysis, Tableau};
pub use trigger::{Crossing, Trigger};
pub use vector::Vector;

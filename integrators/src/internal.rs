//! What the crate `wigner-testbed` needs beyond the public API. None of it is promised to other programs.

pub use crate::driver::{integrate_counted, supports_spread};
pub use crate::methods::runge_kutta::intern;
pub use crate::vector::arch::choose_arch;
pub use crate::vector::threads::for_each_piece;
pub use crate::vector::update::update_piece;
use crate::{Counted, LinearSolver, Preconditioning};

/// The TOML reader that cases share with method files.
pub mod document {
    pub use crate::document::*;
}

/// Work that a system may do in one pass over memory.
pub mod fusion {
    pub use crate::fusion::*;
}

/// Sums that never wait for another process.
pub mod local {
    pub use crate::vector::local::*;
}

/// States that are spread over several processes.
pub mod spread {
    pub use crate::vector::spread::*;
}

/// The rooted trees of the order conditions.
pub mod trees {
    pub use crate::tableau::trees::{Forest, Growth};
}

/// The preconditioner that a run in progress has taken, if its method takes one.
pub fn preconditioner_taken(system: &Counted) -> Option<Preconditioning> {
    system.preconditioner_taken()
}

/// The linear solver that a run in progress has taken, if its method takes one.
pub fn linear_solver_taken(system: &Counted) -> Option<LinearSolver> {
    system.linear_solver_taken()
}

/// The system behind the counts, for what it says of itself. A call of it would go uncounted.
pub fn system_of<'a>(system: &Counted<'a>) -> &'a dyn crate::System {
    system.system()
}

/// −1 in a run backward in time, and otherwise 1.
pub fn direction(system: &Counted) -> f64 {
    system.direction()
}

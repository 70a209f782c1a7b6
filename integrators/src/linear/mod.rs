//! The linear systems (M − γJ)·x = b of implicit methods: matrices, their patterns, and the solvers.
//!
//! A [`Structure`] is what can be known before a run: the Jacobian's pattern and the orders in which to eliminate.
//! A method chooses a [`LinearSolver`] through [`Settings`](crate::Settings), and never sees which one it got.

mod choice;
mod consistent;
mod direct;
mod escalation;
pub(crate) mod gmres;
mod incomplete;
mod jacobian;
mod kept_jacobian;
mod linearised;
mod lu;
mod mass;
mod matrix;
mod part;
mod pattern;
mod structure;
mod zeros;

pub use choice::LinearSolver;
pub use consistent::consistent_start;
pub(crate) use consistent::make_consistent;
pub(crate) use direct::Direct;
pub(crate) use escalation::Escalation;
pub(crate) use incomplete::IncompleteLu;
pub(crate) use linearised::{Backend, Linearised};
#[cfg(feature = "sundials")]
pub(crate) use linearised::{Chosen, choose};
pub(crate) use mass::{DividedSplit, Mass};
pub use matrix::Matrix;
pub use part::MatrixPart;
pub use pattern::Pattern;
pub use structure::{Cost, Structure};

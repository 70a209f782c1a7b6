//! What users do with a system.

pub(crate) mod compare;
pub(crate) mod converge;
mod equilibrium;
pub(crate) mod hold;
pub(crate) mod method;
pub(crate) mod newton;
pub(crate) mod order;
pub(crate) mod plausibility;
mod problem;
mod reference;
pub(crate) mod region;
pub(crate) mod reproduce;
pub(crate) mod run;
mod runner;
pub(crate) mod spectrum;
pub(crate) mod steady;
pub(crate) mod sweep;
mod timing;

pub use equilibrium::wigner_system;
pub use problem::Problem;
pub(crate) use problem::{Origin, Start, check_end_time};
pub(crate) use reference::reference_states;
pub(crate) use runner::{Watch, describe};
pub use timing::Timing;

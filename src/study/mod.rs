//! What users do with a system.
#![allow(dead_code, unused_imports)]

pub(crate) mod compare;
mod problem;
mod reference;
mod runner;
mod timing;

pub use problem::Problem;
pub(crate) use problem::{Origin, Start};
pub(crate) use reference::reference_states;
pub(crate) use runner::{Watch, describe};
pub use timing::Timing;

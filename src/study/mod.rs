//! What users do with a system. A study computes, and returns its results or streams them to a listener.

pub(crate) mod compare;
pub(crate) mod design;
pub(crate) mod device;
pub(crate) mod method;
pub(crate) mod order;
mod problem;
mod reference;
pub(crate) mod region;
pub(crate) mod reproduce;
pub(crate) mod run;
pub(crate) mod solve;
pub(crate) mod spectrum;
pub(crate) mod suite;
mod trial;

pub use device::equilibrium::wigner_system;
pub use problem::Problem;
pub(crate) use problem::{Origin, Start, check_end_time};
pub(crate) use reference::reference_states;
pub use trial::measure::Measure;
pub(crate) use trial::runner::{Watch, describe};
pub use trial::timing::Timing;

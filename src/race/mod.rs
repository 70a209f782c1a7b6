//! The studies that any problem can have. Each computes, and returns its results or streams them to a listener.

pub(crate) mod compare;
pub(crate) mod design;
pub(crate) mod diff;
pub(crate) mod method;
pub(crate) mod order;
pub(crate) mod policy;
pub(crate) mod record;
mod reference;
pub(crate) mod region;
pub(crate) mod run;
pub(crate) mod scale;
pub(crate) mod spectrum;
pub(crate) mod suite;
mod trial;

pub(crate) use reference::reference_states;
pub use trial::measure::Measure;
pub(crate) use trial::runner::{Watch, describe};
pub use trial::yardstick::By;

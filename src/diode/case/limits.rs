//! The limits of a case, each far above real use.

pub(crate) use super::memory::{check_memory, footprint};

/// The largest `nz`, `nkz` and `stride`.
pub(crate) const MAX_AXIAL_POINTS: usize = 8192;
/// The largest `nr` and `nkr`.
pub(crate) const MAX_RADIAL_POINTS: usize = 1024;
pub(crate) const MAX_LAYERS: usize = 10_000;
/// The most points of one sweep, both directions together.
pub(crate) const MAX_BIAS_POINTS: usize = 100_000;
pub(crate) const MAX_BIAS_V: f64 = 100.0;
pub(crate) const MAX_ABSORBER_PER_FS: f64 = 1e6;
/// The highest frequency of an admittance.
pub(crate) const MAX_FREQUENCY_THZ: f64 = 1000.0;

//! The diode as a device: its steady states, its I-V curves and its converged current.

pub(crate) mod converge;
pub(crate) mod draft;
pub(super) mod equilibrium;
pub(crate) mod hold;
pub(crate) mod newton;
pub(crate) mod plausibility;
pub(crate) mod steady;
pub(crate) mod sweep;

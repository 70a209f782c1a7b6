//! The studies that only a diode has: steady states, I-V curves, the converged current and the paper's experiments.

pub(crate) mod converge;
pub(crate) mod equilibrium;
pub(crate) mod hold;
pub(crate) mod newton;
pub(crate) mod physical_checks;
pub(crate) mod reproduce;
pub(crate) mod response;
pub(crate) mod steady;
pub(crate) mod sweep;

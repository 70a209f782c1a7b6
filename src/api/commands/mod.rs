//! The commands: each checks its input, runs a study and has its report made.

pub(super) mod analysis;
pub(super) mod compare;
pub(super) mod converge;
pub(super) mod diff;
pub(super) mod redraw;
mod regimes;
pub(super) mod reproduce;
pub(super) mod run;
pub(super) mod scale;
pub(super) mod sizes;
pub(super) mod solve;
pub(super) mod steady;
pub(super) mod suite;
pub(super) mod sweep;

//! Single timed runs: what is measured of them, what they may cost, and whether the clock can be trusted.

pub(super) mod budget;
pub(super) mod history;
pub(super) mod load;
pub(super) mod measure;
pub(super) mod runner;
mod timing;
pub(super) mod yardstick;

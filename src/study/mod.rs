//! What users do with a system.
#![allow(dead_code, unused_imports)]

mod problem;
mod timing;

pub use problem::Problem;
pub(crate) use problem::Start;
pub use timing::Timing;

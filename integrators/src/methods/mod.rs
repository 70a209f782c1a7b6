//! One file for each method.

pub mod rk4;

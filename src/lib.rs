//! Races time integrators on the Wigner-Poisson equation of a resonant tunnelling diode, and on other ODE systems.

pub mod case;
#[doc(hidden)]
pub mod cli;
mod error;
mod host;
mod interrupt;
mod jobs;
mod kernels;
mod memory;
pub mod model;
mod notice;
mod ranks;
mod report;
#[doc(hidden)]
pub mod store;
mod study;
mod testbed;

pub use error::{Error, Result};
pub use study::compare::{Heat, Race, Results, Standing};
pub use study::design::{Design, Designed};
pub use study::order::{Convergence, Orders};
pub use study::spectrum::Spectrum;
pub use study::{Measure, Problem, Timing, wigner_system};
pub use testbed::{compare, design, order, spectrum};
pub use wigner_integrators as integrators;

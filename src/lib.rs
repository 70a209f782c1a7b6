//! Races time integrators on the Wigner-Poisson equation of a resonant tunnelling diode, and on other ODE systems.
//!
//! [`api`] has a function for each command of the program `wigner`. [`compare`], [`order`], [`spectrum`] and [`design`]
//! are short forms of four of them.

pub mod api;
mod choice;
#[doc(hidden)] // The program's entry point, which the Python package installs too.
pub mod cli;
mod diode;
mod error;
mod flags;
mod interrupt;
mod memory;
mod notice;
mod observer;
mod problem;
mod race;
mod ranks;
mod report;
#[doc(hidden)] // The tests and the fuzzer call the readers.
pub mod store;
mod text;

/// What the Python package and the C library need beyond the public API. None of it is promised to other programs.
#[doc(hidden)]
pub mod internal {
    pub use crate::api::arrays::OnArrays;
    pub use crate::flags::parse as parse_flags;
    pub use crate::problem::equations::real_form;
    pub use crate::problem::foreign::{BadCall, Callee, Compiled, Watchdog};
}

pub use api::short_forms::{compare, design, order, spectrum};
pub use diode::study::equilibrium::wigner_system;
pub use diode::{case, model};
pub use error::{Error, Result};
pub use problem::Problem;
pub use problem::equations::{CallError, CallErrorKind, CallResult, Equations, Inverse};
pub use race::compare::Race;
pub use race::design::{Design, Designed};
pub use race::order::{Convergence, Orders};
pub use race::record::{Heat, RaceStatus, Results, Standing, Timing};
pub use race::spectrum::Spectrum;
pub use race::{By, Measure};
pub use wigner_integrators as integrators;

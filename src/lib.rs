//! Races time integrators on the Wigner-Poisson equation of a resonant tunnelling diode, and on other ODE systems.

pub mod case;
#[doc(hidden)]
pub mod cli;
mod error;
mod interrupt;
pub mod model;
mod notice;
mod report;
#[doc(hidden)]
pub mod store;
mod study;

pub use error::{Error, Result};
pub use wigner_integrators as integrators;

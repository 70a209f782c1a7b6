//! The Wigner-Poisson equation of a resonant tunnelling diode: one kind of problem, and the studies that only it has.

pub mod case;
pub(crate) mod kernels;
pub mod model;
mod problem;
pub(crate) mod study;

pub(crate) use problem::Diode;

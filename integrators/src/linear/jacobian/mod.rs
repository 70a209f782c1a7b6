//! The Jacobian as a matrix, from a system that may offer nothing but its right-hand side.
//!
//! The step of a difference follows the rounding of the right-hand side, which is measured during the run. Where γ is
//! so large that rounding would spoil the slow modes, or a DAE has a very small component, two more calls for each
//! colour refine the entries over a far wider step.

mod colouring;
mod differences;
mod probe;
mod residues;
mod site;

pub(super) use colouring::Colouring;
pub(super) use differences::Differences;
pub(super) use probe::{Probed, probe, widen};
pub(super) use site::ProbePoint;

/// A Jacobian that takes more calls than this is not worth forming.
pub(super) const MOST_COLOURS: usize = 1000;

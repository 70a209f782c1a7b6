//! Dense output: the solution between the ends of steps.
//!
//! Within a step it is a polynomial in θ, the share of the step, and is held by its values at Chebyshev's nodes.

mod correction;
mod grid;
mod one_step;
mod past;
mod piece;
mod solution;

pub(crate) use grid::{ChebyshevNodes, NodeWeights, sum_of_powers};
pub(crate) use one_step::Interpolator;
pub use solution::DenseOutput;

use crate::Error;

/// The solution within the step that was just taken.
pub(crate) trait Interpolant {
    fn degree(&mut self) -> usize;

    fn at(&mut self, t: f64, out: &mut [f64]) -> Result<(), Error>;
}

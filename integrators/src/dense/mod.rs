//! Dense output: the solution between the ends of steps.
//!
//! Within a step it is a polynomial in θ, the share of the step, and is held by its values at Chebyshev's nodes.
//!
//! - An explicit tableau has its file's interpolant, or else weights from the order conditions, to one order below the
//!   method's. That costs no call for most, and 5 for `dp8`.
//! - An implicit or IMEX tableau, Radau and a Rosenbrock method take the same or the collocation polynomial, and
//!   correct it at 2 to 5 calls. If every component is stiff, so that steps are far longer than the solution's
//!   features, that may not be enough, and the step is retraced.
//! - A multistep method and ARKODE have their own.
//! - Any other has the polynomial through the latest steps' ends, corrected by slopes if its estimated error asks for
//!   it.
//!
//! The tests hold the error within steps to ten times that at their ends. Where the ends are far better than the
//! tolerance, they hold it to twice the tolerance.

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

//! The error that each component may have, for passes that take a norm on their way.

use super::Counted;
use crate::vector::Piece;

/// Component i may have the error tolerance·(its scale + |yᵢ|).
#[derive(Clone, Copy)]
pub(crate) struct Allowance<'a> {
    tolerance: f64,
    /// The scale of a component is this times its entry in `scales`, if there are any.
    unit: f64,
    scales: Option<&'a [f64]>,
    unknowns: f64,
}

impl Counted<'_> {
    /// It holds for one step, since automatic scales change.
    pub(crate) fn allowance(&self, tolerance: f64) -> Allowance<'_> {
        self.allowance_with(self.scales(), tolerance)
    }

    /// Sizes as shares of each component's, for a difference that must not be lost to the rounding of the largest.
    pub(crate) fn relative_sizes(&self) -> Allowance<'_> {
        self.allowance_with(self.stated_scales(), 1.0)
    }

    fn allowance_with<'a>(&self, scales: Option<&'a [f64]>, tolerance: f64) -> Allowance<'a> {
        let unit = if scales.is_some() { 1.0 } else { self.scale() };
        Allowance { tolerance, unit, scales, unknowns: self.unknowns().max(1) as f64 }
    }
}

impl<'a> Allowance<'a> {
    /// Takes the system's present scales.
    pub fn renew(&mut self, system: &'a Counted) {
        self.scales = system.scales();
    }

    /// The first argument of [`weight`](Self::weight) at each place of a piece.
    #[inline(always)]
    pub fn scales(self, piece: Piece) -> &'a [f64] {
        piece.of_factors(self.scales)
    }

    /// The reciprocal of the error that a component of this value may have.
    #[inline(always)]
    pub fn weight(self, scale: f64, y: f64) -> f64 {
        // The smallest normal number keeps it finite for a state near underflow.
        1.0 / (self.tolerance * (self.unit * scale + y.abs()) + f64::MIN_POSITIVE)
    }

    /// The square of a step's error in a component that goes from y to `next`, in units of what is allowed.
    #[inline(always)]
    pub fn square(self, scale: f64, [y, next]: [f64; 2], error: f64) -> f64 {
        let size = if y.abs() > next.abs() { y.abs() } else { next.abs() };
        (error * self.weight(scale, size)).powi(2)
    }

    /// The root mean square over the unknowns, from a sum of squares.
    pub fn mean(self, squares: f64) -> f64 {
        (squares / self.unknowns).sqrt()
    }
}

//! What a solve is asked for: its right-hand side, which is formed piece by piece just before it is needed, and its step.

use wigner_integrators::internal;
use wigner_integrators::vector::Term;

/// `keep` times the state that is solved in place, plus Σ c·v.
#[derive(Clone, Copy)]
pub struct Combination<'a> {
    pub keep: f64,
    pub terms: &'a [Term<'a>],
}

impl Combination<'_> {
    /// The state as it is.
    pub const UNCHANGED: Self = Self { keep: 1.0, terms: &[] };

    /// Forms the piece that starts at `offset`.
    #[inline]
    pub(in crate::diode::kernels) fn write(&self, offset: usize, piece: &mut [f64]) {
        internal::update_piece(piece, offset, self.keep, self.terms);
    }
}

/// A step of an operator A over the time a, from x.
#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    /// (1 − a·A)⁻¹·x.
    Backward(f64),
    /// Cayley's transform (1 + a·A)·(1 − a·A)⁻¹·x, which is twice the backward step less x.
    Cayley(f64),
}

impl Step {
    /// a, and the factors on the backward step and on x.
    pub(in crate::diode::kernels) fn parts(self) -> [f64; 3] {
        match self {
            Self::Backward(a) => [a, 1.0, 0.0],
            Self::Cayley(a) => [a, 2.0, -1.0],
        }
    }
}

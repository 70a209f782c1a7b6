//! The right-hand side of a solve, which is formed piece by piece just before it is needed.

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
    pub(super) fn write(&self, offset: usize, piece: &mut [f64]) {
        internal::update_piece(piece, offset, self.keep, self.terms);
    }
}

//! The additive parts of a system that runs backward in time.

use crate::system::{Part, Split};
use crate::vector::{self, Term};

/// The parts −Aₖ·y − bₖ. Times reach it already mirrored.
pub(crate) struct MirroredSplit<'a> {
    inner: Box<dyn Split + 'a>,
    diagonal: Option<Vec<f64>>,
    complex_diagonal: Option<Vec<f64>>,
}

impl<'a> MirroredSplit<'a> {
    pub fn new(inner: Box<dyn Split + 'a>) -> Self {
        let negated = |values: &[f64]| values.iter().map(|value| -value).collect();
        Self { diagonal: inner.diagonal().map(negated), complex_diagonal: inner.complex_diagonal().map(negated), inner }
    }
}

impl Split for MirroredSplit<'_> {
    fn parts(&self) -> &[Part] {
        self.inner.parts()
    }

    fn freeze(&mut self, t: f64, y: &[f64]) {
        self.inner.freeze(t, y);
    }

    fn apply(&mut self, part: usize, x: &[f64], out: &mut [f64]) {
        self.inner.apply(part, x, out);
        vector::update(out, -1.0, &[]);
    }

    fn add_source(&mut self, part: usize, factor: f64, out: &mut [f64]) {
        self.inner.add_source(part, -factor, out);
    }

    fn has_source(&self, part: usize) -> bool {
        self.inner.has_source(part)
    }

    fn solve(&mut self, part: usize, a: f64, x: &mut [f64]) {
        self.inner.solve(part, -a, x);
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        self.inner.frozen_rhs(x, out);
        vector::update(out, -1.0, &[]);
    }

    fn fused_stage(&mut self, t: f64, y: &[f64], rates: [f64; 2], terms: &[Term], out: &mut [f64]) -> bool {
        self.inner.fused_stage(t, y, rates.map(|rate| -rate), terms, out)
    }

    fn spectral_bound(&self, part: usize) -> Option<f64> {
        self.inner.spectral_bound(part)
    }

    fn diagonal(&self) -> Option<&[f64]> {
        self.diagonal.as_deref()
    }

    fn complex_diagonal(&self) -> Option<&[f64]> {
        self.complex_diagonal.as_deref()
    }
}

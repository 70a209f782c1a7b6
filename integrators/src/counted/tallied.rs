//! The counting of a system's parts and preconditioner.

use super::Counted;
use crate::fusion::{Fusion, Lead};
use crate::precondition::Preconditioner;
use crate::system::{Part, Split};
use crate::vector::Term;

/// A system's parts or preconditioner, on the same score as the system.
pub(super) struct Tallied<'a, T: ?Sized> {
    counted: &'a Counted<'a>,
    inner: Box<T>,
    /// Work space for products with a mass matrix.
    spare: Vec<f64>,
}

impl<'a, T: ?Sized> Tallied<'a, T> {
    pub fn new(counted: &'a Counted<'a>, inner: Box<T>) -> Self {
        Self { counted, inner, spare: Vec::new() }
    }
}

impl Split for Tallied<'_, dyn Split + '_> {
    fn parts(&self) -> &[Part] {
        self.inner.parts()
    }

    fn freeze(&mut self, t: f64, y: &[f64]) {
        self.counted.record(|_| (), || self.inner.freeze(self.counted.inside(t), y));
    }

    fn apply(&mut self, part: usize, x: &[f64], out: &mut [f64]) {
        self.counted.record(|work| work.part_applies += 1, || self.inner.apply(part, x, out));
    }

    fn add_source(&mut self, part: usize, factor: f64, out: &mut [f64]) {
        self.counted.record(|_| (), || self.inner.add_source(part, factor, out));
    }

    fn has_source(&self, part: usize) -> bool {
        self.inner.has_source(part)
    }

    fn solve(&mut self, part: usize, a: f64, x: &mut [f64]) {
        self.counted.record(|work| work.part_solves += 1, || self.inner.solve(part, a, x));
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        self.counted.record(|work| work.rhs_evals += 1, || self.inner.frozen_rhs(x, out));
    }

    fn fused_stage(&mut self, t: f64, y: &[f64], rates: [f64; 2], terms: &[Term], out: &mut [f64]) -> bool {
        let done = self.counted.record(|_| (), || self.inner.fused_stage(self.counted.inside(t), y, rates, terms, out));
        self.counted.record(|work| work.rhs_evals += u64::from(done), || done)
    }

    fn fuse(&mut self, fusion: &Fusion, out: &mut [f64]) -> bool {
        let (mut fusion, mut slopes) = (*fusion, 0);
        if let Lead::Slope { t, .. } = &mut fusion.lead {
            (*t, slopes) = (self.counted.inside(*t), 1);
        }
        let done = self.counted.record(|_| (), || self.inner.fuse(&fusion, out));
        if done {
            self.counted.tally(|work| {
                work.rhs_evals += slopes;
                work.part_solves += u64::from(fusion.solve.is_some());
            });
        }
        done
    }

    fn spectral_bound(&self, part: usize) -> Option<f64> {
        self.counted.record(|_| (), || self.inner.spectral_bound(part))
    }

    fn diagonal(&self) -> Option<&[f64]> {
        self.inner.diagonal()
    }

    fn complex_diagonal(&self) -> Option<&[f64]> {
        self.inner.complex_diagonal()
    }
}

/// In a backward run, (σ·I + J)⁻¹ = −(−σ·I − J)⁻¹.
impl Preconditioner for Tallied<'_, dyn Preconditioner + '_> {
    fn setup(&mut self, t: f64, y: &[f64], shift: f64) {
        let shift = self.counted.direction() * shift;
        self.counted.record(|_| (), || self.inner.setup(self.counted.inside(t), y, shift));
    }

    fn solve(&mut self, x: &mut [f64]) {
        // (σ·I − M⁻¹J)⁻¹ = (σ·M − J)⁻¹·M.
        if let Some(mass) = self.counted.mass() {
            mass.multiply(self.counted, x, &mut self.spare);
        }
        self.counted.record(|work| work.part_solves += 1, || self.inner.solve(x));
        self.counted.orient(x);
    }
}

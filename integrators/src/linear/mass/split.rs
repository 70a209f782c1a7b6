//! The parts of M⁻¹F, from those of F.

use super::Mass;
use crate::{Counted, Part, Split, vector};

/// The parts M⁻¹Aₖ with the sources M⁻¹bₖ.
pub(crate) struct DividedSplit<'a> {
    system: &'a Counted<'a>,
    mass: &'a Mass,
    inner: Box<dyn Split + 'a>,
    spare: Vec<f64>,
}

impl<'a> DividedSplit<'a> {
    pub fn new(system: &'a Counted<'a>, mass: &'a Mass, inner: Box<dyn Split + 'a>) -> Self {
        Self { system, mass, inner, spare: vec![0.0; system.dimension()] }
    }
}

impl Split for DividedSplit<'_> {
    fn parts(&self) -> &[Part] {
        self.inner.parts()
    }

    fn freeze(&mut self, t: f64, y: &[f64]) {
        self.inner.freeze(t, y);
    }

    fn apply(&mut self, part: usize, x: &[f64], out: &mut [f64]) {
        self.inner.apply(part, x, out);
        self.mass.divide(self.system, out);
    }

    fn add_source(&mut self, part: usize, factor: f64, out: &mut [f64]) {
        self.spare.fill(0.0);
        self.inner.add_source(part, factor, &mut self.spare);
        self.mass.divide(self.system, &mut self.spare);
        vector::update(out, 1.0, &[(1.0, &self.spare)]);
    }

    fn has_source(&self, part: usize) -> bool {
        self.inner.has_source(part)
    }

    /// (I − a·M⁻¹A)⁻¹ = (M − a·A)⁻¹·M.
    fn solve(&mut self, part: usize, a: f64, x: &mut [f64]) {
        self.mass.multiply(self.system, x, &mut self.spare);
        self.inner.solve(part, a, x);
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        self.inner.frozen_rhs(x, out);
        self.mass.divide(self.system, out);
    }
}

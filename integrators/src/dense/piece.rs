//! The polynomial of one step.

use super::ChebyshevNodes;
use crate::vector::{self, Vector};
use crate::{Counted, TakenStep};

/// Its change from the step's start at each later node. A component that rests is then exact.
#[derive(Default)]
pub(super) struct StepPolynomial {
    degree: usize,
    /// There may be more than the degree needs.
    changes: Vec<Vector>,
}

/// The first `count` vectors, which are allocated if need be.
pub(super) fn room(vectors: &mut Vec<Vector>, count: usize, len: usize) -> &mut [Vector] {
    vectors.resize_with(count.max(vectors.len()), || Vector::zeros(len));
    &mut vectors[..count]
}

impl StepPolynomial {
    pub fn grid(&self) -> &'static ChebyshevNodes {
        ChebyshevNodes::of(self.degree)
    }

    pub fn changes(&self) -> &[Vector] {
        &self.changes[..self.degree]
    }

    /// Takes this degree, and gives the changes at the inner nodes to be written.
    pub fn begin(&mut self, degree: usize, step: TakenStep) -> impl Iterator<Item = (f64, &mut [f64])> {
        self.degree = degree;
        vector::combine(
            &mut room(&mut self.changes, degree, step.y.len())[degree - 1],
            &[(1.0, step.next), (-1.0, step.y)],
        );
        self.inner()
    }

    pub fn inner(&mut self) -> impl Iterator<Item = (f64, &mut [f64])> {
        let nodes = self.grid().nodes[1..self.degree].iter().copied();
        nodes.zip(self.changes.iter_mut().map(|change| &mut change[..]))
    }

    /// out ← Σ weightᵢ·changeᵢ.
    pub fn combine(&self, weights: impl Iterator<Item = f64>, out: &mut [f64]) {
        vector::accumulate(out, 0.0, weights.zip(self.changes().iter().map(|change| &change[..])));
    }

    pub fn write(&self, theta: f64, y: &[f64], out: &mut [f64]) {
        let terms = self.grid().weights(theta).zip(self.changes().iter().map(|change| &change[..]));
        vector::accumulate(out, 0.0, terms.chain([(1.0, y)]));
    }

    /// About what its degree leaves out, in units of the tolerance: the next Chebyshev coefficient.
    pub fn truncation(&self, system: &Counted, step: TakenStep, tolerance: f64, work: &mut [f64]) -> f64 {
        // The state's own size stands in for the constant term.
        let mut sizes = [1.0 / tolerance; 4];
        for (size, weights) in sizes.iter_mut().zip(&self.grid().chebyshev) {
            self.combine(weights.iter().copied(), work);
            *size = system.error_norm(work, step.y, step.next, tolerance);
        }
        // Every second coefficient may vanish by symmetry, so their fall is also taken over two degrees.
        let [highest, second, third, fourth] = sizes;
        let fall = ((highest + second) / (third + fourth)).min(1.0);
        (highest * (highest / second).max(fall.sqrt()).min(1.0)).max(second * fall)
    }
}

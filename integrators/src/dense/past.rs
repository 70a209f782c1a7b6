//! The polynomial through the ends of the latest steps, for a method that has no interpolant of its own.
//!
//! It takes no slope, so a stiff system does not spoil it.

use super::piece::StepPolynomial;
use crate::TakenStep;
use crate::vector::{self, Vector};

const HIGHEST_DEGREE: usize = 6;

/// The length and the change of each step, the latest first.
pub(super) struct Past {
    steps: Vec<(f64, Vector)>,
    most: usize,
}

impl Past {
    pub fn new(order: u32) -> Self {
        Self { steps: Vec::new(), most: (order as usize + 1).min(HIGHEST_DEGREE) }
    }

    pub fn push(&mut self, step: TakenStep) {
        if self.steps.len() < self.most {
            self.steps.push((0.0, Vector::zeros(step.y.len())));
        }
        self.steps.rotate_right(1);
        let (h, change) = &mut self.steps[0];
        *h = step.h;
        vector::combine(change, &[(1.0, step.next), (-1.0, step.y)]);
    }

    /// Whether it has all the steps that the order needs, and none much shorter than the latest.
    pub fn is_even(&self) -> bool {
        self.steps.len() == self.most && self.steps.iter().all(|step| 2.0 * step.0 > self.steps[0].0)
    }

    pub fn write(&self, degree: usize, step: TakenStep, piece: &mut StepPolynomial) {
        piece.begin(degree, step).for_each(|(theta, out)| self.combine(self.weights(self.steps.len(), theta), out));
    }

    /// About the error of its polynomial: the `size` of what the oldest step adds in the middle of the latest.
    pub fn error(&self, work: &mut [f64], size: impl Fn(&[f64]) -> f64) -> f64 {
        let Some(fewest) = self.steps.len().checked_sub(3) else { return f64::INFINITY };
        let [third, second, last] = [0, 1, 2].map(|more| {
            let [with, without] = [1, 0].map(|own| self.weights(fewest + more + own, 0.5));
            self.combine(std::array::from_fn(|k| with[k] - without[k]), work);
            size(work)
        });
        // One term may be small by chance.
        last.max(second * (second / third).min(1.0))
    }

    pub fn degree(&self) -> usize {
        self.steps.len()
    }

    fn combine(&self, weights: [f64; HIGHEST_DEGREE], out: &mut [f64]) {
        vector::accumulate(out, 0.0, weights.into_iter().zip(self.steps.iter().map(|step| &step.1[..])));
    }

    /// The weights of the changes of so many steps, in the change over the share θ of the latest.
    fn weights(&self, count: usize, theta: f64) -> [f64; HIGHEST_DEGREE] {
        let mut ends = [1.0; HIGHEST_DEGREE + 1];
        (0..count).for_each(|k| ends[k + 1] = ends[k] - self.steps[k].0 / self.steps[0].0);
        let lagrange = |i: usize| -> f64 {
            (0..=count).filter(|&j| j != i).map(|j| (theta - ends[j]) / (ends[i] - ends[j])).product()
        };
        // The state at end i lies behind the start by the changes of steps 1 to i − 1.
        std::array::from_fn(|k| if k == 0 { lagrange(0) } else { -(k + 1..=count).map(lagrange).sum::<f64>() })
    }
}

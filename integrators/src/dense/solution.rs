//! The polynomials of all the steps of a run.

use super::{ChebyshevNodes, Interpolant};
use crate::Error;
use crate::driver::mirror;
use crate::vector;

/// A run's solution as a function of time. [`Settings::dense_output`](crate::Settings::dense_output) asks for it.
#[derive(Clone, PartialEq)]
pub struct DenseOutput {
    backward: bool,
    steps: Vec<StoredStep>,
    /// For each step, its start and then its change at each later node.
    values: Vec<f64>,
    /// The time and the state at which it ends. Times are those of the forward run that a method sees.
    t: f64,
    last: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
struct StoredStep {
    t: f64,
    /// An event may have ended it sooner.
    h: f64,
    degree: usize,
    offset: usize,
}

impl DenseOutput {
    pub(crate) fn new(t: f64, y: &[f64], backward: bool) -> Self {
        Self { backward, steps: Vec::new(), values: Vec::new(), t, last: y.to_vec() }
    }

    /// The length of a state.
    pub fn dimension(&self) -> usize {
        self.last.len()
    }

    /// The start time and the end of each step, in the order of the run.
    pub fn times(&self) -> Vec<f64> {
        self.steps.iter().map(|step| step.t).chain([self.t]).map(|t| self.oriented(t)).collect()
    }

    /// Writes the state at t. At a reset it is the state after it, and outside the run the nearest step is continued.
    pub fn at(&self, t: f64, out: &mut [f64]) {
        let t = self.oriented(t);
        match self.steps.get(self.steps.partition_point(|step| step.t <= t).saturating_sub(1)) {
            Some(step) if t != self.t => self.write(step, t, out),
            _ => out.copy_from_slice(&self.last),
        }
    }

    /// The solution under a linear map of states, such as one that reorders them.
    pub fn mapped(self, mut map: impl FnMut(&[f64]) -> Vec<f64>) -> Self {
        let (old, last) = (self.dimension().max(1), map(&self.last));
        let steps =
            self.steps.iter().map(|&step| StoredStep { offset: step.offset / old * last.len(), ..step }).collect();
        Self { steps, values: self.values.chunks(old).flat_map(map).collect(), last, ..self }
    }

    fn oriented(&self, t: f64) -> f64 {
        if self.backward { mirror(t) } else { t }
    }

    fn write(&self, step: &StoredStep, t: f64, out: &mut [f64]) {
        let (y, changes) = self.values[step.offset..].split_at(self.dimension());
        let terms = ChebyshevNodes::of(step.degree).weights((t - step.t) / step.h).zip(changes.chunks(y.len()));
        vector::accumulate(out, 0.0, terms.chain([(1.0, y)]));
    }

    /// Adds the step from the present end to (t, y).
    pub(crate) fn push(&mut self, t: f64, y: &[f64], interpolant: &mut dyn Interpolant) -> Result<(), Error> {
        let degree = interpolant.degree().clamp(1, ChebyshevNodes::HIGHEST_DEGREE);
        let step = StoredStep { t: self.t, h: t - self.t, degree, offset: self.values.len() };
        self.values.extend_from_slice(&self.last);
        for &theta in &ChebyshevNodes::of(degree).nodes[1..] {
            let start = self.values.len();
            self.values.extend_from_slice(y);
            if theta < 1.0 {
                interpolant.at(step.t + theta * step.h, &mut self.values[start..])?;
            }
            vector::update(&mut self.values[start..], 1.0, &[(-1.0, &self.last)]);
        }
        self.steps.push(step);
        self.end_at(t, y);
        Ok(())
    }

    /// Ends the latest step here, or gives the next one this start.
    pub(crate) fn end_at(&mut self, t: f64, y: &[f64]) {
        self.steps.pop_if(|step| step.t >= t);
        self.t = t;
        self.last.copy_from_slice(y);
    }
}

impl std::fmt::Debug for DenseOutput {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "DenseOutput({} steps of {} values)", self.steps.len(), self.dimension())
    }
}

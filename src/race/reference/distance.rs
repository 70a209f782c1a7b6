//! How far a run is from the solution, in each measure.

use wigner_integrators::internal;
use wigner_integrators::{Vector, vector};

use crate::problem::ErrorMeasure;
use crate::race::trial::measure::{Measure, Path};
use crate::race::trial::runner::Runner;

/// What is this far below the largest of its kind counts as zero.
const VANISHED: f64 = 1e-6;

/// A solution, as a yardstick.
#[derive(Clone, Copy)]
pub(super) struct Truth<'a> {
    pub runner: Runner<'a>,
    pub samples: &'a [Vector],
    pub last: &'a [f64],
    /// The largest norm on the way.
    pub peak: f64,
}

impl Truth<'_> {
    pub fn error(self, path: &Path) -> f64 {
        if self.runner.measure == Measure::Current {
            return self.current_error(path);
        }
        let earlier = path.samples.iter().zip(self.samples).map(|(state, truth)| self.state_error(state, truth));
        earlier.fold(self.state_error(&path.last, self.last), f64::max)
    }

    /// What a reader must know of the errors.
    pub fn remark(self) -> Option<&'static str> {
        if self.runner.measure == Measure::Current {
            let symmetric = "the mean current is zero throughout, so errors are those of the current in each cell";
            return self.current_scale(&self.sample_of(self.last)).1.then_some(symmetric);
        }
        if matches!(self.runner.problem.error_measure(), ErrorMeasure::TestSet) {
            return Some("errors are those of the worst component");
        }
        let vanished = "the final state is about zero, so errors are relative to the largest state on the way";
        (self.runner.problem.system().norm(self.last) <= VANISHED * self.peak).then_some(vanished)
    }

    fn state_error(self, state: &[f64], truth: &[f64]) -> f64 {
        if matches!(self.runner.problem.error_measure(), ErrorMeasure::Norm) {
            return self.relative_norm(state, truth);
        }
        // A norm would see nothing of ROBER's two small components.
        let least = VANISHED * self.runner.scale_in_use();
        worst(state.iter().zip(truth).map(|(value, truth)| (value - truth) / truth.abs().max(least)))
    }

    /// ‖state − truth‖/‖truth‖, in the system's norm.
    pub fn relative_norm(self, state: &[f64], truth: &[f64]) -> f64 {
        let system = self.runner.problem.system();
        let mut difference = Vector::zeros(state.len());
        vector::combine(&mut difference, &[(1.0, state), (-1.0, truth)]);
        let size = Some(system.norm(truth)).filter(|&size| size > VANISHED * self.peak).unwrap_or(self.peak);
        worst([system.norm(&difference) / if size > 0.0 { size } else { self.runner.scale_in_use() }])
    }

    /// A current passes through zero, so its errors are relative to its largest size.
    fn current_error(self, path: &Path) -> f64 {
        let (last, true_last) = (self.sample_of(&path.last), self.sample_of(self.last));
        let (size, by_cell) = self.current_scale(&true_last);
        let pairs = path.samples.iter().zip(self.samples).chain([(&last, &true_last)]);
        let count = if by_cell { usize::MAX } else { 1 };
        worst(pairs.flat_map(|(own, truth)| own.iter().zip(truth.iter()).take(count).map(|(a, b)| (a - b) / size)))
    }

    /// The largest current, and whether that is a cell's because symmetry cancels the mean.
    fn current_scale(self, last: &Vector) -> (f64, bool) {
        let samples = || self.samples.iter().chain([last]);
        let mean = worst(samples().map(|sample| sample[0]));
        let least = self.runner.problem.definition().current().map_or(0.0, |current| current.least_size());
        let local = worst(samples().map(|sample| internal::local::max_abs(sample))).max(least).max(f64::MIN_POSITIVE);
        if mean > VANISHED * local { (mean, false) } else { (local, true) }
    }

    fn sample_of(self, state: &[f64]) -> Vector {
        self.runner.measure.sample(self.runner.problem, state)
    }
}

/// The largest size, or infinity if one is not a number.
fn worst(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(|value| if value.is_nan() { f64::INFINITY } else { value.abs() }).fold(0.0, f64::max)
}

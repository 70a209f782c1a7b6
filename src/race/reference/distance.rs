//! How far a run is from the solution, in each measure.

use wigner_integrators::internal::local;
use wigner_integrators::{Vector, vector};

use super::events;
use crate::problem::{ErrorMeasure, Problem};
use crate::race::policy::{Errors, POLICY};
use crate::race::trial::measure::{Measure, Path};
use crate::race::trial::runner::Runner;

const ERROR: &Errors = &POLICY.error;

/// A solution, as a yardstick.
#[derive(Clone, Copy)]
pub(super) struct Truth<'a> {
    pub runner: Runner<'a>,
    pub path: &'a Path,
    /// The times of its samples.
    pub times: &'a [f64],
    /// An error in the norm is relative to at least this size.
    pub least_norm: f64,
    /// What each component counts against, if each [counts by itself](counts_each_component).
    pub sizes: &'a [f64],
}

/// Whether the system is so small that each component has units of its own, and its user has chosen no other error.
pub(super) fn counts_each_component(problem: &Problem) -> bool {
    let (system, count) = (problem.system(), problem.unknowns());
    let unit_norm = |index: usize| system.norm(&Vec::from_iter((0..count).map(|place| f64::from(place == index))));
    !problem.known().smooth
        && !problem.states_its_error()
        && problem.is_small_system()
        && (0..count).all(|index| unit_norm(index) == unit_norm(0))
}

/// The size of each real or complex component.
pub(super) fn moduli(problem: &Problem, state: &[f64]) -> impl Iterator<Item = f64> {
    state.chunks(problem.reals_per_component()).map(|parts| modulus(parts.iter().copied()))
}

impl Truth<'_> {
    /// A run that misses or invents an event has no digit right.
    pub fn error(self, path: &Path) -> f64 {
        let problem = self.runner.problem;
        if self.runner.measure == Measure::Current {
            return self.current_error(path);
        }
        let Ok(pairs) = events::paired(problem, &path.events, &self.path.events) else { return 1.0 };
        let samples = path.samples.iter().zip(&self.path.samples).zip(self.times);
        let states = samples.filter(|&(_, &t)| !events::straddled(&pairs, t)).map(|(states, _)| states);
        let errors = states.chain([(&path.last, &self.path.last)]).map(|(state, truth)| self.state_error(state, truth));
        worst(errors.chain(pairs.iter().map(|&pair| events::time_error(problem, pair))))
    }

    /// What a reader must know of the errors.
    pub fn remark(self) -> Option<&'static str> {
        if self.runner.measure == Measure::Current {
            let symmetric = "the mean current is zero throughout, so errors are those of the current in each cell";
            return self.current_scale(&self.sample_of(&self.path.last)).1.then_some(symmetric);
        }
        match self.runner.problem.error_measure() {
            ErrorMeasure::Norm if self.runner.measure == Measure::Final && self.least_norm > 0.0 => {
                Some("the final state is about zero, so errors are relative to the largest state on the way")
            }
            ErrorMeasure::Norm if self.sizes.len() > 1 => Some("each component counts against its own largest size"),
            ErrorMeasure::Norm => None,
            ErrorMeasure::Components | ErrorMeasure::TestSet => Some("errors are those of the worst component"),
            ErrorMeasure::Function(_) => Some("errors are those of the problem's own function"),
        }
    }

    fn state_error(self, state: &[f64], truth: &[f64]) -> f64 {
        let problem = self.runner.problem;
        match problem.error_measure() {
            ErrorMeasure::Norm if self.sizes.is_empty() => self.relative_norm(state, truth),
            ErrorMeasure::Norm => {
                let each = self.components(state, truth).zip(self.sizes).map(|(each, size)| each.error / size);
                worst(each.chain((self.runner.measure == Measure::Final).then(|| self.relative_norm(state, truth))))
            }
            ErrorMeasure::Components => {
                worst(self.components(state, truth).map(|each| each.error / each.size.max(each.scale)))
            }
            ErrorMeasure::TestSet => {
                // The convention is for the end, so on the way a component that rises from zero counts against that.
                let (floors, ends) = (problem.definition().error_floors(), moduli(problem, &self.path.last));
                worst(self.components(state, truth).zip(ends).enumerate().map(|(index, (each, end))| {
                    each.error
                        / each.size.max(end).max(floors.map_or(ERROR.vanished * each.scale, |floors| floors[index]))
                }))
            }
            ErrorMeasure::Function(error) => worst([error(&problem.export(state), &problem.export(truth))]),
        }
    }

    /// What each component counts against: its peak, unless it is zero but for rounding. That shows in its being tiny
    /// beside the others, and unlike the same component of `another` tight run.
    pub fn sizes_from(self, peaks: &[f64], another: &Path) -> Vec<f64> {
        let largest = Some(worst(peaks.iter().copied())).filter(|&peak| peak > 0.0).unwrap_or(1.0);
        let mut gaps = vec![0.0_f64; peaks.len()];
        for (state, truth) in another.samples.iter().zip(&self.path.samples).chain([(&another.last, &self.path.last)]) {
            gaps.iter_mut().zip(self.components(state, truth)).for_each(|(gap, each)| *gap = gap.max(each.error));
        }
        let size = |(&peak, gap): (&f64, f64)| match peak < ERROR.rounding * largest && gap >= ERROR.unsettled * peak {
            true => ERROR.vanished * largest,
            false => peak.max(ERROR.rounding.powi(2) * largest),
        };
        peaks.iter().zip(gaps).map(size).collect()
    }

    /// Each real or complex component.
    fn components(self, state: &[f64], truth: &[f64]) -> impl Iterator<Item = Component> {
        let problem = self.runner.problem;
        let (width, scales, scale) =
            (problem.reals_per_component(), problem.system().scales(), self.runner.scale_in_use());
        state.chunks(width).zip(truth.chunks(width)).enumerate().map(move |(index, (value, truth))| Component {
            error: modulus(value.iter().zip(truth).map(|(value, truth)| value - truth)),
            size: modulus(truth.iter().copied()),
            scale: scales.map_or(scale, |scales| scales[index * width]),
        })
    }

    /// The component of a final state that is furthest off, with its value and the true one, if the norm hides that.
    /// Errors below `noise` do not count.
    pub fn hidden(self, state: &[f64], accuracy: f64, noise: f64) -> Option<(usize, [f64; 2])> {
        let (problem, width, last) = (self.runner.problem, self.runner.problem.reals_per_component(), &self.path.last);
        if !matches!(problem.error_measure(), ErrorMeasure::Norm) || problem.known().scale || !self.sizes.is_empty() {
            return None;
        }
        let (noise, few) = (noise * problem.system().norm(last), state.len() <= ERROR.few_components * width);
        let at = |state: &[f64], index: usize| {
            if width == 1 { state[index] } else { state[2 * index].hypot(state[2 * index + 1]) }
        };
        let excess = |(index, each): (usize, Component)| {
            let at_start = Some(at(&self.runner.start.state, index).abs()).filter(|&size| few && size > 0.0);
            let of_interest = at_start.map_or(each.scale, |size| size.min(each.scale));
            (each.error > noise).then(|| (index, each.error / each.size.max(of_interest)))
        };
        let furthest = self.components(state, last).enumerate().filter_map(excess).max_by(|a, b| a.1.total_cmp(&b.1));
        let (index, _) =
            furthest.filter(|&(_, error)| error > ERROR.far_off.max(ERROR.far_beyond_accuracy * accuracy))?;
        Some((index, [at(state, index), at(last, index)]))
    }

    /// ‖state − truth‖/‖truth‖, in the system's norm.
    pub fn relative_norm(self, state: &[f64], truth: &[f64]) -> f64 {
        let system = self.runner.problem.system();
        let mut difference = Vector::zeros(state.len());
        vector::combine(&mut difference, &[(1.0, state), (-1.0, truth)]);
        let size = system.norm(truth).max(self.least_norm);
        worst([system.norm(&difference) / if size > 0.0 { size } else { self.runner.scale_in_use() }])
    }

    /// A current passes through zero, so its errors are relative to its largest size.
    fn current_error(self, path: &Path) -> f64 {
        let (last, true_last) = (self.sample_of(&path.last), self.sample_of(&self.path.last));
        let (size, by_cell) = self.current_scale(&true_last);
        let pairs = path.samples.iter().zip(&self.path.samples).chain([(&last, &true_last)]);
        let count = if by_cell { usize::MAX } else { 1 };
        worst(pairs.flat_map(|(own, truth)| own.iter().zip(truth.iter()).take(count).map(|(a, b)| (a - b) / size)))
    }

    /// The largest current, and whether that is a cell's because symmetry cancels the mean.
    fn current_scale(self, last: &Vector) -> (f64, bool) {
        let samples = || self.path.samples.iter().chain([last]);
        let mean = worst(samples().map(|sample| sample[0]));
        let least = self.runner.problem.definition().current().map_or(0.0, |current| current.least_size());
        let local = worst(samples().map(|sample| local::max_abs(sample))).max(least).max(f64::MIN_POSITIVE);
        if mean > ERROR.vanished * local { (mean, false) } else { (local, true) }
    }

    fn sample_of(self, state: &[f64]) -> Vector {
        self.runner.measure.sample(self.runner.problem, state)
    }
}

struct Component {
    error: f64,
    /// The size of the true value.
    size: f64,
    scale: f64,
}

fn modulus(parts: impl Iterator<Item = f64>) -> f64 {
    parts.map(f64::abs).reduce(f64::hypot).unwrap_or(0.0)
}

/// The largest size, or infinity if one is not a number.
fn worst(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(|value| if value.is_nan() { f64::INFINITY } else { value.abs() }).fold(0.0, f64::max)
}

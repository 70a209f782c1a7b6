//! Spends a chain's remaining freedom on the error of real runs, which a spectrum does not tell.
//!
//! Each move differences the runs along the directions that keep the order, and lets the search take that linear
//! model into account within a distance that it is trusted for.

use std::ops::ControlFlow;
use std::sync::Arc;

use faer::{Col, Mat};
use rayon::prelude::*;
use wigner_integrators::{Control, Status, Vector, integrate, registry, vector};

use super::file;
use super::least_squares::{jacobian, squares};
use super::search::Search;
use super::survey::Course;
use crate::observer::Observer;
use crate::problem::Problem;

/// A course that needs more steps than this is not run.
const MOST_STEPS: f64 = 20_000.0;
/// A course is run at the longest stable step whose error is at most so many times the accuracy.
const LOOSEST: f64 = 2.5;
/// The weight of a run's error over the accuracy, beside the stages for a unit of time.
const IMEX_WEIGHT: f64 = 0.5;
const EXPLICIT_WEIGHT: f64 = 1.0;
const MOVES_IN_A_ROUND: usize = 4;
const DIFFERENCE: f64 = 1e-5;

pub struct Tuning<'a> {
    pub search: &'a Search,
    pub problem: &'a Problem,
    pub courses: &'a [Course<'a>],
    pub accuracy: f64,
    /// The command's observer, which the runs on other threads ask whether to stop.
    pub observer: Option<Arc<dyn Observer>>,
}

/// A course at one step.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub course: &'a Course<'a>,
    pub step: f64,
    /// The error of the method for which the step was chosen.
    pub error: f64,
}

impl<'a> Tuning<'a> {
    /// The runs to tune `x` on.
    pub fn runs(&self, x: &[f64]) -> Vec<Run<'a>> {
        let span = self.problem.span();
        let longest = |course: &'a Course| {
            let stable = (self.search.reach(x) / course.radius).min(span);
            let steps = std::iter::successors(Some(stable), |step| Some(0.85 * step));
            let run = |step: f64| Run { course, step, error: self.error(x, course, step) };
            steps.take_while(|step| span / step <= MOST_STEPS).map(run).find(|run| run.error <= LOOSEST * self.accuracy)
        };
        self.courses.par_iter().filter_map(longest).collect()
    }

    /// The relative error of a run, which is infinite if it fails.
    fn error(&self, x: &[f64], course: &Course, step: f64) -> f64 {
        self.deviation(x, course, step).map_or(f64::INFINITY, |deviation| vector::norm(&deviation))
    }

    /// The courses that cannot be run, and the logarithm of the steps that the others need for the accuracy.
    pub fn effort(&self, runs: &[Run]) -> (usize, f64) {
        let shortening = |run: Run| (run.error / self.accuracy).max(1.0).ln() / self.search.order as f64;
        (self.courses.len() - runs.len(), runs.iter().map(|&run| shortening(run) - run.step.ln()).sum())
    }

    /// The best point that one round finds from `x`.
    pub fn improve(&self, mut x: Vec<f64>, runs: &[Run]) -> Vec<f64> {
        let weight = if self.search.shape.imex { IMEX_WEIGHT } else { EXPLICIT_WEIGHT } / self.accuracy;
        let cost = |x: &[f64]| {
            self.search.cost(x)
                + squares(&runs.par_iter().map(|&run| weight * self.error(x, run.course, run.step)).collect::<Vec<_>>())
        };
        let (mut least, mut distrust) = (cost(&x), 1.0);
        for _ in 0..MOVES_IN_A_ROUND {
            let directions = self.free_directions(&x);
            let Some(models) = runs.iter().map(|&run| self.model(&x, &directions, run)).collect::<Option<Vec<_>>>()
            else {
                break;
            };
            let attempt = |distrust: f64| {
                let found = self.search.improve(&x, &|moved| {
                    let change = Col::from_fn(x.len(), |k| moved[k] - x[k]);
                    let along = Col::from_iter((directions.transpose() * &change).iter().copied().chain([1.0]));
                    let errors = models
                        .iter()
                        .flat_map(|model| (model * &along).iter().map(|error| weight * error).collect::<Vec<_>>());
                    errors.chain(change.iter().map(|change| distrust * change)).collect()
                })?;
                Some((cost(&found), found, distrust))
            };
            let attempts = [0.4, 1.0, 3.0, 10.0].par_iter().filter_map(|factor| attempt(factor * distrust));
            match attempts.collect::<Vec<_>>().into_iter().min_by(|a, b| a.0.total_cmp(&b.0)) {
                Some(better) if better.0 < least => (least, x, distrust) = better,
                _ => break,
            }
        }
        x
    }

    /// An orthonormal basis of the changes in the coefficients that keep the order conditions.
    fn free_directions(&self, x: &[f64]) -> Mat<f64> {
        let coefficients = &x[..x.len() - 1];
        let conditions = self.search.conditions(coefficients);
        let normals = jacobian(coefficients, &conditions, |x| self.search.conditions(x));
        let (basis, bound) = (normals.transpose().qr().compute_Q(), conditions.len().min(coefficients.len()));
        let entry =
            |row: usize, column: usize| if row < coefficients.len() { basis[(row, bound + column)] } else { 0.0 };
        Mat::from_fn(x.len(), coefficients.len() - bound, entry)
    }

    /// The small matrix R for which ‖R·(u, 1)‖ is the run's error after a short move u along the directions.
    fn model(&self, x: &[f64], directions: &Mat<f64>, run: Run) -> Option<Mat<f64>> {
        let base = self.deviation(x, run.course, run.step)?;
        let slope = |column: usize| {
            let moved = x.iter().zip(directions.col(column).iter()).map(|(x, along)| x + DIFFERENCE * along);
            let mut slope = self.deviation(&self.search.with_order(moved.collect())?, run.course, run.step)?;
            vector::update(&mut slope, 1.0 / DIFFERENCE, &[(-1.0 / DIFFERENCE, &base)]);
            Some(slope)
        };
        let mut columns = (0..directions.ncols()).into_par_iter().map(slope).collect::<Option<Vec<_>>>()?;
        columns.push(base);
        Some(triangular_factor(columns))
    }

    /// The run's end less the true one, over the size of that.
    fn deviation(&self, x: &[f64], course: &Course, step: f64) -> Option<Vector> {
        let shape = self.search.shape;
        let method = registry::parse("trial.toml", file::tableau(&shape.with(x), shape.imex, None)).ok()?;
        let (settings, mut y) = (self.problem.settings(Control::Step(step)), course.start.state.clone());
        let cancelled = || self.observer.as_ref().is_some_and(|observer| observer.cancelled());
        let go_on = || if cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        let outcome = integrate(&method, self.problem.system(), &mut y, &settings, &mut |_| go_on()).ok()?;
        let scale = 1.0 / vector::norm(&course.end);
        vector::update(&mut y, scale, &[(-scale, &course.end)]);
        (outcome.status == Status::Ok).then_some(y)
    }
}

/// R of the QR factorisation, by modified Gram-Schmidt. faer's sums over such tall columns depend on the threads.
fn triangular_factor(mut columns: Vec<Vector>) -> Mat<f64> {
    let mut factor = Mat::zeros(columns.len(), columns.len());
    for k in 0..columns.len() {
        let (done, later) = columns.split_at_mut(k + 1);
        let length = vector::norm(&done[k]);
        factor[(k, k)] = length;
        for (j, column) in later.iter_mut().enumerate().filter(|_| length > 0.0) {
            let along = vector::dot(&done[k], column) / length;
            factor[(k, k + 1 + j)] = along;
            vector::update(column, 1.0, &[(-along / length, &done[k])]);
        }
    }
    factor
}

//! Starts that meet the constraints of a singular mass matrix.
//!
//! M·y is kept, since the differential equations carry it. Newton's iteration moves y within the null space of M. Its
//! matrix is M with the gradient of each constraint in place of a dependent row, and is regular exactly at index 1.
//!
//! This is done at the start, after each discontinuity or reset, when a step of `bdf` has failed three times, and to
//! move a method that fails just before a jump of an algebraic equation across it.

use std::collections::BTreeMap;

use super::jacobian::ProbePoint;
use super::linearised::no_direct_solver;
use super::mass::{Constraint, ROUNDING, Regular, dependent_rows};
use super::{Direct, LinearSolver, Mass, Matrix};
use crate::{Control, Counted, Error, Settings, System};

const MOST_ITERATIONS: usize = 60;
const MOST_HALVINGS: i32 = 40;
/// Corrections are measured against the size of each component plus its scale. One below this is rounding.
const CONVERGED: f64 = 1e-13;
/// A correction below this is not worth telling, and may be where the rounding of F stalls the iteration.
const NEGLIGIBLE: f64 = 1e-8;
/// The error of a Jacobian by differences. Past so many constraints, a regular matrix can be as ill-conditioned.
const DIFFERENCE_NOISE: f64 = 1e-7;
const FEW_CONSTRAINTS: usize = 100;

/// Corrects y so that it meets the algebraic equations of a singular mass matrix at the time t, and says whether it had to.
///
/// M·y stays as it is. The error names the equation at fault, if there is no such state nearby or the index is above 1.
/// [`integrate`](crate::integrate) does this too, at the start and after each discontinuity.
pub fn consistent_start(system: &dyn System, t: f64, y: &mut [f64]) -> Result<bool, Error> {
    let counted = Counted::at_start(system, y)?;
    make_consistent(&counted, y, &Settings { t_start: t, ..Settings::new(t, Control::Tolerance(1e-6)) })
}

pub(crate) fn make_consistent<'a>(system: &'a Counted<'a>, y: &mut [f64], settings: &Settings) -> Result<bool, Error> {
    let Some(mass) = system.mass().filter(|mass| mass.is_singular()) else { return Ok(false) };
    let (t, settings) = (settings.t_start, Settings { linear_solver: LinearSolver::Auto, ..settings.clone() });
    let direct = Direct::new(system, t, y, &settings)?.map_err(|reason| no_direct_solver(&reason))?;
    let is_exact = system.has_jacobian() || system.system().jacobian_matrix().is_some();
    let noise = if is_exact || mass.constraints.len() > FEW_CONSTRAINTS { ROUNDING } else { DIFFERENCE_NOISE };
    let found = Newton { system, mass, direct, t, noise }.solve(y.to_vec())?;
    let change: Vec<f64> = found.iter().zip(&*y).map(|(found, given)| found - given).collect();
    y.copy_from_slice(&found);
    Ok(size(system, &change, y) > NEGLIGIBLE)
}

/// The largest change relative to a component's size, or NaN.
fn size(system: &Counted, change: &[f64], y: &[f64]) -> f64 {
    let shares = change.iter().zip(y).enumerate().map(|(i, (change, y))| change.abs() / (system.scale_of(i) + y.abs()));
    shares.max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0)
}

struct Newton<'a> {
    system: &'a Counted<'a>,
    mass: &'a Mass,
    direct: Direct<'a>,
    t: f64,
    noise: f64,
}

impl Newton<'_> {
    fn solve(mut self, mut y: Vec<f64>) -> Result<Vec<f64>, Error> {
        let (system, mut slope) = (self.system, vec![0.0; y.len()]);
        system.undivided_rhs(self.t, &y, &mut slope);
        if slope.iter().any(|value| !value.is_finite()) {
            return Err(Error::NotFinite);
        }
        for iteration in 0..MOST_ITERATIONS {
            let matrix = self.matrix(&y, &slope)?;
            let mut factors = match Regular::new(&matrix, self.noise) {
                Some(factors) => factors,
                None if iteration > 0 => break,
                None => self.factors_nearby(&y, &slope).ok_or_else(|| self.higher_index(&matrix))?,
            };
            let step = self.correction(&mut factors, &slope);
            let length = size(system, &step, &y);
            if length <= CONVERGED {
                return Ok(y);
            }
            // A damped step is good when the next correction, with the same matrix, is shorter.
            let mut trial_slope = vec![0.0; y.len()];
            let better = (0..if length <= NEGLIGIBLE { 1 } else { MOST_HALVINGS }).find_map(|halvings| {
                let share = 0.5_f64.powi(halvings);
                let trial: Vec<f64> = y.iter().zip(&step).map(|(y, step)| y + share * step).collect();
                system.probe(self.t, &trial, &mut trial_slope);
                let left = size(system, &self.correction(&mut factors, &trial_slope), &y);
                (left <= (1.0 - 0.25 * share) * length && trial_slope.iter().all(|value| value.is_finite()))
                    .then_some(trial)
            });
            match better {
                Some(better) => (y, slope) = (better, trial_slope),
                None if length <= NEGLIGIBLE => return Ok(y),
                None => break,
            }
        }
        let misses = self.mass.constraints.iter().map(|constraint| (constraint, residual(constraint, &slope)));
        let worst = misses.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let (name, miss) = worst.map_or((String::new(), 0.0), |(constraint, miss)| (name(constraint), miss.abs()));
        Err(Error::Input(format!(
            "the state cannot be made consistent: {name} is algebraic, and stays off by {miss:.3e}"
        )))
    }

    /// A poor guess may sit where a constraint is flat, as z = 0 does for z³ = 1. The slope beside it then shows the way.
    fn factors_nearby(&mut self, y: &[f64], slope: &[f64]) -> Option<Regular> {
        self.mass.constraints.iter().any(|constraint| residual(constraint, slope) != 0.0).then_some(())?;
        let site = ProbePoint::around(self.system, (self.t, self.t), y, 0).next()?;
        Regular::new(&self.matrix(&site.y, &site.slope).ok()?, self.noise)
    }

    fn matrix(&mut self, y: &[f64], slope: &[f64]) -> Result<Matrix, Error> {
        self.direct.linearise(self.t, y, slope)?;
        let (jacobian, mut triplets) = (self.direct.jacobian(), Vec::new());
        for Constraint { row, weights } in &self.mass.constraints {
            let mut gradient = BTreeMap::<usize, (f64, f64)>::new();
            for &(equation, weight) in weights {
                for (column, value) in jacobian.row(equation) {
                    let (sum, terms) = gradient.entry(column).or_default();
                    (*sum, *terms) = (*sum + weight * value, *terms + (weight * value).abs());
                }
            }
            let kept = gradient.into_iter().filter(|(_, (sum, terms))| sum.abs() > self.noise * terms);
            triplets.extend(kept.map(|(column, (sum, _))| (*row, column, sum)));
        }
        triplets.extend(self.mass.matrix().triplets().filter(|entry| self.constraint(entry.0).is_none()));
        Matrix::from_triplets(y.len(), triplets)
    }

    fn correction(&self, factors: &mut Regular, slope: &[f64]) -> Vec<f64> {
        let mut step = vec![0.0; slope.len()];
        self.mass.constraints.iter().for_each(|constraint| step[constraint.row] = -residual(constraint, slope));
        factors.lu.solve(&mut step);
        step
    }

    /// The constraint that takes the place of this row.
    fn constraint(&self, row: usize) -> Option<&Constraint> {
        let constraints = &self.mass.constraints;
        constraints.get(constraints.binary_search_by_key(&row, |constraint| constraint.row).ok()?)
    }

    fn higher_index(&self, matrix: &Matrix) -> Error {
        let differential = (0..matrix.dimension()).filter(|&row| self.constraint(row).is_none());
        let rows = differential.chain(self.mass.constraints.iter().map(|constraint| constraint.row));
        let (dependent, _) = dependent_rows(matrix, rows, 10.0 * self.noise, 1);
        let at_fault = dependent.first().and_then(|dependent| self.constraint(dependent.row));
        Error::Input(format!(
            "{} is algebraic, but does not determine an algebraic unknown: the system's index is above 1, or M − γJ is singular",
            at_fault.map_or("an equation".into(), name)
        ))
    }
}

fn residual(constraint: &Constraint, slope: &[f64]) -> f64 {
    constraint.weights.iter().map(|&(equation, weight)| weight * slope[equation]).sum()
}

/// Equations are counted from 1, as components are in messages.
fn name(Constraint { row, weights }: &Constraint) -> String {
    match weights[..] {
        [_] => format!("equation {}", row + 1),
        [_, (other, _)] => format!("equation {}, combined with equation {},", row + 1, other + 1),
        _ => format!("equation {}, combined with {} others,", row + 1, weights.len() - 1),
    }
}

//! Implicit stages by Newton's iteration.
//!
//! At fixed steps a stage is solved to 1e-13, so that the order shows. An error estimate that would grow with the
//! stiffness is filtered through (I − γhJ)⁻¹.

mod inexact;
mod simplified;

use crate::linear::{Backend, gmres};
use crate::vector::{self, Vector};
use crate::{Counted, Error, Settings};
use inexact::Inexact;
use simplified::Simplified;

pub const WORK_VECTORS: usize = gmres::WORK_VECTORS + 2;
/// The error that a stage may keep, in units of the tolerance.
const ERROR: f64 = 0.05;
/// At fixed steps nothing says how small the step's own error is, so stages are solved to rounding.
const TIGHTEST_TOLERANCE: f64 = 1e-13;
/// An iteration that stalls within so many of those tolerances has met the rounding of a stiff system.
const ROUNDING: f64 = 1e3;

pub struct Newton<'a> {
    iteration: Iteration<'a>,
    adaptive: bool,
    /// The mean slope of the last step.
    trend: Vector,
}

enum Iteration<'a> {
    Inexact(Box<Inexact<'a>>),
    Simplified(Box<Simplified<'a>>),
}

impl<'a> Newton<'a> {
    pub fn new(system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Self, Error> {
        let given = settings.control.tolerance();
        let (tolerance, adaptive) = (given.unwrap_or(0.0).max(TIGHTEST_TOLERANCE), given.is_some());
        let iteration = match Backend::new(system, t, y, settings)? {
            Backend::Gmres(gmres) => Iteration::Inexact(Inexact::new(system, *gmres, tolerance, adaptive).into()),
            Backend::Direct(direct) => {
                Iteration::Simplified(Simplified::new(system, *direct, tolerance, adaptive).into())
            }
        };
        Ok(Self { iteration, adaptive, trend: Vector::zeros(y.len()) })
    }

    /// Ends a step. Its error estimate, if it has one, may be changed.
    pub fn finish(&mut self, h: f64, y: &[f64], next: &[f64], error: Option<&mut [f64]>) {
        vector::map(&mut self.trend, [y, next], move |_, [y, next]| (next - y) / h);
        if let Iteration::Simplified(iteration) = &mut self.iteration {
            iteration.finish(error);
        }
    }

    /// Solves Y = `known` + γ·F(t, Y) from the guess `value` + `lead`·trend.
    pub fn solve(&mut self, t: f64, gamma: f64, lead: f64, known: &[f64], value: &mut [f64]) -> Result<(), Error> {
        if lead != 0.0 {
            vector::update(value, 1.0, &[(lead, &self.trend)]);
        }
        let solved = match &mut self.iteration {
            Iteration::Inexact(iteration) => iteration.solve(t, gamma, known, value),
            Iteration::Simplified(iteration) => iteration.solve(t, gamma, known, value),
        };
        if solved.is_err() {
            vector::combine(&mut self.trend, &[]);
        }
        solved.map_err(|error| if self.adaptive && error == Error::NotFinite { Error::NEWTON } else { error })
    }

    /// Replaces x with about (M − γJ)⁻¹·x, for the γ of the last stage, and changes no later iteration.
    pub fn solve_aside(&mut self, t: f64, gamma: f64, y: &[f64], x: &mut [f64]) -> Result<(), Error> {
        match &mut self.iteration {
            Iteration::Inexact(iteration) => iteration.linear.solve_aside(gmres::Point { t, y, slope: None }, gamma, x),
            Iteration::Simplified(iteration) => {
                iteration.linear.solve(x);
                Ok(())
            }
        }
    }

    /// Replaces an error estimate with about (1 − γJ)⁻¹ times it.
    pub fn filter(&mut self, t: f64, gamma: f64, y: &[f64], error: &mut [f64]) {
        match &mut self.iteration {
            Iteration::Inexact(iteration) => iteration.filter(t, gamma, y, error),
            Iteration::Simplified(iteration) => iteration.filter(error),
        }
    }
}

/// Sets to zero each value that is negative by less than its allowed error, which is `allowed` of its entry in `measures`.
fn lift_to_zero(y: &mut [f64], measures: &[f64], allowed: impl Fn(f64) -> f64 + Sync) {
    vector::map(y, [measures], |y, [measure]| if -allowed(measure) < y && y < 0.0 { 0.0 } else { y });
}

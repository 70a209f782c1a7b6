//! The interpolant of a one-step method, built only for a step in which a state is asked for.
//!
//! An explicit method's own interpolant is taken as it is. Any other polynomial is a guess, which is corrected until it
//! is within the tolerance. Where that fails, the method retraces the step from node to node.

use super::correction::Correction;
use super::past::Past;
use super::piece::StepPolynomial;
use super::{ChebyshevNodes, Interpolant};
use crate::vector::{self, Vector};
use crate::{Control, Counted, Error, Stepper, TakenStep};

const MOST_CORRECTIONS: usize = 4;
/// With a lower degree, the coefficients would not show what is left out.
const LOWEST_DEGREE: usize = 3;
/// Above this degree a correction no longer contracts in the mildly stiff components.
const HIGHEST_CORRECTED: usize = 6;
/// What a polynomial may be estimated to miss, in units of the tolerance. Steps above order 4 end well within that.
const ALLOWED: [f64; 2] = [1.0, 0.25];

/// Runs the method anew from a step's start, and hands on the state at each of these times with its index.
type Retrace<'a> = dyn Fn(TakenStep, Vec<f64>, &mut dyn FnMut(usize, &[f64])) -> bool + 'a;

pub(crate) struct Interpolator<'a> {
    system: &'a Counted<'a>,
    tolerance: Option<f64>,
    order: usize,
    allowed: f64,
    retrace: &'a Retrace<'a>,
    /// Only a method with no interpolant of its own has one.
    past: Option<Past>,
    piece: StepPolynomial,
    correction: Correction,
    work: Vector,
}

impl<'a> Interpolator<'a> {
    pub fn new(
        system: &'a Counted<'a>,
        stepper: &dyn Stepper,
        control: Control,
        order: u32,
        retrace: &'a Retrace,
    ) -> Self {
        let tolerance = control.tolerance();
        let past = stepper.interpolant_degree().is_none().then(|| Past::new(order));
        let (piece, correction, work) = (StepPolynomial::default(), Correction::default(), Vector::zeros(0));
        Self {
            system,
            tolerance,
            order: order as usize,
            allowed: ALLOWED[usize::from(order > 4)],
            retrace,
            past,
            piece,
            correction,
            work,
        }
    }

    /// Must be called for each accepted step, before the stepper is told of it.
    pub fn of<'s>(&'s mut self, stepper: &'s mut dyn Stepper, step: TakenStep<'s>) -> impl Interpolant + use<'s, 'a> {
        self.past.iter_mut().for_each(|past| past.push(step));
        let own_degree = stepper.interpolant_degree().filter(|_| stepper.shift().is_none());
        Lazy { interpolator: self, stepper, step, own_degree, is_built: false }
    }

    fn build(&mut self, stepper: &mut dyn Stepper, step: TakenStep) {
        if self.work.len() != step.y.len() {
            self.work = Vector::zeros(step.y.len());
        }
        if let Some(past) = &self.past {
            let size = |error: &[f64], tolerance| self.system.error_norm(error, step.y, step.next, tolerance);
            let is_good = match self.tolerance {
                Some(tolerance) => past.error(&mut self.work, |error| size(error, tolerance)) <= self.allowed,
                None => past.is_even() && self.order <= 4,
            };
            if is_good {
                return past.write(past.degree(), step, &mut self.piece);
            }
        }
        let degree = self.order.clamp(LOWEST_DEGREE, HIGHEST_CORRECTED);
        let can_correct = stepper.shift().is_some()
            || self.tolerance.is_some() && !self.system.mass().is_some_and(|mass| mass.is_singular());
        let is_done = can_correct && self.correct(stepper, step, degree) || self.retrace(step);
        if !is_done {
            self.guess(stepper, step, degree);
        }
    }

    fn guess(&mut self, stepper: &mut dyn Stepper, step: TakenStep, degree: usize) {
        if let Some(past) = &self.past {
            return past.write(degree, step, &mut self.piece);
        }
        for (theta, change) in self.piece.begin(degree, step) {
            stepper.interpolate(step, theta, change);
            vector::update(change, 1.0, &[(-1.0, step.y)]);
        }
    }

    /// False if the corrections do not converge, or the degree that they allow is too low.
    fn correct(&mut self, stepper: &mut dyn Stepper, step: TakenStep, degree: usize) -> bool {
        self.guess(stepper, step, degree);
        let Self { system, piece, correction, work, .. } = self;
        let Some(tolerance) = self.tolerance else {
            // Nothing says how small the error should be, and each correction gains an order at least.
            return (0..2).all(|_| {
                correction.apply((system, 1.0), (stepper, step), piece, work).is_ok_and(|[size, _]| size.is_finite())
            });
        };
        let mut before = None;
        for _ in 0..MOST_CORRECTIONS {
            let degree = piece.grid().degree();
            let [size, end_error] =
                correction.apply((system, tolerance), (stepper, step), piece, work).unwrap_or([f64::NAN; 2]);
            // It need be no better than the end of the step, which a stiff method may miss by many tolerances.
            let allowed = if stepper.shift().is_some() && before.is_some() {
                self.allowed.max(0.5 * end_error)
            } else {
                self.allowed
            };
            let left = match before.replace(size) {
                _ if size <= allowed => size,
                None if size.is_finite() => size * correction.rate(system, (stepper, step), degree),
                // The first correction removes the smoothest error, and so flatters the rate.
                Some(before) if size < before => size * (4.0 * size / before).min(1.0),
                _ => return false,
            };
            if piece.truncation(system, step, tolerance, work) > left.max(allowed) {
                if degree >= HIGHEST_CORRECTED {
                    return false;
                }
                let lower = std::mem::take(piece);
                let higher = piece.begin(HIGHEST_CORRECTED, step);
                higher.for_each(|(theta, change)| lower.combine(lower.grid().weights(theta), change));
                before = None;
            } else if left <= allowed {
                return true;
            }
        }
        false
    }

    /// False if the method fails on the way.
    fn retrace(&mut self, step: TakenStep) -> bool {
        let mut degree =
            (self.order.max(2) + usize::from(self.tolerance.is_some())).min(ChebyshevNodes::HIGHEST_DEGREE);
        let mut before = f64::INFINITY;
        loop {
            let (times, mut changes): (_, Vec<_>) =
                self.piece.begin(degree, step).map(|(theta, change)| (step.t + theta * step.h, change)).unzip();
            let mut keep = |index: usize, y: &[f64]| vector::combine(changes[index], &[(1.0, y), (-1.0, step.y)]);
            if !(self.retrace)(step, times, &mut keep) {
                return false;
            }
            let size = |tolerance| self.piece.truncation(self.system, step, tolerance, &mut self.work);
            let truncation = self.tolerance.map_or(0.0, size);
            // One that has stopped falling is the error of the retraced states.
            let has_settled = truncation > 0.1 * std::mem::replace(&mut before, truncation) && truncation < 1e3;
            if degree == ChebyshevNodes::HIGHEST_DEGREE || truncation <= self.allowed || has_settled {
                return true;
            }
            degree = (2 * degree).min(ChebyshevNodes::HIGHEST_DEGREE);
        }
    }
}

struct Lazy<'s, 'a> {
    interpolator: &'s mut Interpolator<'a>,
    stepper: &'s mut dyn Stepper,
    step: TakenStep<'s>,
    /// That of the stepper's interpolant, if it needs no correction.
    own_degree: Option<usize>,
    is_built: bool,
}

impl Lazy<'_, '_> {
    fn piece(&mut self) -> &StepPolynomial {
        if !std::mem::replace(&mut self.is_built, true) {
            self.interpolator.build(self.stepper, self.step);
        }
        &self.interpolator.piece
    }
}

impl Interpolant for Lazy<'_, '_> {
    fn degree(&mut self) -> usize {
        self.own_degree.unwrap_or_else(|| self.piece().grid().degree())
    }

    fn at(&mut self, t: f64, out: &mut [f64]) -> Result<(), Error> {
        let (step, theta) = (self.step, (t - self.step.t) / self.step.h);
        match self.own_degree {
            Some(_) => self.stepper.interpolate(step, theta, out),
            None => self.piece().write(theta, step.y, out),
        }
        Ok(())
    }
}

//! Abdulle's ROCK4: an explicit method of order 4 whose real stability interval grows as the square of its stages.
//!
//! A. Abdulle, "Fourth order Chebyshev methods with recurrence relation", SIAM Journal on Scientific Computing 23
//! (2002) 2041–2054.

mod basis;
mod coefficients;
mod embedded;
mod polynomial;
#[cfg(test)]
mod tests;

use super::amounts::{may_hold_amounts, undershoot};
use super::radius::Radius;
use crate::vector::{self, Vector};
use crate::{Control, Counted, Error, Info, Method, Settings, Started, Stepper, Stepping};
use coefficients::{Coefficients, MOST_STAGES, reach, stages_for};
use embedded::{ErrorTerms, Form, Start};
use polynomial::Link;

pub struct Rock4;

impl Method for Rock4 {
    fn info(&self) -> Info {
        let info = Info::new("rock4", "Abdulle's stabilised explicit method, with 5 to 152 stages", 4);
        Info { stepping: Stepping::Adaptive, work_vectors: 10, ..info }
    }

    fn start<'a>(&self, system: &'a Counted<'a>, _: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        Ok(Started::Stepper(Box::new(Steps {
            system,
            form: Form::suited_to(settings.control),
            adaptive: matches!(settings.control, Control::Tolerance(_)),
            holds_amounts: may_hold_amounts(system, y),
            radius: Radius::new(y.len()),
            slope: Vector::zeros(y.len()),
            is_slope_known: false,
            error: None,
            work: std::array::from_fn(|_| Vector::zeros(y.len())),
        })))
    }
}

struct Steps<'a> {
    system: &'a Counted<'a>,
    form: Form,
    adaptive: bool,
    holds_amounts: bool,
    radius: Radius,
    /// F at the start of a step, and after an adaptive step F at its end.
    slope: Vector,
    is_slope_known: bool,
    /// The end of the recurrence, and what the finishing stages keep.
    work: [Vector; 5],
    /// Only a caller that asks for more than the estimate's size gets it written.
    error: Option<Vector>,
}

impl Steps<'_> {
    fn radius(&mut self, t: f64, y: &[f64]) -> f64 {
        self.radius.review(&self.slope);
        if !std::mem::replace(&mut self.is_slope_known, true) {
            self.system.rhs(t, y, &mut self.slope);
        }
        self.radius.at(self.system, (t, y, &self.slope), &mut self.work)
    }

    /// Yⱼ = hμⱼ·F(Yⱼ₋₁) + (1 + κⱼ)·Yⱼ₋₁ − κⱼ·Yⱼ₋₂. Leaves the last in `work[0]`, and returns its time.
    fn recur(&mut self, links: &[Link], t: f64, h: f64, y: &[f64]) -> f64 {
        // Y₁ takes the place of the slope, which is still in cache. A rejected step has to find that again.
        vector::update(&mut self.slope, h * links[0].mu, &[(1.0, y)]);
        std::mem::swap(&mut self.slope, &mut self.work[0]);
        self.is_slope_known = false;
        let (mut share, mut share_before) = (links[0].mu, 0.0);
        for (j, link) in links.iter().enumerate().skip(1) {
            let [last, before, new, ..] = &mut self.work;
            // Rounded like this the two weights sum to exactly 1, so that a fixed point does not creep.
            let weight = 1.0 + link.kappa;
            let terms = [(weight, &last[..]), (1.0 - weight, if j == 1 { y } else { before })];
            self.system.stage(t + share * h, last, h * link.mu, &terms, new);
            self.work[..3].rotate_right(1);
            (share, share_before) = (link.next(1.0, share, share_before), share);
        }
        t + share * h
    }

    /// s − 4 stages of a three-term recurrence give the stability, and four finishing stages restore order 4.
    fn advance<'v>(
        &'v mut self,
        t: f64,
        h: f64,
        y: &[f64],
        next: &'v mut [f64],
    ) -> Option<(ErrorTerms<'v>, &'v [f64])> {
        let stages = stages_for(h * self.radius(t, y));
        self.radius.begin_step(stages);
        let coefficients = Coefficients::of(stages);
        let time = self.recur(&coefficients.links, t, h, y);
        let [base, kept @ ..] = &mut self.work;
        let (finish, start) = (coefficients.finish(self.form), Start { t: time, h, y: base });
        finish.advance(self.system, start, kept, next);
        if !self.adaptive {
            return None;
        }
        self.system.rhs(t + h, next, &mut self.slope);
        Some((finish.estimate(start, kept, next, &self.slope), next))
    }
}

impl Stepper for Steps<'_> {
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        let error = self.error.take();
        self.error = self.advance(t, h, y, next).map(|(estimate, _)| {
            let mut error = error.unwrap_or_else(|| Vector::zeros(y.len()));
            estimate.write(&mut error);
            error
        });
        Ok(())
    }

    fn measured_step(
        &mut self,
        t: f64,
        h: f64,
        y: &[f64],
        next: &mut [f64],
        tolerance: f64,
    ) -> Result<Option<f64>, Error> {
        let allowance = self.system.allowance(tolerance);
        let error = self.advance(t, h, y, next).map(|(estimate, next)| estimate.size(allowance, y, next));
        let Some(error) = error.filter(|&error| error <= 1.0 && self.holds_amounts) else { return Ok(error) };
        // The finishing stages amplify what a nonlinear term does to the stiff modes, and the estimate sees little of it.
        let [clipped, slope, ..] = &mut self.work;
        let undershoot = undershoot(self.system, t + h, [y, next, &self.slope], [clipped, slope]);
        self.holds_amounts = undershoot.is_some();
        Ok(Some(error.max(undershoot.unwrap_or(0.0))))
    }

    fn error(&self) -> Option<&[f64]> {
        self.error.as_deref()
    }

    fn end_slope(&self) -> Option<&[f64]> {
        (self.adaptive && self.system.mass().is_none()).then_some(&self.slope)
    }

    fn accept(&mut self) {
        self.radius.accept();
        self.is_slope_known = self.adaptive;
    }

    fn step_limit(&mut self, t: f64, y: &[f64]) -> f64 {
        reach(MOST_STAGES) / self.radius(t, y)
    }
}

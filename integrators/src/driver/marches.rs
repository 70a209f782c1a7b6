//! The three ways to reach the end: fixed steps, controlled steps, and a solver's own steps.

use super::controller::{Controller, first_step};
use super::outcome::Status;
use super::progress::{Progress, Verdict};
use super::settings::{Settings, same_time, step_count};
use crate::counted::Counted;
use crate::method::{Solver, Stepper};
use crate::vector;

/// The state is searched for divergence after this many steps, and at every stop.
const CHECK_EVERY: u64 = 4;
/// So many rejections in a row have cut the step by up to 35 decades.
const MOST_FAILURES: u32 = 50;
const UNDERFLOW: &str = "the step underflowed";

fn underflows(t: f64, h: f64) -> bool {
    h.is_nan() || h <= 4.0 * f64::EPSILON * t.abs()
}

fn check_finite(progress: &Progress, lands: bool, y: &[f64]) -> Verdict {
    let due = lands || progress.steps.is_multiple_of(CHECK_EVERY);
    if due && !vector::max_abs(y).is_finite() { Err(Status::Diverged) } else { Ok(()) }
}

/// A stepper and its two states, which trade places after each step.
pub(super) struct OneStep<'a, 'b> {
    stepper: Box<dyn Stepper + 'a>,
    y: &'b mut [f64],
    next: &'b mut [f64],
    swapped: bool,
}

impl<'a, 'b> OneStep<'a, 'b> {
    pub fn new(stepper: Box<dyn Stepper + 'a>, y: &'b mut [f64], next: &'b mut [f64]) -> Self {
        Self { stepper, y, next, swapped: false }
    }

    /// Leaves the last accepted state in the caller's slice.
    pub fn finish(self) {
        if self.swapped {
            vector::copy(self.next, self.y);
        }
    }

    fn attempt(&mut self, h: f64, progress: &Progress) -> Verdict {
        if underflows(progress.t, h) {
            return Err(progress.failure(UNDERFLOW));
        }
        self.stepper.step(progress.t, h, self.y, self.next).map_err(|error| progress.failure(error))
    }

    fn accept(&mut self, t: f64, h: f64, progress: &mut Progress) -> Verdict {
        self.stepper.accept();
        std::mem::swap(&mut self.y, &mut self.next);
        self.swapped = !self.swapped;
        progress.accept(t, h, self.y)
    }
}

/// Equal steps between stop times.
pub(super) struct Fixed {
    longest: f64,
    max_growth: f64,
    /// The size against which growth is measured.
    size: f64,
}

impl Fixed {
    pub fn new(system: &Counted, settings: &Settings, longest: f64) -> Self {
        Self { longest, max_growth: settings.max_growth, size: system.scale() }
    }

    pub fn run(mut self, states: &mut OneStep, progress: &mut Progress) -> Verdict {
        while let Some(target) = progress.target() {
            let from = progress.t;
            let count = step_count(target - from, self.longest) as u64;
            let h = (target - from) / count as f64;
            for step in 1..=count {
                states.attempt(h, progress)?;
                if step == count || progress.steps.is_multiple_of(CHECK_EVERY) {
                    self.check_growth(states, progress.steps == 0)?;
                }
                states.accept(if step == count { target } else { from + step as f64 * h }, h, progress)?;
            }
        }
        Ok(())
    }

    fn check_growth(&mut self, states: &OneStep, first: bool) -> Verdict {
        let size = vector::max_abs(states.next);
        if first {
            self.size = self.size.max(size).max(vector::max_abs(states.y));
        }
        if size.is_finite() && size <= self.max_growth * self.size { Ok(()) } else { Err(Status::Diverged) }
    }
}

/// Steps that keep the embedded error estimate within the tolerance.
pub(super) struct Adaptive<'a> {
    pub system: &'a Counted<'a>,
    pub tolerance: f64,
    pub order: u32,
}

impl Adaptive<'_> {
    pub fn run(self, states: &mut OneStep, progress: &mut Progress) -> Verdict {
        let first = first_step(self.system, progress.t, states.y, progress.span(), self.tolerance, self.order);
        let mut controller = Controller::new(first.ok_or(Status::Diverged)?, self.order);
        while let Some(target) = progress.target() {
            let t = progress.t;
            let wanted = controller.h.min(states.stepper.step_limit(t, states.y));
            let end = step_end(t, wanted, target);
            let h = end - t;
            states.attempt(h, progress)?;
            let estimate =
                states.stepper.error().ok_or_else(|| progress.failure("the method gave no error estimate"))?;
            let error = self.system.error_norm(estimate, states.y, states.next, self.tolerance);
            if error <= 1.0 {
                check_finite(progress, end == target, states.next)?;
                controller.accept(h, error, h < 0.99 * wanted);
                states.accept(end, h, progress)?;
                continue;
            }
            controller.reject(h, error);
            progress.reject(Some(h))?;
            progress.check_limits()?;
            // So close to the target, every shorter step would be stretched to the one that just failed.
            if controller.failures >= MOST_FAILURES || underflows(t, controller.h) || same_time(t, target) {
                return Err(if error.is_finite() { progress.failure(UNDERFLOW) } else { Status::Diverged });
            }
        }
        Ok(())
    }
}

/// Where a step of about `h` ends. The last two steps before the target are made equal, so that neither is a sliver.
fn step_end(t: f64, h: f64, target: f64) -> f64 {
    if t + h >= target || same_time(t + h, target) {
        target
    } else if t + 2.0 * h > target {
        t + 0.5 * (target - t)
    } else {
        t + h
    }
}

/// The steps of a solver that controls itself.
pub(super) struct Delegated;

impl Delegated {
    pub fn run(mut solver: Box<dyn Solver + '_>, y: &mut [f64], progress: &mut Progress) -> Verdict {
        let verdict = Self::steps(&mut *solver, progress);
        vector::copy(y, solver.state());
        verdict
    }

    fn steps(solver: &mut dyn Solver, progress: &mut Progress) -> Verdict {
        while let Some(target) = progress.target() {
            let advanced = solver.advance(target);
            // The state has moved on, so the step is recorded even if the observer stops at a rejection.
            let mut verdict = Ok(());
            for _ in progress.rejected..solver.rejected() {
                verdict = verdict.and(progress.reject(None));
            }
            let t = advanced.map_err(|error| progress.failure(error))?;
            let end = if same_time(t, target) { target } else { t };
            let h = end - progress.t;
            if underflows(progress.t, h) && end != target {
                return Err(progress.failure(UNDERFLOW));
            }
            check_finite(progress, end == target, solver.state())?;
            verdict.and(progress.accept(end, h, solver.state()))?;
        }
        Ok(())
    }
}

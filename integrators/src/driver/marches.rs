//! The two ways in which a one-step method reaches the end: fixed steps and controlled steps.

use super::controller::{Controller, first_step};
use super::outcome::Status;
use super::progress::{CHECK_EVERY, OrEnd, Progress};
use super::settings::{Settings, same_time, step_count};
use crate::counted::Counted;
use crate::dense::Interpolator;
use crate::method::{Error, Stepper, TakenStep};
use crate::vector;

/// So many rejections in a row have cut the step by up to 35 decades.
const MOST_FAILURES: u32 = 50;
pub(super) const UNDERFLOW: &str = "the step underflowed";

pub(super) fn underflows(t: f64, h: f64) -> bool {
    h.is_nan() || h <= 4.0 * f64::EPSILON * t.abs()
}

pub(super) fn check_finite(progress: &Progress, lands: bool, y: &[f64]) -> OrEnd {
    let due = lands || progress.steps.is_multiple_of(CHECK_EVERY);
    if due && !vector::max_abs(y).is_finite() { Err(Status::Diverged) } else { Ok(()) }
}

/// A stepper and its two states, which trade places after each step.
pub(super) struct OneStep<'a, 'b> {
    stepper: Box<dyn Stepper + 'a>,
    interpolator: Option<Interpolator<'b>>,
    y: &'b mut [f64],
    next: &'b mut [f64],
    swapped: bool,
}

impl<'a, 'b> OneStep<'a, 'b> {
    pub fn new(
        stepper: Box<dyn Stepper + 'a>,
        interpolator: Option<Interpolator<'b>>,
        y: &'b mut [f64],
        next: &'b mut [f64],
    ) -> Self {
        Self { stepper, interpolator, y, next, swapped: false }
    }

    /// Leaves the last accepted state in the caller's slice.
    pub fn finish(self) {
        if self.swapped {
            vector::copy(self.next, self.y);
        }
    }

    /// Gives the size of the error at a tolerance, if the method has taken it.
    fn attempt(&mut self, t: f64, h: f64, lands: bool, tolerance: Option<f64>) -> Result<Option<f64>, Error> {
        if underflows(t, h) && !lands {
            return Err(Error::Failed(UNDERFLOW.into()));
        }
        match tolerance {
            Some(tolerance) => self.stepper.measured_step(t, h, self.y, self.next, tolerance),
            None => self.stepper.step(t, h, self.y, self.next).map(|()| None),
        }
    }

    fn accept(&mut self, t: f64, h: f64, progress: &mut Progress) -> OrEnd {
        let step = TakenStep { t: progress.t, h, y: self.y, next: self.next };
        let result = match self.interpolator.as_mut().filter(|_| progress.interpolates()) {
            Some(interpolator) => {
                progress.accept(t, h, step.next, Some(&mut interpolator.of(&mut *self.stepper, step)))
            }
            None => progress.accept(t, h, step.next, None),
        };
        self.stepper.accept();
        std::mem::swap(&mut self.y, &mut self.next);
        self.swapped = !self.swapped;
        result
    }
}

/// Equal steps between stop times.
pub(super) struct Fixed {
    longest: f64,
    max_growth: f64,
    /// The size against which growth is measured.
    size: f64,
    /// Naming a bad slope takes the last finite state. A matrix-free system is too large to check at every step.
    check_every: u64,
}

impl Fixed {
    pub fn new(system: &Counted, longest: f64) -> Self {
        let size = system.scales().map_or(system.scale(), vector::max_abs);
        let check_every = if system.system().is_matrix_free() { CHECK_EVERY } else { 1 };
        Self { longest, max_growth: system.max_growth(), size, check_every }
    }

    pub fn run(mut self, states: &mut OneStep, progress: &mut Progress) -> OrEnd {
        let steps_before = progress.steps;
        while let Some(target) = progress.target() {
            let from = progress.t;
            let count = step_count(target - from, self.longest) as u64;
            let h = (target - from) / count as f64;
            for step in 1..=count {
                states.attempt(progress.t, h, step == count, None).map_err(|error| progress.breakdown(error))?;
                let taken = progress.steps - steps_before;
                if step == count || taken.is_multiple_of(self.check_every) {
                    self.check_growth(states, taken == 0)?;
                }
                states.accept(if step == count { target } else { from + step as f64 * h }, h, progress)?;
            }
        }
        Ok(())
    }

    fn check_growth(&mut self, states: &OneStep, first: bool) -> OrEnd {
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
    pub settings: &'a Settings,
    pub tolerance: f64,
    pub order: u32,
}

impl Adaptive<'_> {
    pub fn run(self, states: &mut OneStep, progress: &mut Progress) -> OrEnd {
        let first = first_step(self.system, states.y, self.settings, self.order, states.next);
        let mut controller = Controller::new(first.map_err(|error| progress.breakdown(error))?, self.order);
        while let Some(target) = progress.target() {
            let t = progress.t;
            let wanted = controller.h.min(states.stepper.step_limit(t, states.y)).min(self.system.max_step());
            let end = step_end(t, wanted, target);
            let h = end - t;
            let (error, stuck) = match states.attempt(t, h, end == target, Some(self.tolerance)) {
                Ok(Some(error)) => (error, None),
                Ok(None) => {
                    let estimate = states.stepper.error();
                    let estimate = estimate.ok_or_else(|| progress.failure("the method gave no error estimate"))?;
                    (self.system.error_norm(estimate, states.y, states.next, self.tolerance), None)
                }
                Err(cause @ (Error::NotConverged(_) | Error::Singular)) => (f64::INFINITY, Some(cause)),
                Err(cause) => return Err(progress.breakdown(cause)),
            };
            if error <= 1.0 {
                check_finite(progress, end == target, states.next)?;
                controller.accept(h, error, h < 0.99 * wanted, states.stepper.step_factor());
                states.accept(end, h, progress)?;
                continue;
            }
            controller.reject(h, error, states.stepper.step_factor());
            progress.reject(Some(h))?;
            progress.check_limits()?;
            // So close to the target, every shorter step would be stretched to the one that just failed.
            if controller.failures >= MOST_FAILURES || underflows(t, controller.h) || same_time(t, target) {
                return Err(match stuck {
                    Some(cause) => progress.failure(cause),
                    None if error.is_finite() => progress.failure(UNDERFLOW),
                    None => Status::Diverged,
                });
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

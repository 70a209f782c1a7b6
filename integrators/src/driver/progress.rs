//! The books of one run: its time, stop times, counts, clock and observer.

use std::ops::ControlFlow;
use std::time::Duration;

use super::bad_slope::{BadSlope, Breakdown};
use super::guard::Guard;
use super::outcome::{Cause, Event, Outcome, Status};
use super::settings::{Settings, mirror, same_time};
use crate::counted::{Counted, longest};
use crate::method::{Control, Error};
use crate::vector::{self, spread};

/// The state is searched for divergence and for broken bounds after this many steps, and at every stop.
pub(super) const CHECK_EVERY: u64 = 4;

/// Go on, or end the run with this status.
pub(super) type Verdict<T = ()> = Result<T, Status>;

pub(super) struct Progress<'a> {
    pub t: f64,
    pub steps: u64,
    pub rejected: u64,
    /// The next jump of the right-hand side, or the end.
    pub leg_end: f64,
    settings: &'a Settings,
    /// Whether the times kept here are the negatives of those to report.
    backward: bool,
    guard: Guard<'a>,
    /// The indices of the stops still to report, latest first.
    pending: Vec<usize>,
    observer: &'a mut dyn FnMut(Event) -> ControlFlow<()>,
    system: &'a Counted<'a>,
    /// The length of the latest accepted step, and the largest value of the start.
    last_step: f64,
    start_size: f64,
    cause: Option<Cause>,
    /// Whether the run broke a bound, an invariant or the limit of steps, where the method could have gone on.
    is_refused: bool,
}

impl<'a> Progress<'a> {
    pub fn new(
        settings: &'a Settings,
        backward: bool,
        (system, start): (&'a Counted<'a>, &[f64]),
        guard: Guard<'a>,
        observer: &'a mut dyn FnMut(Event) -> ControlFlow<()>,
    ) -> Self {
        let mut pending: Vec<usize> = (0..settings.stops.len()).collect();
        pending.sort_by(|&a, &b| settings.stops[a].total_cmp(&settings.stops[b]));
        pending.reverse();
        Self {
            t: settings.t_start,
            steps: 0,
            rejected: 0,
            leg_end: settings.t_end,
            settings,
            backward,
            guard,
            pending,
            observer,
            system,
            last_step: 0.0,
            start_size: vector::max_abs(start),
            cause: None,
            is_refused: false,
        }
    }

    /// The system's own time for this time of the run.
    pub fn true_time(&self, t: f64) -> f64 {
        if self.backward { mirror(t) } else { t }
    }

    /// The time left in this leg.
    pub fn span(&self) -> f64 {
        self.leg_end - self.t
    }

    /// The next time to land on, or none at the leg's end.
    pub fn target(&self) -> Option<f64> {
        let end = self.leg_end;
        let stop = self.pending.last().map(|&index| self.settings.stops[index]);
        (self.t < end).then(|| stop.filter(|&stop| stop < end && !same_time(stop, end)).unwrap_or(end))
    }

    /// Records a step of length `h` that ended at `t`.
    pub fn accept(&mut self, t: f64, h: f64, y: &[f64]) -> Verdict {
        (self.t, self.last_step) = (t, h);
        self.steps += 1;
        let due = self.steps.is_multiple_of(CHECK_EVERY) || self.target().is_none_or(|target| same_time(target, t));
        if let Some(breach) = due.then(|| self.guard.breach(y)).flatten() {
            self.is_refused = true;
            return Err(self.failure(breach));
        }
        self.tell(Event::Accepted { t: self.true_time(t), h, y })?;
        self.report_stops(y)?;
        if t < self.settings.t_end { self.check_limits() } else { Ok(()) }
    }

    pub fn reject(&mut self, h: Option<f64>) -> Verdict {
        self.rejected += 1;
        self.tell(Event::Rejected { t: self.true_time(self.t), h })
    }

    /// Reports every stop that the run has reached.
    pub fn report_stops(&mut self, y: &[f64]) -> Verdict {
        let (now, stops) = (self.t, &self.settings.stops);
        while let Some(index) = self.pending.pop_if(|&mut index| stops[index] <= now || same_time(stops[index], now)) {
            self.tell(Event::Stop { index, t: self.true_time(stops[index]), y })?;
        }
        Ok(())
    }

    pub fn check_limits(&mut self) -> Verdict {
        if self.system.clock.is_over_after(Duration::ZERO) {
            return Err(Status::OverBudget);
        }
        if self.steps + self.rejected >= self.settings.max_steps {
            self.is_refused = true;
            return Err(self.failure(format_args!("the limit of {} steps was reached", self.settings.max_steps)));
        }
        Ok(())
    }

    /// A failure with its cause and the present time.
    pub fn failure(&self, cause: impl std::fmt::Display) -> Status {
        Status::Failed(format!("{cause} at t = {:?}", self.true_time(self.t)))
    }

    /// The status for a method's error.
    pub fn breakdown(&self, error: Error) -> Status {
        match error {
            Error::NotFinite => Status::Diverged,
            Error::OverBudget => Status::OverBudget,
            error => self.failure(error),
        }
    }

    /// The status of a run that could not go on from y, unless a slope that is no number is to blame.
    pub fn diagnose(&mut self, status: Status, y: &[f64]) -> Status {
        let (system, scale) = (self.system.system(), self.system.scale());
        let has_grown = || !(..=system.max_growth() * self.start_size.max(scale)).contains(&vector::max_abs(y));
        let is_stuck = matches!(status, Status::Diverged | Status::Failed(_)) && !self.is_refused;
        if !is_stuck || spread::current().is_some() || has_grown() {
            return status;
        }
        let (h, is_adaptive) = match self.settings.control {
            Control::Step(h) => (h, false),
            Control::Tolerance(_) => ((10.0 * self.last_step).max(1e-9 * self.span()), true),
        };
        let (t, h) = (self.system.inside(self.t), self.system.inside(self.t + h.min(self.span())));
        let breakdown = Breakdown { system, t, y, h: h - t, scale, is_start: self.steps == 0, is_adaptive };
        let Some(BadSlope { component, value, t }) = breakdown.bad_slope() else { return status };
        self.cause = Some(Cause::BadSlope { component });
        let at: f64 = format!("{t:.5e}").parse().unwrap_or(t);
        let hint = if self.steps == 0 && value.is_nan() { ", or was not written," } else { "" };
        Status::Failed(format!("the slope of y{} is {value}{hint} at t = {at:?}", component + 1))
    }

    pub fn outcome(&self, status: Status) -> Outcome {
        let system = self.system;
        let (mut work, preconditioner) = (system.work(), system.preconditioner_taken());
        work.system_time = longest(work.system_time);
        Outcome {
            status,
            cause: self.cause,
            t: self.true_time(self.t),
            steps: self.steps,
            rejected: self.rejected,
            work,
            preconditioner,
            wall: system.clock.wall(),
            linear_solver: system.linear_solver_taken(),
            remark: system.last_remark(),
        }
    }

    fn tell(&mut self, event: Event) -> Verdict {
        if self.system.clock.pause(|| (self.observer)(event)).is_break() { Err(Status::Interrupted) } else { Ok(()) }
    }
}

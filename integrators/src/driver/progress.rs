//! The books of one run: its time, stop times, counts, clock and observer.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::guard::Guard;
use super::outcome::{Event, Outcome, Status};
use super::settings::{Settings, mirror, same_time};
use crate::counted::Counted;
use crate::method::Error;
use crate::vector::spread;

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
    started: Instant,
    observed: Duration,
}

impl<'a> Progress<'a> {
    pub fn new(
        settings: &'a Settings,
        backward: bool,
        started: Instant,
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
            started,
            observed: Duration::ZERO,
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
        self.t = t;
        self.steps += 1;
        let due = self.steps.is_multiple_of(CHECK_EVERY) || self.target().is_none_or(|target| same_time(target, t));
        if let Some(breach) = due.then(|| self.guard.breach(y)).flatten() {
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

    pub fn check_limits(&self) -> Verdict {
        if self.settings.budget.is_some_and(|budget| self.wall() > budget) {
            return Err(Status::OverBudget);
        }
        if self.steps + self.rejected >= self.settings.max_steps {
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
        if error == Error::NotFinite { Status::Diverged } else { self.failure(error) }
    }

    pub fn outcome(&self, status: Status, system: &Counted) -> Outcome {
        let (mut work, preconditioner) = (system.work(), system.preconditioner_taken());
        work.system_time = longest(work.system_time);
        Outcome {
            status,
            t: self.true_time(self.t),
            steps: self.steps,
            rejected: self.rejected,
            work,
            preconditioner,
            wall: self.wall(),
            linear_solver: system.linear_solver_taken(),
            remark: system.last_remark(),
        }
    }

    fn wall(&self) -> Duration {
        longest(self.started.elapsed().saturating_sub(self.observed))
    }

    fn tell(&mut self, event: Event) -> Verdict {
        let clock = Instant::now();
        let answer = (self.observer)(event);
        self.observed += clock.elapsed();
        if answer.is_break() { Err(Status::Interrupted) } else { Ok(()) }
    }
}

/// The processes that share a state go by the slowest one's clock, so that they decide alike.
fn longest(time: Duration) -> Duration {
    Duration::from_nanos(spread::largest(time.as_nanos() as f64) as u64)
}

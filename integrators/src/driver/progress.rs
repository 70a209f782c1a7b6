//! The books of one run: its time, stop times, counts, clock and observer.

use std::cell::Cell;
use std::ops::ControlFlow;
use std::time::Duration;

use super::bad_slope::{BadSlope, Breakdown};
use super::guard::Guard;
use super::outcome::{Cause, Event, Outcome, Status};
use super::regrowth::Regrowth;
use super::settings::{Settings, mirror, same_time};
use super::watch::{Hit, TriggerState};
use crate::counted::{Counted, longest};
use crate::dense::{DenseOutput, Interpolant};
use crate::method::{Control, Error};
use crate::vector::{self, Vector, spread};

/// The state is searched for divergence and for broken bounds after this many steps, and at every stop.
pub(super) const CHECK_EVERY: u64 = 4;

/// Go on, or end with this status. `Ok` as an error ends only the method's present start, as a reset does.
pub(super) type OrEnd<T = ()> = Result<T, Status>;

/// The times still to report, each with its index, the latest first.
#[derive(Default)]
pub(super) struct Agenda(Vec<(f64, usize)>);

impl Agenda {
    pub fn new(times: Vec<f64>) -> Self {
        let mut entries: Vec<_> = times.into_iter().zip(0..).collect();
        entries.sort_by(|a, b| a.0.total_cmp(&b.0));
        entries.reverse();
        Self(entries)
    }

    pub fn next(&self) -> Option<f64> {
        self.0.last().map(|entry| entry.0)
    }
}

fn six_digits(t: f64) -> f64 {
    format!("{t:.5e}").parse().unwrap_or(t)
}

pub(super) struct Progress<'a> {
    pub system: &'a Counted<'a>,
    pub settings: &'a Settings,
    pub t: f64,
    pub steps: u64,
    pub rejected: u64,
    /// The next jump of the right-hand side, or the end.
    pub leg_end: f64,
    pub stops: Agenda,
    pub outputs: Agenda,
    pub dense_output: Option<DenseOutput>,
    pub guard: Option<Guard<'a>>,
    pub regrowth: Option<Regrowth<'a>>,
    pub watches: Vec<TriggerState<'a>>,
    /// The limit on the first step after the latest reset.
    pub longest_first_step: f64,
    /// A state within a step, and whether the latest step was stopped there.
    pub state: Vector,
    pub is_cut_short: bool,
    /// Work space for finding events.
    pub hits: Vec<Hit>,
    pub cause: Cell<Option<Cause>>,
    observer: &'a mut dyn FnMut(Event) -> ControlFlow<()>,
    /// The length of the latest accepted step, and the largest value of the start.
    pub last_step: f64,
    start_size: f64,
    /// Whether the run broke a bound, an invariant or the limit of steps, where the method could have gone on.
    pub is_refused: bool,
}

impl<'a> Progress<'a> {
    /// With no stops, outputs, guard or triggers.
    pub fn new(
        system: &'a Counted<'a>,
        settings: &'a Settings,
        start: &[f64],
        observer: &'a mut dyn FnMut(Event) -> ControlFlow<()>,
    ) -> Self {
        Self {
            system,
            settings,
            t: settings.t_start,
            steps: 0,
            rejected: 0,
            leg_end: settings.t_end,
            stops: Agenda::default(),
            outputs: Agenda::default(),
            dense_output: None,
            guard: None,
            regrowth: None,
            watches: Vec::new(),
            longest_first_step: f64::INFINITY,
            state: Vector::zeros(0),
            is_cut_short: false,
            hits: Vec::new(),
            cause: Cell::new(None),
            observer,
            last_step: 0.0,
            start_size: vector::max_abs(start),
            is_refused: false,
        }
    }

    /// The system's own time for this time of the run.
    pub fn true_time(&self, t: f64) -> f64 {
        if self.system.direction() < 0.0 { mirror(t) } else { t }
    }

    /// The time left in this leg.
    pub fn span(&self) -> f64 {
        self.leg_end - self.t
    }

    /// The next time to land on, or none at the leg's end.
    pub fn target(&self) -> Option<f64> {
        let end = self.leg_end;
        (self.t < end).then(|| self.stops.next().filter(|&stop| stop < end && !same_time(stop, end)).unwrap_or(end))
    }

    /// Records a step of length `h` that ended at `t`. An event or the observer may cut it short.
    pub fn accept(&mut self, t: f64, h: f64, y: &[f64], interpolant: Option<&mut dyn Interpolant>) -> OrEnd {
        self.catch_regrowth(t, y)?;
        let has_inner = |agenda: &Agenda| agenda.next().is_some_and(|next| next < t);
        let is_watched = !self.watches.is_empty() || self.dense_output.is_some();
        let cut = match interpolant.filter(|_| is_watched || has_inner(&self.outputs) || has_inner(&self.stops)) {
            Some(interpolant) => self.look_within(t, y, interpolant).inspect_err(|_| self.t = t)?,
            None => None,
        };
        let Some((end, status)) = cut else { return self.arrive(t, h, y) };
        let state = std::mem::replace(&mut self.state, Vector::zeros(0));
        self.dense_output.iter_mut().for_each(|stored| stored.end_at(end, &state));
        let arrived =
            if end > self.t && status != Status::Interrupted { self.arrive(end, end - self.t, &state) } else { Ok(()) };
        (self.t, self.state, self.is_cut_short) = (end, state, true);
        Err(arrived.err().filter(|_| status == Status::Ok).unwrap_or(status))
    }

    fn arrive(&mut self, t: f64, h: f64, y: &[f64]) -> OrEnd {
        (self.t, self.last_step) = (t, h);
        self.steps += 1;
        let due = self.steps.is_multiple_of(CHECK_EVERY) || self.target().is_none_or(|target| same_time(target, t));
        if let Some(breach) = self.guard.as_ref().filter(|_| due).and_then(|guard| guard.breach(y)) {
            self.is_refused = true;
            return Err(Status::Failed(format!("{breach} at t = {:?}", six_digits(self.true_time(t)))));
        }
        let starts_again =
            self.follow_scales(y) | (self.guard.is_some() && t < self.leg_end && self.system.changes_solver(false));
        self.report_outputs(t, y)?;
        self.tell(Event::Accepted { t: self.true_time(t), h, y })?;
        self.report_due(t, y)?;
        if t < self.settings.t_end && self.cause.get().is_none() {
            self.check_limits()?;
        }
        if starts_again { Err(Status::Ok) } else { Ok(()) }
    }

    pub fn reject(&mut self, h: Option<f64>) -> OrEnd {
        self.rejected += 1;
        self.tell(Event::Rejected { t: self.true_time(self.t), h })
    }

    /// Reports every output and stop up to this time, whose state is y.
    pub fn report_due(&mut self, now: f64, y: &[f64]) -> OrEnd {
        self.report_outputs(now, y)?;
        while let Some((t, index)) = self.stops.0.pop_if(|&mut (t, _)| t <= now || same_time(t, now)) {
            self.tell(Event::Stop { index, t: self.true_time(t), y })?;
        }
        Ok(())
    }

    fn report_outputs(&mut self, now: f64, y: &[f64]) -> OrEnd {
        while let Some((t, index)) = self.outputs.0.pop_if(|&mut (t, _)| t <= now || now == self.settings.t_end) {
            self.tell(Event::Output { index, t: self.true_time(t), y })?;
        }
        Ok(())
    }

    pub fn check_limits(&mut self) -> OrEnd {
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
        let is_stuck =
            matches!(status, Status::Diverged | Status::Failed(_)) && !self.is_refused && self.cause.get().is_none();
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
        self.cause.set(Some(Cause::BadSlope { component }));
        let at = six_digits(t);
        let hint = if self.steps == 0 && value.is_nan() { ", or was not written," } else { "" };
        Status::Failed(format!("the slope of y{} is {value}{hint} at t = {at:?}", component + 1))
    }

    pub fn outcome(self, status: Status) -> Outcome {
        let system = self.system;
        let (mut work, preconditioner) = (system.work(), system.preconditioner_taken());
        work.system_time = longest(work.system_time);
        Outcome {
            status,
            cause: self.cause.get(),
            t: self.true_time(self.t),
            steps: self.steps,
            rejected: self.rejected,
            work,
            preconditioner,
            wall: system.clock.wall(),
            linear_solver: system.linear_solver_taken(),
            remark: system.last_remark(),
            solution: self.dense_output,
        }
    }

    pub fn tell(&mut self, event: Event) -> OrEnd {
        if self.system.clock.pause(|| (self.observer)(event)).is_break() { Err(Status::Interrupted) } else { Ok(()) }
    }
}

//! Single runs from one start, which show their progress and can be cancelled.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use wigner_integrators::internal::{integrate_counted, preconditioner_taken};
use wigner_integrators::{Control, Counted, Event, Family, Method, Outcome, Settings, Status, vector};

use super::budget::Budget;
use super::measure::{Measure, Path};
use super::yardstick::By;
use crate::interrupt::Halt;
use crate::problem::{Prices, Problem, Start, Until, Usage};
use crate::race::policy::POLICY;
use crate::race::record::Timing;
use crate::text::{brief, rounded};
use crate::{Result, observer, ranks};

/// The least time between two reports of a run's progress.
const REPORT_EVERY: Duration = Duration::from_millis(200);

/// Where a study tells its progress, which may be a part of a longer command.
#[derive(Clone, Copy)]
pub(crate) struct Watch<'a> {
    /// Is told what it is doing now.
    pub activity: &'a dyn Fn(&str),
    /// Is told the share of it that is done.
    pub progress: &'a dyn Fn(f64),
}

impl Watch<'_> {
    pub const NONE: Self = Self { activity: &|_| (), progress: &|_| () };
    /// For a study that is the whole command.
    pub const OBSERVER: Self = Self { activity: &observer::activity, progress: &observer::progress };
}

/// A run in flight.
pub(crate) struct Underway<'a> {
    /// The end and the length of its latest step.
    pub t: f64,
    pub h: f64,
    /// The share of the interval that lies behind it.
    pub fraction: f64,
    pub steps: u64,
    pub usage: Usage<'a>,
    pub elapsed: Duration,
    pub state: &'a [f64],
}

impl Underway<'_> {
    pub fn modelled_s(&self, prices: &Prices) -> f64 {
        prices.cost_s(self.usage)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Runner<'a> {
    pub problem: &'a Problem,
    pub start: &'a Start,
    pub watch: Watch<'a>,
    pub measure: Measure,
    /// Takes the place of the system's scale.
    pub scale: Option<f64>,
    /// A run that this ends fails as interrupted.
    pub halt: Halt,
    pub by: By,
}

impl<'a> Runner<'a> {
    pub fn new(problem: &'a Problem, start: &'a Start, measure: Measure, watch: Watch<'a>) -> Self {
        Self { problem, start, watch, measure, scale: problem.scale(), halt: Halt::default(), by: By::Time }
    }

    /// The prices by which its runs are costed.
    pub fn prices(&self) -> Prices {
        let unknown_s = if self.problem.states_prices() { 0.0 } else { POLICY.budget.unknown_call_s };
        let factor = if self.by == By::Time && self.problem.is_large() { self.problem.call_factor() } else { 1.0 };
        let prices = self.problem.prices();
        prices.with_dearer_calls(unknown_s + (factor - 1.0) * prices.rhs_s)
    }

    pub fn settings(&self, control: Control) -> Settings {
        let mut settings = self.problem.settings(control);
        settings.scale = self.scale;
        settings
    }

    /// The scale that its runs have.
    pub fn scale_in_use(&self) -> f64 {
        let fitted = || Settings::fitted_scale(self.problem.system().scale(), vector::max_abs(&self.start.state));
        self.scale.unwrap_or_else(fitted)
    }

    /// Runs to the end, unless `go_on` says no after a step: the run is then over its budget. Its outputs are the samples.
    pub fn run(
        &self,
        purpose: &str,
        method: &dyn Method,
        settings: &Settings,
        mut go_on: impl FnMut(&Underway) -> bool,
    ) -> Result<(Outcome, Path)> {
        self.halt.check()?;
        let label = format!("{}: {purpose} {} at {}", self.start.name, method.info().name, describe(settings.control));
        (self.watch.activity)(&label);
        let (mut settings, mut state) = (settings.clone(), self.start.state.clone());
        settings.deadline = self.halt.deadline;
        // Only a user's own system can be so slow that one step outlasts the limit.
        let deadline = self.halt.deadline.filter(|_| !self.problem.known().smooth);
        let until = deadline.map(|deadline| Until { system: self.problem.system(), deadline });
        let (info, system) = (method.info(), until.as_ref().map_or(self.problem.system(), |until| until));
        let solves_for_part = info.takes_nonlinear_part && system.stiff_part().is_some();
        if info.takes_linear_solver || solves_for_part || info.interpreted && info.family() == Family::Implicit {
            settings.structure = self.problem.structure(system, self.halt)?;
        }
        let (counted, mut samples, mut events) = (Counted::new(system), Vec::new(), Vec::new());
        let (clock, mut reported, mut steps, mut attempts) = (Instant::now(), Duration::ZERO, 0, 0);
        let mut observer = |event: Event| {
            let mut stop = self.halt.requested();
            match event {
                Event::Accepted { t, h, y } => {
                    let (fraction, elapsed) = (self.problem.fraction(t), ranks::longest(clock.elapsed()));
                    (steps, attempts) = (steps + 1, attempts + 1);
                    if elapsed > reported + REPORT_EVERY {
                        reported = elapsed;
                        (self.watch.activity)(&format!("{label}, {:.0}%", 100.0 * fraction));
                    }
                    let (work, preconditioner) = (&counted.work(), preconditioner_taken(&counted));
                    let usage = Usage { method: &info, control: settings.control, preconditioner, work, attempts };
                    let now = Underway { t, h, fraction, steps, usage, elapsed, state: y };
                    stop |= !go_on(&now) && t != settings.t_end;
                }
                Event::Output { y, .. } => samples.push(self.measure.sample(self.problem, y)),
                Event::Triggered { index, t, .. } => events.push((index, t)),
                Event::Rejected { .. } => attempts += 1,
                _ => {}
            }
            if stop { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let outcome = integrate_counted(method, &counted, &mut state, &settings, &mut observer);
        // A run whose system was told to stop may have ended in any way.
        self.halt.check()?;
        let mut outcome = outcome?;
        match &mut outcome.status {
            Status::Interrupted => outcome.status = Status::OverBudget,
            Status::Failed(cause) => self.problem.report_callback_error(Some(cause)),
            _ => {}
        }
        Ok((outcome, Path { samples, last: state, events }))
    }

    /// Runs within a budget. Equal steps cost the same, so they stop as soon as they cannot make it.
    pub fn run_in_budget(
        &self,
        method: &dyn Method,
        settings: &Settings,
        budget: Budget,
        mut go_on: impl FnMut(&Underway) -> bool,
    ) -> Result<(Outcome, Path)> {
        let (mut settings, mut set_up_s) = (settings.clone(), None);
        settings.budget = budget.wall();
        let equal_steps = matches!(settings.control, Control::Step(_));
        self.run("trying", method, &settings, |now| {
            let modelled_s = now.modelled_s(&budget.prices);
            // The clock also runs while samples are taken, so only the driver's is exact.
            let (spent_s, within) = match budget.by_clock {
                true if self.measure == Measure::Final => (now.elapsed.as_secs_f64(), true),
                true => (ranks::longest(now.usage.work.system_time).as_secs_f64(), true),
                false => (modelled_s, modelled_s <= budget.seconds),
            };
            let stepping_s = spent_s - *set_up_s.get_or_insert(spent_s);
            let can_finish = stepping_s < 0.05 * budget.seconds || stepping_s < 2.0 * budget.seconds * now.fraction;
            within && (can_finish || !equal_steps) && go_on(now)
        })
    }
}

/// A step or a tolerance, as tables and messages name it.
pub(crate) fn describe(control: Control) -> String {
    match control {
        Control::Step(dt) => format!("dt {}", brief(rounded(dt, 6))),
        Control::Tolerance(tol) => format!("tol {tol:e}"),
        other => format!("{other:?}"),
    }
}

/// How a run that did not finish ended.
pub(crate) fn describe_end(outcome: &Outcome) -> String {
    Timing::default().with_outcome(outcome).ending()
}

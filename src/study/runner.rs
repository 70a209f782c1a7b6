//! Single runs from one start, which show their progress and obey Ctrl-C.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use wigner_integrators::{Control, Event, Method, Outcome, Settings, Status, Vector, integrate};

use super::{Problem, Start};
use crate::case::brief;
use crate::{Result, interrupt};

/// The least time between two reports of a run's progress.
const REPORT_EVERY: Duration = Duration::from_millis(200);

/// Whoever follows a study while it runs.
#[derive(Clone, Copy)]
pub(crate) struct Watch<'a> {
    /// Is told what it is doing now.
    pub activity: &'a dyn Fn(&str),
    /// Is told the share of it that is done.
    pub progress: &'a dyn Fn(f64),
}

impl Watch<'_> {
    pub const NONE: Self = Self { activity: &|_| (), progress: &|_| () };
}

/// A run in flight.
pub(crate) struct Underway<'a> {
    /// The share of the interval that lies behind it.
    pub fraction: f64,
    pub steps: u64,
    pub elapsed: Duration,
    pub state: &'a [f64],
}

#[derive(Clone, Copy)]
pub(crate) struct Runner<'a> {
    pub problem: &'a Problem,
    pub start: &'a Start,
    pub watch: Watch<'a>,
}

impl Runner<'_> {
    /// Runs to the end, unless `go_on` says no after a step: the run is then over its budget.
    pub fn run(
        &self,
        purpose: &str,
        method: &dyn Method,
        settings: &Settings,
        mut go_on: impl FnMut(Underway) -> bool,
    ) -> Result<(Outcome, Vector)> {
        interrupt::check()?;
        let label = format!("{}: {purpose} {} at {}", self.start.name, method.info().name, describe(settings.control));
        (self.watch.activity)(&label);
        let mut state = self.start.state.clone();
        let (clock, mut reported, mut steps) = (Instant::now(), Duration::ZERO, 0);
        let mut observer = |event: Event| {
            let mut stop = interrupt::requested();
            if let Event::Accepted { t, y, .. } = event {
                let (fraction, elapsed) = (t / settings.t_end, clock.elapsed());
                steps += 1;
                if elapsed > reported + REPORT_EVERY {
                    reported = elapsed;
                    (self.watch.activity)(&format!("{label}, {:.0}%", 100.0 * fraction));
                }
                stop |= !go_on(Underway { fraction, steps, elapsed, state: y }) && fraction < 1.0;
            }
            if stop { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let mut outcome = integrate(method, self.problem.system(), &mut state, settings, &mut observer)?;
        if outcome.status == Status::Interrupted {
            interrupt::check()?;
            outcome.status = Status::OverBudget;
        }
        Ok((outcome, state))
    }

    /// Runs within the settings' budget. Equal steps cost the same, so they stop as soon as they cannot make it.
    pub fn run_in_budget(&self, purpose: &str, method: &dyn Method, settings: &Settings) -> Result<(Outcome, Vector)> {
        let budget = settings.budget.filter(|_| matches!(settings.control, Control::Step(_)));
        let budget_s = budget.map_or(f64::INFINITY, |budget| budget.as_secs_f64());
        let mut set_up_s = None;
        self.run(purpose, method, settings, |now| {
            let stepping_s = now.elapsed.as_secs_f64() - *set_up_s.get_or_insert(now.elapsed.as_secs_f64());
            stepping_s < 0.05 * budget_s || stepping_s < 2.0 * budget_s * now.fraction
        })
    }

    /// The time of one right-hand side at the start, in seconds.
    pub fn evaluation_s(&self) -> f64 {
        let (system, state) = (self.problem.system(), &self.start.state);
        let mut out = Vector::zeros(state.len());
        let time = |_| {
            let clock = Instant::now();
            system.stage(0.0, state, 1.0, &[(1.0, state)], &mut out);
            clock.elapsed().as_secs_f64()
        };
        (0..8).map(time).fold(f64::INFINITY, f64::min)
    }
}

/// A step or a tolerance, as tables and messages name it.
pub(crate) fn describe(control: Control) -> String {
    match control {
        Control::Step(dt) => format!("dt {}", brief(rounded(dt, 3))),
        Control::Tolerance(tol) => format!("tol {tol:e}"),
        other => format!("{other:?}"),
    }
}

/// The nearest number of this many significant digits.
pub(crate) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// How a run that did not finish ended.
pub(crate) fn describe_end(outcome: &Outcome) -> String {
    let at = brief(rounded(outcome.t, 3));
    match &outcome.status {
        Status::Failed(cause) => format!("failed: {cause}"),
        Status::Diverged => format!("diverged at t = {at}"),
        _ => format!("was over budget at t = {at}"),
    }
}

/// Every use of the system that a run made. Unlike its time, this is free of noise.
pub(crate) fn evaluations(outcome: &Outcome) -> u64 {
    let work = &outcome.work;
    work.rhs_evals + work.jac_vecs + work.part_applies + work.part_solves
}

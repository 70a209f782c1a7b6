//! The one loop that runs every method.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use crate::counted::{Counted, Work};
use crate::method::{Control, Error, Method, Started};
use crate::precondition::Preconditioning;
use crate::system::System;
use crate::vector::{self, Vector};

/// What to integrate over, and how. Start from [`Settings::new`] and set the fields that differ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The time of the initial state.
    pub t_start: f64,
    /// The time to reach.
    pub t_end: f64,
    /// The step or the tolerance.
    pub control: Control,
    /// Times to land on exactly, each reported as an [`Event::Stop`].
    pub stops: Vec<f64>,
    /// The wall time after which the run ends as [`Status::OverBudget`].
    pub budget: Option<Duration>,
    /// The preconditioner of an implicit method.
    pub preconditioning: Preconditioning,
}

impl Settings {
    /// A run from t = 0, with no stops and no budget.
    pub fn new(t_end: f64, control: Control) -> Self {
        Self { t_start: 0.0, t_end, control, stops: Vec::new(), budget: None, preconditioning: Preconditioning::Auto }
    }
}

/// What the driver tells its observer. Time spent in the observer is not charged to the method.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A step of length `h` ended at `t` with the state `y`.
    #[allow(missing_docs)]
    Accepted { t: f64, h: f64, y: &'a [f64] },
    /// A step of length `h` from `t` was thrown away. A library's solver may not tell the length.
    #[allow(missing_docs)]
    Rejected { t: f64, h: Option<f64> },
    /// The run is at `Settings::stops[index]`.
    #[allow(missing_docs)]
    Stop { index: usize, t: f64, y: &'a [f64] },
}

/// How a run ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Status {
    /// It reached the end time.
    Ok,
    /// The state grew without bound, or is no longer finite.
    Diverged,
    /// It used up its budget.
    OverBudget,
    /// The observer stopped it.
    Interrupted,
    /// The method broke down, for this reason.
    Failed(String),
}

/// The record of one run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// How it ended.
    pub status: Status,
    /// The time of the state that it left.
    pub t: f64,
    /// Accepted steps.
    pub steps: u64,
    /// Rejected steps.
    pub rejected: u64,
    /// What it asked of the system.
    pub work: Work,
    /// The wall time, with the method's set-up and without the observer.
    pub wall: Duration,
}

/// Advances `y` from the start time toward the end time, and leaves in it the last accepted state.
///
/// An error means that the run could not start. Whatever happens later is a [`Status`].
pub fn integrate(
    method: &dyn Method,
    system: &dyn System,
    y: &mut [f64],
    settings: &Settings,
    observer: &mut dyn FnMut(Event) -> ControlFlow<()>,
) -> Result<Outcome, Error> {
    let clock = Instant::now();
    let counted = Counted::new(system);
    let (Started::Stepper(mut stepper), Control::Step(longest)) =
        (method.start(&counted, settings.t_start, y, settings)?, settings.control)
    else {
        return Err(Error::Unsupported("the driver takes fixed steps only".into()));
    };
    let span = settings.t_end - settings.t_start;
    let count = (span / longest - 1e-9).ceil();
    let h = span / count;
    let mut next = Vector::zeros(y.len());
    let (mut t, mut steps, mut status) = (settings.t_start, 0, Status::Ok);
    while status == Status::Ok && (steps as f64) < count {
        stepper.step(t, h, y, &mut next)?;
        stepper.accept();
        vector::copy(y, &next);
        steps += 1;
        t = settings.t_start + steps as f64 * h;
        if observer(Event::Accepted { t, h, y }).is_break() {
            status = Status::Interrupted;
        }
    }
    Ok(Outcome { status, t, steps, rejected: 0, work: counted.work(), wall: clock.elapsed() })
}

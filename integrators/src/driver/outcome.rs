//! What the driver reports, during a run and after it.

use std::time::Duration;

use crate::counted::Work;
use crate::dense::DenseOutput;
use crate::linear::LinearSolver;
use crate::precondition::Preconditioning;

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
    /// The state at `Settings::outputs[index]`. It comes before the `Accepted` of its step.
    #[allow(missing_docs)]
    Output { index: usize, t: f64, y: &'a [f64] },
    /// The system's trigger of this index has crossed zero. `y` is the state before any reset. An event that resets
    /// the state or ends the run also ends its step, whose `Accepted` follows with the state after the reset.
    #[allow(missing_docs)]
    Triggered { index: usize, t: f64, y: &'a [f64] },
}

/// How a run ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Status {
    /// It reached the end time, or a terminal event.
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

/// What in the system itself ended a run, so that a tighter tolerance or another method would not help.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The right-hand side gave no number for this component, counted from 0.
    #[allow(missing_docs)]
    BadSlope { component: usize },
    /// This component faded below what the automatic scales can follow, and then had to grow from there.
    #[allow(missing_docs)]
    Unresolved { component: usize },
    /// An event of the trigger of this index was its terminal one. The status is `Ok`.
    #[allow(missing_docs)]
    Terminal { trigger: usize },
    /// The events of this trigger came ever faster, as a ball's last bounces do.
    #[allow(missing_docs)]
    Accumulation { trigger: usize },
    /// The function or the reset of this trigger gave no number.
    #[allow(missing_docs)]
    BadTrigger { trigger: usize },
}

/// The record of one run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// How it ended.
    pub status: Status,
    /// Why it ended early, if the system is the cause. A status of `Failed` has it in words.
    pub cause: Option<Cause>,
    /// The time of the state that it left.
    pub t: f64,
    /// Accepted steps.
    pub steps: u64,
    /// Rejected steps.
    pub rejected: u64,
    /// What it asked of the system.
    pub work: Work,
    /// The preconditioner that it took, with `Auto` resolved, if the method takes one.
    pub preconditioner: Option<Preconditioning>,
    /// The wall time, with the method's set-up and without the observer.
    pub wall: Duration,
    /// The linear solver that it took, with `Auto` resolved, if the method takes one.
    pub linear_solver: Option<LinearSolver>,
    /// Why it fell back to GMRES, or that its start had to be made consistent.
    pub remark: Option<String>,
    /// The solution up to `t`, if [`Settings::dense_output`](crate::Settings::dense_output) asked for it.
    pub solution: Option<DenseOutput>,
}

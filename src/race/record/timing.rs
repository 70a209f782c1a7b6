//! One run and its repeats.

use serde::{Deserialize, Serialize, Serializer};
use wigner_integrators::{Control, LinearSolver, Outcome, Preconditioning, Settings, Status};

use crate::choice;
use crate::race::{By, Measure, describe};
use crate::text::{brief, rounded};

/// How a run ended, or why a method has no rank.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RaceStatus {
    /// The run reached the end, or the method reached the accuracy.
    #[default]
    Ok,
    /// The state grew without bound.
    Diverged,
    /// It was stopped for its cost.
    OverBudget,
    /// It broke down.
    Failed,
    /// Its runs finish, and miss the accuracy.
    Inaccurate,
    /// The problem cannot serve it, or the time limit came first.
    Skipped,
    /// It was not run at this size of a scaling, because it could not have finished.
    Dropped,
    /// This race of a suite had no reference.
    NoReference,
}

impl RaceStatus {
    pub(crate) const ALL: &[Self] = &[
        Self::Ok,
        Self::Diverged,
        Self::OverBudget,
        Self::Failed,
        Self::Inaccurate,
        Self::Skipped,
        Self::Dropped,
        Self::NoReference,
    ];

    /// The name in tables, such as `over-budget`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Diverged => "diverged",
            Self::OverBudget => "over-budget",
            Self::Failed => "failed",
            Self::Inaccurate => "inaccurate",
            Self::Skipped => "skipped",
            Self::Dropped => "dropped",
            Self::NoReference => "no-reference",
        }
    }
}

/// One method at one setting from one start: a row of `timings.csv`, whose columns are these fields in order.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Timing {
    /// The problem's name.
    pub case: String,
    /// The start's name.
    pub initial: String,
    /// The method's name.
    pub method: String,
    /// The threads that it could use.
    pub threads: usize,
    /// Its tolerance, unless it had a fixed step.
    pub tol: Option<f64>,
    /// Its fixed step.
    pub dt: Option<f64>,
    /// The end time.
    pub t_end: f64,
    /// The size of the system.
    pub unknowns: usize,
    /// How it ended.
    #[serde(with = "choice")]
    pub status: RaceStatus,
    /// The relative error.
    pub error: Option<f64>,
    /// A bound on the error of the reference, in the same measure.
    pub reference_error: Option<f64>,
    /// The time of the fastest repeat.
    pub wall_s: f64,
    /// The median of the repeats.
    pub wall_median_s: f64,
    /// The part of the fastest repeat that was spent inside the system.
    pub system_s: f64,
    /// The number of timings.
    pub repeats: usize,
    /// Accepted steps.
    pub steps: u64,
    /// Rejected steps, if it had a tolerance.
    pub rejected: Option<u64>,
    /// Right-hand sides.
    #[serde(serialize_with = "if_used")]
    pub rhs_evals: u64,
    /// Exact Jacobian-vector products.
    #[serde(serialize_with = "if_used")]
    pub jac_vecs: u64,
    /// Solves of a part or a preconditioner.
    #[serde(serialize_with = "if_used")]
    pub part_solves: u64,
    /// Krylov iterations.
    #[serde(serialize_with = "if_used")]
    pub linear_iters: u64,
    /// The significant correct digits, where the answer is published or exact.
    pub correct_digits: Option<f64>,
    /// The preconditioner, if the method takes one.
    #[serde(with = "choice::optional")]
    pub preconditioner: Option<Preconditioning>,
    /// The time at which it ended.
    pub t_reached: f64,
    /// Why it failed, was stopped, or fell back to GMRES.
    pub note: Option<String>,
    /// Where the error was taken.
    #[serde(with = "choice::optional")]
    pub measure: Option<Measure>,
    /// The processes that shared the state, each with so many threads.
    pub ranks: usize,
    /// The linear solver, if the method takes one.
    #[serde(with = "choice::optional")]
    pub linear_solver: Option<LinearSolver>,
    /// Jacobians formed as matrices.
    #[serde(serialize_with = "if_used")]
    pub jacobians: u64,
    /// LU factorisations.
    #[serde(serialize_with = "if_used")]
    pub factorisations: u64,
    /// Solves with those factors.
    #[serde(serialize_with = "if_used")]
    pub matrix_solves: u64,
    /// The time spent on the Jacobians.
    pub jacobian_s: Option<f64>,
    /// The time spent on the factorisations.
    pub factorisation_s: Option<f64>,
    /// Its counts at fixed prices, in units of one right-hand side.
    #[serde(serialize_with = "if_used")]
    pub work: u64,
    /// The share of the interval that it covered.
    pub share_reached: f64,
    /// Products of one part with a vector.
    #[serde(serialize_with = "if_used")]
    pub part_applies: u64,
    /// The range of several repeats, as twice the way from the fastest to the median: one hiccup does not widen it.
    pub spread_s: Option<f64>,
    /// `system_s` over `wall_s`.
    pub system_share: Option<f64>,
    /// Whether it was stopped only because another run of its method was cheaper.
    pub outrun: bool,
    /// Whether the user gave its setting.
    pub given: bool,
    /// The index of a component that is far off, although the run reached the accuracy in the norm.
    pub hidden_component: Option<usize>,
    /// That component, or its modulus if it is complex.
    pub hidden_value: Option<f64>,
    /// What it should be.
    pub hidden_truth: Option<f64>,
    /// The scale of its tolerance, if the race put that in the place of the problem's own.
    pub scale: Option<f64>,
    /// What it used of its budget, in that budget's seconds. Only the search needs it.
    #[serde(skip)]
    pub(crate) spent_s: f64,
}

/// A table leaves a count empty where it does not apply.
fn if_used<S: Serializer>(count: &u64, serializer: S) -> Result<S::Ok, S::Error> {
    Some(*count).filter(|&count| count > 0).serialize(serializer)
}

/// How an implicit method solves its linear systems.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct SolverChoice {
    pub linear_solver: LinearSolver,
    pub preconditioning: Preconditioning,
}

impl SolverChoice {
    /// Whether a run that made this choice was one of the `candidate`. A method may take a preconditioner and no solver.
    pub fn is(self, candidate: Self) -> bool {
        self.preconditioning == candidate.preconditioning
            && [candidate.linear_solver, LinearSolver::Auto].contains(&self.linear_solver)
    }

    pub fn applied_to(self, mut settings: Settings) -> Settings {
        (settings.linear_solver, settings.preconditioning) = (self.linear_solver, self.preconditioning);
        settings
    }
}

impl Timing {
    /// With all that an outcome tells, as its only repeat.
    pub(crate) fn with_outcome(self, outcome: &Outcome) -> Self {
        let (work, wall_s) = (&outcome.work, outcome.wall.as_secs_f64());
        let (status, note) = match &outcome.status {
            Status::Ok => (RaceStatus::Ok, outcome.remark.clone()),
            Status::Diverged => (RaceStatus::Diverged, outcome.remark.clone()),
            Status::OverBudget => (RaceStatus::OverBudget, outcome.remark.clone()),
            Status::Failed(cause) => (RaceStatus::Failed, Some(cause.clone())),
            _ => (RaceStatus::Failed, Some("interrupted".into())),
        };
        Self {
            status,
            note,
            wall_s,
            wall_median_s: wall_s,
            system_s: work.system_time.as_secs_f64(),
            system_share: Some(work.system_time.as_secs_f64() / wall_s).filter(|share| share.is_finite()),
            repeats: 1,
            steps: outcome.steps,
            rejected: self.tol.map(|_| outcome.rejected),
            rhs_evals: work.rhs_evals,
            jac_vecs: work.jac_vecs,
            part_applies: work.part_applies,
            part_solves: work.part_solves,
            linear_iters: work.linear_iters,
            preconditioner: outcome.preconditioner,
            t_reached: outcome.t,
            linear_solver: outcome.linear_solver,
            jacobians: work.jacobians,
            factorisations: work.factorisations,
            matrix_solves: work.matrix_solves,
            jacobian_s: (work.jacobians > 0).then_some(work.jacobian_time.as_secs_f64()),
            factorisation_s: (work.factorisations > 0).then_some(work.factorisation_time.as_secs_f64()),
            ..self
        }
    }

    /// Takes further repeats of its single timing.
    pub(crate) fn add_repeats(&mut self, repeats: &[Outcome]) {
        let Some(fastest) = repeats.iter().min_by_key(|outcome| outcome.wall) else { return };
        let mut walls_s: Vec<f64> = repeats.iter().map(|again| again.wall.as_secs_f64()).chain([self.wall_s]).collect();
        walls_s.sort_by(f64::total_cmp);
        if walls_s[0] < self.wall_s {
            *self = std::mem::take(self).with_outcome(fastest);
        }
        self.repeats = walls_s.len();
        self.wall_median_s = f64::midpoint(walls_s[(self.repeats - 1) / 2], walls_s[self.repeats / 2]);
        self.spread_s = Some(2.0 * (self.wall_median_s - self.wall_s));
    }

    /// The name of its status.
    pub fn status(&self) -> &'static str {
        self.status.name()
    }

    /// The step or the tolerance.
    pub fn control(&self) -> Control {
        self.dt.map_or(Control::Tolerance(self.tol.unwrap_or_default()), Control::Step)
    }

    /// The same as tables name it.
    pub(crate) fn setting(&self) -> String {
        describe(self.control())
    }

    /// How it ended, if it did not finish.
    pub(crate) fn ending(&self) -> String {
        let at = brief(rounded(self.t_reached, 3));
        match self.status {
            RaceStatus::Failed => format!("failed: {}", self.note.as_deref().unwrap_or_default()),
            RaceStatus::Diverged => format!("diverged at t = {at}"),
            _ => format!("was over budget at t = {at}"),
        }
    }

    /// What it is ranked by: its time in seconds, or its work.
    pub(crate) fn cost(&self, by: By) -> f64 {
        if by == By::Work { self.work as f64 } else { self.wall_s }
    }

    /// Every use of the system that it made. Unlike its time, this is free of noise.
    pub(crate) fn evaluations(&self) -> u64 {
        self.rhs_evals + self.jac_vecs + self.part_applies + self.part_solves
    }

    /// The spread of its repeats over its time.
    pub(crate) fn relative_spread(&self) -> f64 {
        self.spread_s.map_or(0.0, |spread_s| spread_s / self.wall_s)
    }

    pub(crate) fn hits(&self, accuracy: f64) -> bool {
        self.error.is_some_and(|error| error <= accuracy)
    }

    /// The least error that its reference could tell. A known answer has no such limit.
    pub(crate) fn resolution(&self) -> Option<f64> {
        self.reference_error.filter(|_| self.correct_digits.is_none())
    }

    /// The choice that repeats this run.
    pub(crate) fn solver_choice(&self) -> SolverChoice {
        let (linear_solver, preconditioning) =
            (self.linear_solver.unwrap_or_default(), self.preconditioner.unwrap_or_default());
        SolverChoice { linear_solver, preconditioning }
    }

    /// The direct solver that it took. GMRES shows in its preconditioner.
    pub(crate) fn direct_solver(&self) -> Option<&'static str> {
        self.linear_solver.filter(|&solver| solver != LinearSolver::Gmres).map(LinearSolver::name)
    }
}

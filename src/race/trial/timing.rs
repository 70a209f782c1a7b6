//! The record of one run and its repeats.

use wigner_integrators::{Control, Info, LinearSolver, Outcome, Preconditioning, Settings, Status};

use super::budget::modelled_s;
use super::measure::Measure;
use super::yardstick::By;
use crate::problem::Problem;

/// How the note begins of a run that was stopped because another was faster.
pub(crate) const OUTRUN_NOTE: &str = "stopped once it was clearly slower than";

/// One method at one setting from one start: a row of `timings.csv`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Timing {
    /// The problem's name.
    pub case: String,
    /// The start's name.
    pub initial: String,
    /// The method's name.
    pub method: &'static str,
    /// The threads that it could use.
    pub threads: usize,
    /// The processes that shared the state, each with so many threads.
    pub ranks: usize,
    /// The step or the tolerance.
    pub control: Control,
    /// The end time.
    pub t_end: f64,
    /// The size of the system.
    pub unknowns: usize,
    /// The fastest repeat.
    pub outcome: Outcome,
    /// The wall time of each repeat in seconds, fastest first.
    pub walls_s: Vec<f64>,
    /// The relative error.
    pub error: Option<f64>,
    /// A bound on the error of the reference, in the same measure.
    pub reference_error: Option<f64>,
    /// The significant correct digits, where the answer is published or exact.
    pub correct_digits: Option<f64>,
    /// The preconditioner, if the method takes one.
    pub preconditioning: Option<Preconditioning>,
    /// Where the error is taken.
    pub measure: Measure,
    /// Its counts at fixed prices, in units of one right-hand side. It is the same in every repeat.
    pub work: f64,
    /// What it used of its budget, in that budget's seconds.
    pub(crate) spent_s: f64,
    /// The faster run for which this one was stopped, in words.
    pub(crate) outrun_by: Option<&'static str>,
    /// The share of the interval that it covered.
    pub(crate) reached: f64,
    /// A component that is far off, although the run reached the accuracy in the norm.
    pub(crate) stray: Option<Stray>,
}

/// One component of a final state, beside its true value. Those of a complex state are moduli.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stray {
    pub index: usize,
    pub value: f64,
    pub truth: f64,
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
    /// The record of a single run, without its errors.
    pub(crate) fn new(problem: &Problem, initial: &str, method: &Info, settings: &Settings, outcome: Outcome) -> Self {
        let prices = problem.prices();
        Self {
            case: problem.name().into(),
            initial: initial.into(),
            method: method.name,
            threads: rayon::current_num_threads(),
            ranks: crate::ranks::count(),
            control: settings.control,
            t_end: settings.t_end,
            unknowns: problem.system().unknowns(),
            walls_s: vec![outcome.wall.as_secs_f64()],
            error: None,
            reference_error: None,
            correct_digits: None,
            preconditioning: outcome.preconditioner,
            measure: Measure::Final,
            work: (modelled_s(&prices, method, settings.control, &outcome) / prices.rhs_s).round().max(1.0),
            spent_s: 0.0,
            outrun_by: None,
            stray: None,
            reached: problem.fraction(outcome.t),
            outcome,
        }
    }

    /// The wall time of the fastest repeat.
    pub fn wall_s(&self) -> f64 {
        self.outcome.wall.as_secs_f64()
    }

    /// What it is ranked by: its time in seconds, or its work.
    pub(crate) fn cost(&self, by: By) -> f64 {
        if by == By::Work { self.work } else { self.wall_s() }
    }

    /// The choice that repeats this run.
    pub(crate) fn solver_choice(&self) -> SolverChoice {
        let (linear_solver, preconditioning) =
            (self.outcome.linear_solver.unwrap_or_default(), self.preconditioning.unwrap_or_default());
        SolverChoice { linear_solver, preconditioning }
    }

    pub(crate) fn add_repeat(&mut self, outcome: Outcome) {
        self.walls_s.push(outcome.wall.as_secs_f64());
        self.walls_s.sort_by(f64::total_cmp);
        if outcome.wall < self.outcome.wall {
            self.outcome = outcome;
        }
    }

    pub(crate) fn median_s(&self) -> f64 {
        let count = self.walls_s.len();
        f64::midpoint(self.walls_s[(count - 1) / 2], self.walls_s[count / 2])
    }

    /// The range of the repeats, taken as twice the way from the fastest to the median: one hiccup does not widen it.
    pub(crate) fn spread_s(&self) -> f64 {
        2.0 * (self.median_s() - self.wall_s())
    }

    pub(crate) fn hits(&self, accuracy: f64) -> bool {
        self.error.is_some_and(|error| error <= accuracy)
    }

    pub(crate) fn tol(&self) -> Option<f64> {
        if let Control::Tolerance(tol) = self.control { Some(tol) } else { None }
    }

    pub(crate) fn dt(&self) -> Option<f64> {
        if let Control::Step(dt) = self.control { Some(dt) } else { None }
    }

    /// The status as files spell it: `ok`, `diverged`, `over-budget` or `failed`.
    pub fn status(&self) -> &'static str {
        match self.outcome.status {
            Status::Ok => "ok",
            Status::Diverged => "diverged",
            Status::OverBudget => "over-budget",
            _ => "failed",
        }
    }
}

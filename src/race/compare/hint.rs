//! What a race at one size of a problem passes on to the race at the next.

use serde::{Deserialize, Serialize};
use wigner_integrators::Control;

use super::Results;
use crate::race::trial::runner::evaluations;
use crate::race::trial::timing::{SolverChoice, Timing};

/// A run is like its hint if its evaluations agree to this factor, and its error is no smaller than this share.
const SAME_EVALUATIONS: f64 = 1.05;
const SAME_ERROR: f64 = 0.8;
/// A shorter run is searched in full anyway.
const WORTH_SAVING_S: f64 = 0.25;

/// A method's cheapest hit on one ladder, from one start.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Hint {
    pub(super) initial: String,
    pub(super) method: String,
    tol: Option<f64>,
    dt: Option<f64>,
    /// The names of its linear solver and its preconditioner.
    solver: [String; 2],
    error: f64,
    evaluations: u64,
}

impl Hint {
    /// Those of a finished race.
    pub fn all(results: &Results) -> Vec<Self> {
        let mut hits: Vec<&Timing> = results.runs.iter().filter(|run| run.hits(results.accuracy)).collect();
        let ladder = |run: &Timing| (run.initial.clone(), run.method, run.tol().is_some());
        hits.sort_by(|a, b| ladder(a).cmp(&ladder(b)).then(a.work.total_cmp(&b.work)));
        hits.dedup_by_key(|run| ladder(run));
        let hint = |run: &Timing| Self {
            initial: run.initial.clone(),
            method: run.method.into(),
            tol: run.tol(),
            dt: run.dt(),
            solver: names(run.solver_choice()).map(Into::into),
            error: run.error.unwrap_or(0.0),
            evaluations: evaluations(&run.outcome),
        };
        hits.into_iter().map(hint).collect()
    }

    pub(super) fn control(&self) -> Option<Control> {
        self.dt.map(Control::Step).or(self.tol.map(Control::Tolerance))
    }

    pub(super) fn took(&self, candidate: SolverChoice) -> bool {
        let ([solver, preconditioner], open) = (names(candidate), names(SolverChoice::default())[0]);
        self.solver[1] == preconditioner && [solver, open].contains(&self.solver[0].as_str())
    }

    /// Whether a long run at its setting made as many calls as at the last size.
    pub(super) fn has_counts_of(&self, run: &Timing) -> bool {
        let growth = evaluations(&run.outcome) as f64 / self.evaluations as f64;
        self.control() == Some(run.control)
            && run.spent_s > WORTH_SAVING_S
            && run.error.is_some()
            && (1.0 / SAME_EVALUATIONS..SAME_EVALUATIONS).contains(&growth)
    }

    /// Whether it hit with about the same error too, so that a search would only repeat itself.
    pub(super) fn is_borne_out_by(&self, run: &Timing, accuracy: f64) -> bool {
        self.has_counts_of(run) && run.error.is_some_and(|error| (SAME_ERROR * self.error..=accuracy).contains(&error))
    }
}

fn names(choice: SolverChoice) -> [&'static str; 2] {
    [choice.linear_solver.name(), choice.preconditioning.name()]
}

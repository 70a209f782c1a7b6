//! What a race is asked to do, and the checks that it makes sense.

use std::time::Duration;

use wigner_integrators::{LinearSolver, Method, Preconditioning, registry};

use crate::problem::Problem;
use crate::problem::limits::{check_step, check_tolerance};
use crate::race::reference::check_accuracy;
use crate::race::trial::measure::Measure;
use crate::race::trial::timing::SolverChoice;
use crate::race::trial::yardstick::By;
use crate::{Error, Result};

/// The most timings of one run.
pub(crate) const MAX_REPEATS: usize = 1000;

/// The rules of a race. Start from [`Race::default`] or [`Race::of`], and set the fields that differ.
#[non_exhaustive]
pub struct Race {
    /// The competitors. [`Race::default`] has [`registry::usual`], and if you leave that list as it is, it stands for
    /// the problem's own default field.
    pub methods: Vec<Box<dyn Method>>,
    /// The relative error to reach; by default 10⁻³.
    pub accuracy: f64,
    /// Further errors to rank at, from the same search.
    pub further_accuracies: Vec<f64>,
    /// What the methods are searched and ranked by.
    pub by: By,
    /// The tolerances to try on adaptive methods. With none, the race searches for the best.
    pub tolerances: Vec<f64>,
    /// The steps to try on fixed-step methods. With none, the race searches for the best.
    pub steps: Vec<f64>,
    /// The timings of every run that finishes. By default short and decisive runs get up to five.
    pub repeats: Option<usize>,
    /// The longest that one run may take. By default it grows with the problem. By work it is in modelled seconds.
    pub budget: Option<Duration>,
    /// The preconditioner of implicit methods. With `Auto`, the race searches for each method's best.
    pub preconditioning: Preconditioning,
    /// The linear solver of implicit methods. With `Auto`, the race searches for each method's best.
    pub linear_solver: LinearSolver,
    /// The time after which the race ends, its references included, and gives the ranking so far. A race by work
    /// fails instead.
    pub time_limit: Option<Duration>,
    /// Whether to go on past the accuracy, down to what the reference can vouch for.
    pub whole_ladder: bool,
    /// Where the error is taken.
    pub measure: Measure,
    /// Whether it began as [`Race::default`].
    pub(crate) is_default: bool,
}

impl Default for Race {
    fn default() -> Self {
        Self { is_default: true, ..Self::of(registry::usual()) }
    }
}

impl Race {
    /// The default rules, for just these competitors.
    pub fn of(methods: Vec<Box<dyn Method>>) -> Self {
        Self {
            methods,
            accuracy: 1e-3,
            further_accuracies: Vec::new(),
            by: By::Time,
            tolerances: Vec::new(),
            steps: Vec::new(),
            repeats: None,
            budget: None,
            preconditioning: Preconditioning::Auto,
            linear_solver: LinearSolver::Auto,
            time_limit: None,
            whole_ladder: false,
            measure: Measure::Final,
            is_default: false,
        }
    }

    /// Every error to rank at, each once and the loosest first.
    pub(crate) fn accuracies(&self) -> Vec<f64> {
        let mut all = [&[self.accuracy], &self.further_accuracies[..]].concat();
        all.sort_by(|a, b| b.total_cmp(a));
        all.dedup();
        all
    }

    /// The accuracy that the reference must vouch for.
    pub(crate) fn tightest_accuracy(&self) -> f64 {
        self.further_accuracies.iter().copied().fold(self.accuracy, f64::min)
    }

    /// What the user asked of the linear solver and the preconditioner.
    pub(crate) fn solver_choice(&self) -> SolverChoice {
        SolverChoice { linear_solver: self.linear_solver, preconditioning: self.preconditioning }
    }

    /// The problem's default field, if that is what its methods stand for.
    pub(crate) fn default_field(&self, problem: &Problem) -> Option<Vec<Box<dyn Method>>> {
        let infos = |methods: &[Box<dyn Method>]| methods.iter().map(|method| method.info()).collect::<Vec<_>>();
        let untouched = self.is_default && infos(&self.methods) == infos(&registry::usual());
        untouched.then(|| problem.definition().default_field().into_iter().filter_map(registry::find).collect())
    }

    /// Refuses rules that make no sense on this problem, before any work is done.
    pub(crate) fn check(&self, problem: &Problem) -> Result<()> {
        problem.check_span()?;
        self.accuracies().into_iter().try_for_each(check_accuracy)?;
        self.tolerances.iter().try_for_each(|&tol| check_tolerance(tol))?;
        self.steps.iter().try_for_each(|&dt| check_step(problem.span(), dt))?;
        match self.repeats.filter(|repeats| !(1..=MAX_REPEATS).contains(repeats)) {
            Some(repeats) => Err(Error::Input(format!("--repeat {repeats} must be from 1 to {MAX_REPEATS}"))),
            None => Ok(()),
        }
    }
}

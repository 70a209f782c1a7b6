//! What a race is asked to do, and the checks that it makes sense.

use std::time::Duration;

use wigner_integrators::{Method, Preconditioning, registry};

use crate::problem::Problem;
use crate::problem::limits::{check_step, check_tolerance};
use crate::race::reference::check_accuracy;
use crate::race::trial::measure::Measure;
use crate::{Error, Result};

/// The most timings of one run.
pub(crate) const MAX_REPEATS: usize = 1000;

/// The rules of a race. Start from [`Race::default`] or [`Race::of`], and set the fields that differ.
#[non_exhaustive]
pub struct Race {
    /// The competitors; by default [`registry::usual`].
    pub methods: Vec<Box<dyn Method>>,
    /// The relative error to reach; by default 10⁻³.
    pub accuracy: f64,
    /// The tolerances to try on adaptive methods. With none, the race searches for the best.
    pub tolerances: Vec<f64>,
    /// The steps to try on fixed-step methods. With none, the race searches for the best.
    pub steps: Vec<f64>,
    /// The timings of every run that finishes. By default short and decisive runs get up to five.
    pub repeats: Option<usize>,
    /// The longest that one run may take. By default it grows with the problem.
    pub budget: Option<Duration>,
    /// The preconditioner of implicit methods. With `Auto`, the race searches for each method's best.
    pub preconditioning: Preconditioning,
    /// Whether to go on past the accuracy, down to what the reference can vouch for.
    pub whole_ladder: bool,
    /// Where the error is taken.
    pub measure: Measure,
}

impl Default for Race {
    fn default() -> Self {
        Self::of(registry::usual())
    }
}

impl Race {
    /// The default rules, for just these competitors.
    pub fn of(methods: Vec<Box<dyn Method>>) -> Self {
        Self {
            methods,
            accuracy: 1e-3,
            tolerances: Vec::new(),
            steps: Vec::new(),
            repeats: None,
            budget: None,
            preconditioning: Preconditioning::Auto,
            whole_ladder: false,
            measure: Measure::Final,
        }
    }

    /// Refuses rules that make no sense on this problem, before any work is done.
    pub(crate) fn check(&self, problem: &Problem) -> Result<()> {
        problem.check_span()?;
        check_accuracy(self.accuracy)?;
        self.tolerances.iter().try_for_each(|&tol| check_tolerance(tol))?;
        self.steps.iter().try_for_each(|&dt| check_step(problem.span(), dt))?;
        match self.repeats.filter(|repeats| !(1..=MAX_REPEATS).contains(repeats)) {
            Some(repeats) => Err(Error::Input(format!("--repeat {repeats} must be from 1 to {MAX_REPEATS}"))),
            None => Ok(()),
        }
    }
}

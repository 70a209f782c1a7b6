//! What a race is asked to do, and the checks that it makes sense.

use std::time::Duration;

use wigner_integrators::{Method, Preconditioning, Settings, Stepping, registry};

use crate::case::limits::MIN_TOLERANCE;
use crate::study::problem::check_end_time;
use crate::study::reference::check_accuracy;
use crate::study::trial::measure::Measure;
use crate::{Error, Result};

/// In a field of more methods than this, a run stops once it has cost so many times the leader's.
pub(crate) const LARGE_FIELD: usize = 16;
const HOPELESS: f64 = 40.0;
/// The most timings of one run.
pub(crate) const MAX_REPEATS: usize = 1000;

/// The rules of a race. Start from [`Race::default`] and set the fields that differ.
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
    /// Takes the place of the usual pruning.
    pub(crate) prune_at: Option<f64>,
    pub(crate) invocation: Option<Invocation>,
}

impl Default for Race {
    fn default() -> Self {
        Self {
            methods: registry::usual(),
            accuracy: 1e-3,
            tolerances: Vec::new(),
            steps: Vec::new(),
            repeats: None,
            budget: None,
            preconditioning: Preconditioning::Auto,
            whole_ladder: false,
            measure: Measure::Final,
            prune_at: None,
            invocation: None,
        }
    }
}

/// How the command line named things, for the command that uses the winner.
#[derive(Clone, Debug)]
pub(crate) struct Invocation {
    /// CASE, and the words of `--set`.
    pub case: Vec<String>,
    /// The name and the path of each method that came from a file.
    pub files: Vec<(&'static str, String)>,
}

impl Race {
    /// Refuses rules that make no sense, before any work is done.
    pub(crate) fn check(&self, span: f64, is_device: bool) -> Result<()> {
        check_end_time(span)?;
        check_accuracy(self.accuracy)?;
        check_methods(&self.methods)?;
        let most_steps = Settings::MAX_STEPS as f64;
        let shortest = span / most_steps;
        let cause = if let Some(tol) = self.tolerances.iter().find(|tol| !(MIN_TOLERANCE..=1.0).contains(tol)) {
            format!("--tol {tol:e} must be from {MIN_TOLERANCE:e} to 1")
        } else if let Some(dt) = self.steps.iter().find(|&&dt| !(dt.is_finite() && dt > 0.0 && dt >= shortest)) {
            format!("--dt {dt:e} must be finite and at least {shortest:e}, for the limit of {most_steps:e} steps")
        } else if let Some(repeats) = self.repeats.filter(|repeats| !(1..=MAX_REPEATS).contains(repeats)) {
            format!("--repeat {repeats} must be from 1 to {MAX_REPEATS}")
        } else if self.measure == Measure::Current && !is_device {
            "--measure current needs a device; this problem takes final or trajectory".into()
        } else {
            return Ok(());
        };
        Err(Error::Input(cause))
    }

    /// A warning for each kind of setting that was given and that no method will take.
    pub(crate) fn unused_settings(&self) -> Vec<&'static str> {
        let any = |takes: &dyn Fn(Stepping) -> bool| self.methods.iter().any(|method| takes(method.info().stepping));
        let fixed = |stepping| matches!(stepping, Stepping::Fixed | Stepping::FixedOrAdaptive);
        let adaptive = |stepping| stepping != Stepping::Fixed && (self.steps.is_empty() || !fixed(stepping));
        let warnings = [
            (
                !self.steps.is_empty() && !any(&fixed),
                "--dt has no effect: none of these methods is raced at fixed steps",
            ),
            (
                !self.tolerances.is_empty() && !any(&adaptive),
                "--tol has no effect: these methods take fixed steps here",
            ),
        ];
        warnings.into_iter().filter_map(|(applies, warning)| applies.then_some(warning)).collect()
    }

    /// How many times the leader's cost a run may take. A budget that the user gave is the only limit.
    pub(crate) fn pruning(&self) -> Option<f64> {
        let prunes = self.methods.len() > LARGE_FIELD && self.budget.is_none() && !self.whole_ladder;
        self.prune_at.or(prunes.then_some(HOPELESS))
    }
}

/// Refuses an empty field, and two methods of one name.
pub(crate) fn check_methods(methods: &[Box<dyn Method>]) -> Result<()> {
    let names: Vec<_> = methods.iter().map(|method| method.info().name).collect();
    match names.iter().enumerate().find(|(index, name)| names[..*index].contains(name)) {
        Some((_, name)) => Err(Error::Input(format!("two methods are named `{name}`"))),
        None if names.is_empty() => Err(Error::Input("there is no method to run".into())),
        None => Ok(()),
    }
}

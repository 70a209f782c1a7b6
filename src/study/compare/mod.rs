//! The race: which method reaches an accuracy in the least time.

mod heat;
mod ladder;
mod standings;

use std::time::Duration;

use wigner_integrators::{Control, Method, Preconditioning, Settings, Stepping, registry};

pub use standings::{Heat, Standing};

use super::problem::check_end_time;
use super::reference::{Reference, check_accuracy};
use super::runner::{Runner, Watch};
use super::{Problem, Timing};
use crate::case::limits::MIN_TOLERANCE;
use crate::{Error, Result};

/// The most timings of one run.
pub(crate) const MAX_REPEATS: usize = 1000;

/// The rules of a race. Start from [`Race::default`] and set the fields that differ.
#[non_exhaustive]
pub struct Race {
    /// The competitors; by default [`registry::usual`].
    pub methods: Vec<Box<dyn Method>>,
    /// The relative error to reach at the end time; by default 10⁻³.
    pub accuracy: f64,
    /// The tolerances to try on adaptive methods. With none, the race searches for the best.
    pub tolerances: Vec<f64>,
    /// The steps to try on fixed-step methods. With none, the race searches for the best.
    pub steps: Vec<f64>,
    /// The timings of every run that finishes. By default short and decisive runs get up to five.
    pub repeats: Option<usize>,
    /// The longest that one run may take. By default it grows with the problem.
    pub budget: Option<Duration>,
    /// The preconditioner of implicit methods.
    pub preconditioning: Preconditioning,
    /// Whether to go on past the accuracy, down to what the reference can vouch for.
    pub whole_ladder: bool,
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
        }
    }
}

/// What a race found. Printing it gives the ranking.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// The problem's name.
    pub case: String,
    /// The error that was to be reached.
    pub accuracy: f64,
    /// The ranking from each start.
    pub heats: Vec<Heat>,
    /// Every run that was tried.
    pub runs: Vec<Timing>,
    /// The settings that the user chose.
    pub(crate) given: Vec<Control>,
}

impl Results {
    /// Those of a race that has not begun.
    pub(crate) fn none(problem: &Problem, race: &Race) -> Self {
        let steps = race.steps.iter().copied().map(Control::Step);
        let given = steps.chain(race.tolerances.iter().copied().map(Control::Tolerance)).collect();
        Self { case: problem.name().into(), accuracy: race.accuracy, heats: Vec::new(), runs: Vec::new(), given }
    }
}

impl Race {
    /// Refuses rules that make no sense, before any work is done.
    pub(crate) fn check(&self, t_end: f64) -> Result<()> {
        check_end_time(t_end)?;
        check_accuracy(self.accuracy)?;
        check_methods(&self.methods)?;
        let most_steps = Settings::MAX_STEPS as f64;
        let shortest = t_end / most_steps;
        let cause = if let Some(tol) = self.tolerances.iter().find(|tol| !(MIN_TOLERANCE..=1.0).contains(tol)) {
            format!("--tol {tol:e} must be from {MIN_TOLERANCE:e} to 1")
        } else if let Some(dt) = self.steps.iter().find(|&&dt| !(dt.is_finite() && dt > 0.0 && dt >= shortest)) {
            format!("--dt {dt:e} must be finite and at least {shortest:e}, for the limit of {most_steps:e} steps")
        } else if let Some(repeats) = self.repeats.filter(|repeats| !(1..=MAX_REPEATS).contains(repeats)) {
            format!("--repeat {repeats} must be from 1 to {MAX_REPEATS}")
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

    /// Races from each start. Each run is handed to `finished` at once, and is in `results` whatever happens later.
    pub(crate) fn run(
        &self,
        problem: &Problem,
        results: &mut Results,
        watch: Watch,
        finished: &mut dyn FnMut(&Timing) -> Result<()>,
    ) -> Result<()> {
        let starts = problem.starts();
        let runners = starts.iter().map(|start| Runner { problem, start, watch });
        // All references come first, so that a refusal wastes no race.
        let references = runners.clone().map(|runner| Reference::new(runner, self.accuracy));
        for (index, (runner, reference)) in runners.zip(references.collect::<Result<Vec<_>>>()?).enumerate() {
            let progress = |share: f64| (watch.progress)((index as f64 + share) / starts.len() as f64);
            let track = heat::Track::new(self, runner, reference, &mut results.runs, finished);
            results.heats.push(track.race(results.heats.last(), &progress)?);
        }
        Ok(())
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

//! The methods that take part in a race, and how soon a slow one is stopped.

use wigner_integrators::{Method, Stepping};

use super::rules::Race;
use crate::{Error, Result};

/// In a field of more methods than this, a run stops once it has cost so many times the leader's.
pub(crate) const LARGE_FIELD: usize = 16;
const HOPELESS: f64 = 40.0;

/// The competitors under a race's rules. They need not be the race's own `methods`.
pub(crate) struct Field<'a> {
    pub race: &'a Race,
    pub methods: Vec<&'a dyn Method>,
    /// How many times the leader's cost a run may take.
    pub(super) pruning: Option<f64>,
}

impl<'a> Field<'a> {
    /// A budget that the user gave is the only limit on a run.
    pub fn new(race: &'a Race, methods: Vec<&'a dyn Method>) -> Self {
        let prunes = methods.len() > LARGE_FIELD && race.budget.is_none() && !race.whole_ladder;
        Self { race, methods, pruning: prunes.then_some(HOPELESS) }
    }

    pub fn pruned_at(self, factor: f64) -> Self {
        Self { pruning: Some(factor), ..self }
    }

    /// A warning for each kind of setting that was given and that no method will take.
    pub fn unused_settings(&self) -> Vec<&'static str> {
        let Race { steps, tolerances, .. } = self.race;
        let any = |takes: &dyn Fn(Stepping) -> bool| self.methods.iter().any(|method| takes(method.info().stepping));
        let fixed = |stepping| matches!(stepping, Stepping::Fixed | Stepping::FixedOrAdaptive);
        let adaptive = |stepping| stepping != Stepping::Fixed && (steps.is_empty() || !fixed(stepping));
        let warnings = [
            (!steps.is_empty() && !any(&fixed), "--dt has no effect: none of these methods is raced at fixed steps"),
            (!tolerances.is_empty() && !any(&adaptive), "--tol has no effect: these methods take fixed steps here"),
        ];
        warnings.into_iter().filter_map(|(applies, warning)| applies.then_some(warning)).collect()
    }
}

/// Refuses an empty field, and two methods of one name.
pub(crate) fn check_methods(methods: &[&dyn Method]) -> Result<()> {
    let names: Vec<_> = methods.iter().map(|method| method.info().name).collect();
    match names.iter().enumerate().find(|(index, name)| names[..*index].contains(name)) {
        Some((_, name)) => Err(Error::Input(format!("two methods are named `{name}`"))),
        None if names.is_empty() => Err(Error::Input("there is no method to run".into())),
        None => Ok(()),
    }
}

/// The most work vectors that one of these methods holds.
pub(crate) fn most_work_vectors(methods: &[&dyn Method]) -> usize {
    methods.iter().map(|method| method.info().work_vectors).max().unwrap_or(0)
}

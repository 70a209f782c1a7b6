//! The methods that take part in a race, and how soon a slow one is stopped.

use wigner_integrators::{Family, Info, Method, Stepping};

use super::hint::Hint;
use super::rules::Race;
use crate::problem::Problem;
use crate::race::trial::yardstick::By;
use crate::{Error, Result};

/// A field of more methods than this is always pruned.
pub(crate) const LARGE_FIELD: usize = 16;

/// The limits, in modelled seconds, on a method that is behind the leader.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pruning {
    /// A run may cost so many times the leader's, and at least so much.
    pub run_factor: f64,
    pub least_run_s: f64,
    /// The same for all runs of the method's search together.
    pub search_factor: f64,
    pub least_search_s: f64,
    /// The most that the searches of all methods from one start may cost.
    pub contest_s: f64,
    /// Whether the reference's loosest run is the leader until a method does better.
    pub reference_leads: bool,
}

impl Pruning {
    /// Only single runs are limited, to this many times the leader's cost.
    pub const fn of_runs(run_factor: f64) -> Self {
        let unlimited = f64::INFINITY;
        Self {
            run_factor,
            least_run_s: 0.02,
            search_factor: unlimited,
            least_search_s: unlimited,
            contest_s: unlimited,
            reference_leads: false,
        }
    }

    const LARGE_FIELD: Self = Self::of_runs(40.0);
    /// Fifteen methods at these limits take a few hundred times the winner's time, or some ten seconds.
    const DEFAULT_FIELD: Self = Self {
        least_run_s: 0.15,
        search_factor: 20.0,
        least_search_s: 0.6,
        reference_leads: true,
        ..Self::of_runs(8.0)
    };
}

/// The competitors under a race's rules. They need not be the race's own `methods`.
pub(crate) struct Field<'a> {
    pub race: &'a Race,
    pub methods: Vec<&'a dyn Method>,
    pub(super) pruning: Option<Pruning>,
    /// The methods that a user added to the default field. They get their whole budget, however far behind they are.
    pub(super) guests: Vec<&'static str>,
    /// Where each search begins, from a race on a smaller size of the problem.
    pub hints: &'a [Hint],
    /// The starts and the methods that are left out from them.
    pub excused: Vec<(&'a str, &'a str)>,
}

impl<'a> Field<'a> {
    /// A budget that the user gave is the only limit on a run.
    pub fn new(race: &'a Race, methods: Vec<&'a dyn Method>) -> Self {
        let prunes = methods.len() > LARGE_FIELD && race.budget.is_none() && !race.whole_ladder;
        let pruning = prunes.then_some(Pruning::LARGE_FIELD);
        Self { race, methods, pruning, guests: Vec::new(), hints: &[], excused: Vec::new() }
    }

    /// Pruned more closely, if it is the default field of a problem of unknown cost with at most a few guests.
    pub fn on(self, problem: &Problem) -> Self {
        let (default, race) = (problem.definition().default_field(), self.race);
        let (members, guests): (Vec<_>, Vec<_>) =
            self.methods.iter().map(|method| method.info().name).partition(|name| default.contains(name));
        let is_default = members.len() == default.len() && 2 * guests.len() <= default.len();
        if is_default && !problem.states_prices() && race.budget.is_none() && !race.whole_ladder {
            Self { pruning: Some(Pruning::DEFAULT_FIELD), guests, ..self }
        } else {
            self
        }
    }

    pub fn pruned(self, pruning: Pruning) -> Self {
        Self { pruning: Some(pruning), ..self }
    }

    /// The places of the methods in the order in which they run. Pruning needs a good leader early.
    pub(super) fn running_order(&self, problem: &Problem, is_stiff: bool) -> Vec<usize> {
        let even = |info: Info| match (info.family(), is_stiff) {
            (Family::Imex, _) => 1,
            (Family::Split, _) if info.order > Some(1) => 2,
            (Family::Implicit, true) | (Family::Explicit, false) => 3,
            _ => 4,
        };
        let uneven = |info: Info| match (info.family(), is_stiff) {
            _ if info.interpreted => 5,
            (Family::Implicit, true) if info.takes_singular_mass => 0,
            (Family::Explicit, false) if info.stepping != Stepping::Fixed => 0,
            (Family::Imex, _) => 1,
            (Family::Implicit, _) => 2,
            (Family::Explicit, _) if info.stepping != Stepping::Fixed => 3,
            _ => 4,
        };
        let mut order: Vec<usize> = (0..self.methods.len()).collect();
        if self.pruning.is_some() {
            let key = |info| if problem.known().even_steps { even(info) } else { uneven(info) };
            order.sort_by_key(|&index| key(self.methods[index].info()));
        }
        order
    }

    /// A warning for each kind of setting that no method will take, and for work that cannot be counted.
    pub fn warnings(&self) -> Vec<&'static str> {
        let Race { steps, tolerances, by, .. } = self.race;
        let any = |takes: &dyn Fn(Stepping) -> bool| self.methods.iter().any(|method| takes(method.info().stepping));
        let fixed = |stepping| matches!(stepping, Stepping::Fixed | Stepping::FixedOrAdaptive);
        let adaptive = |stepping| stepping != Stepping::Fixed && (steps.is_empty() || !fixed(stepping));
        let warnings = [
            (!steps.is_empty() && !any(&fixed), "--dt has no effect: none of these methods is raced at fixed steps"),
            (!tolerances.is_empty() && !any(&adaptive), "--tol has no effect: these methods take fixed steps here"),
            (
                *by == By::Work && self.methods.iter().any(|method| method.info().interpreted),
                "the work of a method in Python is its calls and steps alone, without any linear algebra of its own",
            ),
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

//! The methods that take part in a race, and how soon a slow one is stopped.

use wigner_integrators::{Family, Info, Method, Stepping};

use super::rules::Race;
use crate::problem::Problem;
use crate::race::policy::{POLICY, Pruning, Prunings};
use crate::race::record::Results;
use crate::race::reference::Reference;
use crate::race::trial::yardstick::By;
use crate::{Error, Result};

/// The competitors under a race's rules. They need not be the race's own `methods`.
pub(crate) struct Field<'a> {
    pub race: &'a Race,
    pub methods: Vec<&'a dyn Method>,
    pub(super) pruning: Option<Pruning>,
    /// The methods that a user added to the default field. They get their whole budget, however far behind they are.
    pub(super) unpruned: Vec<&'static str>,
    /// The race at the last size of a scaling, whose best runs tell where each search begins.
    pub last_size: Option<&'a Results>,
    /// The starts and the methods that are left out from them.
    pub skipped: Vec<(&'a str, &'a str)>,
}

impl<'a> Field<'a> {
    /// Without pruning.
    pub fn new(race: &'a Race, methods: Vec<&'a dyn Method>) -> Self {
        Self { race, methods, pruning: None, unpruned: Vec::new(), last_size: None, skipped: Vec::new() }
    }

    /// Pruned if it is large, or is the default field of a problem of unknown cost with at most a few methods more.
    ///
    /// A budget that the user gave is the only limit on a run, and the whole ladder needs every method's.
    pub fn on(self, problem: &Problem) -> Self {
        let default = problem.definition().default_field();
        let (members, added): (Vec<_>, Vec<_>) =
            self.methods.iter().map(|method| method.info().name).partition(|name| default.contains(name));
        let is_default = members.len() == default.len() && 2 * added.len() <= default.len();
        match self.methods.len() {
            _ if self.race.budget.is_some() || self.race.whole_ladder => self,
            _ if is_default && !problem.states_prices() => {
                let Prunings { default_field, large_problem, .. } = POLICY.pruning;
                Self { unpruned: added, ..self.pruned(if problem.is_large() { large_problem } else { default_field }) }
            }
            count if count >= POLICY.pruning.large_from => self.pruned(POLICY.pruning.large_field),
            _ => self,
        }
    }

    pub fn pruned(self, pruning: Pruning) -> Self {
        Self { pruning: Some(pruning), ..self }
    }

    /// The places of the methods in the order in which they run. Pruning needs a good leader early.
    pub(super) fn running_order(&self, reference: &Reference) -> Vec<usize> {
        let is_stiff = reference.is_stiff();
        // The reference of a large problem has found out whether solves pay.
        let likely: &[&str] = match reference.method_name() {
            _ if !reference.runner().problem.is_large() || !is_stiff => &[],
            "rock4" => &["rkc", "rock4", "bdf"],
            _ => &["bdf", "rkc", "cvode-bdf"],
        };
        let place = |info: Info| likely.iter().position(|&name| name == info.name).unwrap_or(likely.len());
        let turn = |info: Info| match (info.family(), is_stiff) {
            _ if info.interpreted => 5,
            (Family::Implicit, true) if info.takes_singular_mass => 0,
            (Family::Imex, _) => 1,
            (Family::Explicit, false) if info.stepping != Stepping::Fixed => 1,
            (Family::Implicit, _) => 2,
            (Family::Explicit, _) if info.stepping != Stepping::Fixed => 3,
            _ => 4,
        };
        let mut order: Vec<usize> = (0..self.methods.len()).collect();
        if self.pruning.is_some() {
            let key = |info: Info| (place(info), turn(info), info.explicit);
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

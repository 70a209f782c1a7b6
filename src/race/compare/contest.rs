//! The race from one start: each method is tuned in turn for each accuracy, and then the best runs are timed again.

use wigner_integrators::{Method, Outcome, Settings};

use super::entry::Entry;
use super::field::Field;
use super::rules::Race;
use super::tuning::Tuning;
use crate::race::policy::{POLICY, Pruning};
use crate::race::record::{Heat, Timing};
use crate::race::reference::Reference;
use crate::race::trial::budget::Budget;
use crate::race::trial::history::CostHistory;
use crate::race::trial::load::Load;
use crate::race::trial::runner::{Runner, Underway};
use crate::text::rounded;
use crate::{Error, Result, interrupt};

pub(super) struct Contest<'a> {
    pub field: &'a Field<'a>,
    pub race: &'a Race,
    /// The accuracy that is being searched for.
    pub accuracy: f64,
    pub runner: Runner<'a>,
    pub reference: Reference<'a>,
    pub runs: &'a mut Vec<Timing>,
    /// The budget of a run of the search, before any pruning.
    pub budget: Budget,
    /// The limit on the method that is being tuned.
    pub pruning: Option<Pruning>,
    /// Set when an entrant has shown the reference to be wrong, which voids every run so far.
    pub reference_moved: bool,
    /// The cost of the cheapest run so far that reached the accuracy.
    leader_s: f64,
    /// How the cost of the cheapest such run of the field grew, with all that it cost.
    leading: Option<(CostHistory, f64)>,
    finished: &'a mut dyn FnMut(&Timing) -> Result<()>,
}

/// Whether it was the race's time limit that ended some work, and not the user.
pub(super) fn is_time_limit(error: &Error) -> bool {
    *error == Error::Interrupted && !interrupt::requested()
}

impl<'a> Contest<'a> {
    pub fn new(
        field: &'a Field<'a>,
        reference: Reference<'a>,
        runs: &'a mut Vec<Timing>,
        finished: &'a mut dyn FnMut(&Timing) -> Result<()>,
    ) -> Self {
        let (race, runner, pruning) = (field.race, reference.runner(), field.pruning);
        let patience = if race.whole_ladder { POLICY.budget.whole_ladder } else { 1.0 };
        let usual = reference.budget(Budget::unlimited(&runner), patience);
        let budget = usual.of(usual.seconds.max(pruning.map_or(0.0, |limit| limit.least_run_s))).or_given(race.budget);
        let (accuracy, leader_s, reference_moved) = (race.tightest_accuracy(), f64::INFINITY, false);
        Self {
            field,
            race,
            accuracy,
            runner,
            reference,
            runs,
            budget,
            pruning,
            reference_moved,
            leader_s,
            leading: None,
            finished,
        }
    }

    /// Tunes each method, times them in turn, and ranks them at each accuracy. An `earlier` heat tells where to begin.
    ///
    /// At the time limit it ranks what it has, and gives false beside the heats.
    pub fn run(mut self, earlier: Option<&Heat>, load: &mut Load, progress: &dyn Fn(f64)) -> Result<(Vec<Heat>, bool)> {
        let (mut entries, mut heats) = (Vec::new(), Vec::new());
        let raced = self.tune_all(&mut entries, &mut heats, earlier, load, progress);
        let complete = match raced.and_then(|()| self.repeat(&entries, load)) {
            Err(error) if is_time_limit(&error) => false,
            other => other.map(|()| true)?,
        };
        let (accuracies, by, problem) = (self.race.ranked_at(), self.race.by, self.runner.problem);
        heats.resize(accuracies.len(), self.limits());
        let ranked = |(accuracy, limits): (f64, Heat)| {
            let mut heat = Heat {
                initial: self.runner.start.name.clone(),
                accuracy,
                reference: Some(self.reference.describe()),
                reference_error: Some(self.reference.error),
                short_feature: self.reference.has_short_feature,
                standings: entries.iter().map(|entry| entry.standing(self.runs, accuracy, by, problem)).collect(),
                ..limits
            };
            heat.rank(by);
            heat
        };
        Ok((accuracies.into_iter().zip(heats).map(ranked).collect(), complete))
    }

    /// A heat with only the limit on a run, as the search for one accuracy ends.
    fn limits(&mut self) -> Heat {
        self.pruning = self.field.pruning;
        let seconds = self.search_budget().seconds;
        let pruned_at = self.pruning.filter(|_| seconds < self.budget.seconds).map(|pruning| {
            // Where the leader is very fast, the least limit on a run holds instead.
            Some(rounded(seconds / self.leader_s, 2))
                .filter(|&ratio| ratio > 1.1 * pruning.run_factor)
                .unwrap_or(pruning.run_factor)
        });
        Heat { budget: Some(seconds), pruned_at, ..Heat::default() }
    }

    /// Leaves an entry for each method, in the field's order, however it ends.
    ///
    /// The loosest accuracy comes first, and each search goes on from the runs of those before it.
    fn tune_all(
        &mut self,
        entries: &mut Vec<Entry>,
        heats: &mut Vec<Heat>,
        earlier: Option<&Heat>,
        load: &mut Load,
        progress: &dyn Fn(f64),
    ) -> Result<()> {
        let (methods, first_run, accuracies) = (&self.field.methods, self.runs.len(), self.race.ranked_at());
        let (order, turns) = (self.field.running_order(&self.reference), accuracies.len() * methods.len());
        'anew: loop {
            *entries = methods.iter().map(|method| Entry::new(method.info())).collect();
            heats.clear();
            self.runs.truncate(first_run);
            if self.race.whole_ladder {
                self.reference.vouch_for(POLICY.ladder.whole_depth * self.race.tightest_accuracy())?;
            }
            for (round, &accuracy) in accuracies.iter().enumerate() {
                self.aim_at(accuracy, first_run);
                for (done, &index) in order.iter().enumerate() {
                    progress((round * methods.len() + done + 1) as f64 / (turns + 2) as f64);
                    load.look_if_due();
                    self.tune(methods[index], earlier, &mut entries[index])?;
                    if std::mem::take(&mut self.reference_moved) {
                        continue 'anew;
                    }
                }
                heats.push(self.limits());
            }
            progress((turns + 1) as f64 / (turns + 2) as f64);
            return Ok(());
        }
    }

    /// Turns to another accuracy, whose leader is among the runs from `first_run` on if one of them reached it.
    ///
    /// The reference's loosest run leads until then, if its method takes part.
    fn aim_at(&mut self, accuracy: f64, first_run: usize) {
        let takes_part = self.field.methods.iter().any(|method| method.info().name == self.reference.method_name());
        let reference_s = if takes_part { self.reference.cost_s() } else { f64::INFINITY };
        let hits = self.runs[first_run..].iter().filter(|run| run.hits(accuracy));
        self.leading = None;
        (self.accuracy, self.leader_s) = (accuracy, hits.map(|run| run.spent_s).fold(reference_s, f64::min));
    }

    fn tune(&mut self, method: &dyn Method, earlier: Option<&Heat>, entry: &mut Entry) -> Result<()> {
        let name = method.info().name;
        if self.field.skipped.contains(&(&self.runner.start.name, name)) {
            entry.skipped = Some("it was left out".into());
        }
        self.pruning = self.field.pruning.filter(|_| !self.field.unpruned.contains(&name));
        let before = |run: &&Timing| run.method == name && earlier.is_some_and(|heat| heat.initial == run.initial);
        let before: Vec<Timing> = self.runs.iter().filter(before).cloned().collect();
        Tuning::tune(self, method, &before, entry)
    }

    /// This method's best runs from this start, at the last size of a scaling.
    pub fn hints(&self, method: &'static str) -> impl Iterator<Item = &'a Timing> + use<'a> {
        let initial = &self.runner.start.name;
        self.field.last_size.into_iter().flat_map(move |race| race.hints(initial, method))
    }

    pub fn record(&mut self, run: Timing) -> Result<()> {
        if run.hits(self.accuracy) {
            self.leader_s = self.leader_s.min(run.spent_s);
        }
        (self.finished)(&run)?;
        self.runs.push(run);
        Ok(())
    }

    pub fn note_pace(&mut self, run: &Timing, history: &CostHistory) {
        if run.hits(self.accuracy) && self.leading.as_ref().is_none_or(|leading| run.spent_s < leading.1) {
            self.leading = Some((history.clone(), run.spent_s));
        }
    }

    /// On a large problem, the leader's history and the factor by which a run may trail it.
    pub fn pace(&self) -> Option<(&CostHistory, f64)> {
        let (pruning, (history, cost_s)) = (self.pruning?, self.leading.as_ref()?);
        let factor = pruning.run_factor.max(pruning.least_run_s / cost_s);
        self.runner.problem.is_large().then_some((history, factor))
    }

    /// A few steps, so that the first timing pays for no cold cache, sleeping thread or table of coefficients.
    pub fn warm_up(&self, method: &dyn Method, settings: &Settings) -> Result<Outcome> {
        let (mut settings, budget) = (settings.clone(), self.search_budget());
        settings.budget = self.budget.wall();
        let go_on = |now: &Underway| {
            now.steps < POLICY.timing.warm_up_steps[usize::from(self.runner.problem.is_large())]
                && now.modelled_s(&budget.prices) < 0.1 * budget.seconds
        };
        Ok(self.runner.run("warming up", method, &settings, go_on)?.0)
    }

    /// The budget of one run. In a pruned field, it shrinks as the leader improves.
    pub fn search_budget(&self) -> Budget {
        self.budget.of(self.budget.seconds.min(self.pruned_s()))
    }

    /// What all runs of the present method's search may cost.
    pub fn search_allowance_s(&self) -> f64 {
        self.pruning.map_or(1.0, |limit| limit.search_runs) * self.pruned_s()
    }

    /// A run that costs this much is not worth the last few percent.
    pub fn far_behind_s(&self) -> f64 {
        (POLICY.pruning.far_behind * self.leader_s).max(POLICY.pruning.never_far_behind_s)
    }

    pub fn given_budget(&self) -> Budget {
        self.default_budget(POLICY.budget.given_setting).or_given(self.race.budget)
    }

    pub fn default_budget(&self, patience: f64) -> Budget {
        self.reference.budget(self.budget, patience)
    }

    fn pruned_s(&self) -> f64 {
        self.pruning.map_or(f64::INFINITY, |limit| rounded(limit.run_factor * self.leader_s, 2).max(limit.least_run_s))
    }
}

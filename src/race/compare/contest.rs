//! The race from one start: each method is tuned in turn for each accuracy, and then the best runs are timed again.

use std::time::Duration;

use wigner_integrators::{Method, Outcome, Settings, Status};

use super::field::{Field, Pruning};
use super::hint::Hint;
use super::rules::Race;
use super::standings::{Entry, Heat, rank};
use super::tuning::Tuning;
use crate::race::reference::Reference;
use crate::race::trial::budget::Budget;
use crate::race::trial::load::Load;
use crate::race::trial::measure::Measure;
use crate::race::trial::runner::{Runner, Sampling};
use crate::race::trial::timing::Timing;
use crate::race::trial::yardstick::By;
use crate::text::rounded;
use crate::{Error, Result, interrupt};

/// The whole ladder asks the reference to vouch for this share of the accuracy.
const LADDER_DEPTH: f64 = 1e-4;
/// The default budget is this many times longer on the whole ladder, and for a setting that the user chose.
const LADDER_PATIENCE: f64 = 4.0;
const CHOSEN_PATIENCE: f64 = 10.0;
const USUAL_REPEATS: usize = 5;
/// The timings of every run of a whole ladder, if its runs together take longer than so many seconds.
const LONG_LADDER_REPEATS: usize = 3;
const LONG_LADDER_S: f64 = 5.0;
/// A run shorter than this would show the caches that the method before it left cold.
const BRIEF_S: f64 = 0.01;
/// No run that costs less than this counts as far behind.
const NEVER_FAR_BEHIND_S: f64 = 0.002;
/// Of what is left for a contest, a method may take this many times an even share, since the likely winners run first.
const SHARES: f64 = 2.5;
/// However small its share, a run may cost this many times the leader's, so that a better method is still found.
const ALWAYS_FINISHES: f64 = 1.3;

/// The longest that a run may take, and how many times the leader's cost that is if the field is pruned.
type Limit = (Duration, Option<f64>);

pub(super) struct Contest<'a> {
    pub race: &'a Race,
    /// The accuracy that is being searched for.
    pub accuracy: f64,
    pub runner: Runner<'a>,
    pub reference: Reference<'a>,
    pub runs: &'a mut Vec<Timing>,
    /// The budget of a run of the search, before any pruning.
    pub budget: Budget,
    /// The limits on the method that is being tuned.
    pub pruning: Option<Pruning>,
    /// Set when an entrant has shown the reference to be wrong, which voids every run so far.
    pub reference_moved: bool,
    field: &'a Field<'a>,
    /// The cost of the cheapest run so far that reached the accuracy.
    leader_s: f64,
    /// What the searches so far have cost, and the present method's share of what may still be spent.
    spent_s: f64,
    share_s: f64,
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
        let (race, runner) = (field.race, reference.runner);
        let patience = if race.whole_ladder { LADDER_PATIENCE } else { 1.0 };
        let usual = reference.budget(Budget::unlimited(&runner), patience);
        let least_s = field.pruning.map_or(0.0, |pruning| pruning.least_run_s);
        let budget = usual.of(usual.seconds.max(least_s)).or_given(race.budget);
        let (pruning, leader_s, spent_s, share_s) = (field.pruning, f64::INFINITY, 0.0, f64::INFINITY);
        Self {
            field,
            race,
            accuracy: race.accuracy,
            runner,
            reference,
            runs,
            budget,
            pruning,
            reference_moved: false,
            leader_s,
            spent_s,
            share_s,
            finished,
        }
    }

    /// Tunes each method, times them in turn, and ranks them at each accuracy. An `earlier` heat tells where to begin.
    ///
    /// At the time limit it ranks what it has, and gives false beside the heats.
    pub fn run(mut self, earlier: Option<&Heat>, load: &mut Load, progress: &dyn Fn(f64)) -> Result<(Vec<Heat>, bool)> {
        let (mut entries, mut limits) = (Vec::new(), Vec::new());
        let raced = self.tune_all(&mut entries, &mut limits, earlier, load, progress);
        let complete = match raced.and_then(|()| self.repeat(&entries, load)) {
            Err(error) if is_time_limit(&error) => false,
            other => other.map(|()| true)?,
        };
        let accuracies = self.race.accuracies();
        limits.resize(accuracies.len(), self.limit());
        let heat = |(accuracy, (budget, pruned_at))| Heat {
            initial: self.runner.start.name.clone(),
            accuracy,
            reference: self.reference.describe(),
            reference_error: self.reference.error,
            budget,
            pruned_at,
            standings: rank(&entries, self.runs, accuracy, self.race.by),
            has_short_feature: self.reference.has_short_feature,
        };
        Ok((accuracies.into_iter().zip(limits).map(heat).collect(), complete))
    }

    /// The limit on a run as the search for one accuracy ends.
    fn limit(&mut self) -> Limit {
        self.pruning = self.field.pruning;
        let seconds = self.search_budget().seconds;
        let pruned_at = self.pruning.filter(|_| seconds < self.budget.seconds).map(|pruning| {
            // Where the leader is very fast, the least limit on a run holds instead.
            Some(rounded(seconds / self.leader_s, 2))
                .filter(|&ratio| ratio > 1.1 * pruning.run_factor)
                .unwrap_or(pruning.run_factor)
        });
        (Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX), pruned_at)
    }

    /// Leaves an entry for each method, in the field's order, however it ends.
    ///
    /// The loosest accuracy comes first, and each search goes on from the runs of those before it.
    fn tune_all(
        &mut self,
        entries: &mut Vec<Entry>,
        limits: &mut Vec<Limit>,
        earlier: Option<&Heat>,
        load: &mut Load,
        progress: &dyn Fn(f64),
    ) -> Result<()> {
        let (methods, first_run, accuracies) = (&self.field.methods, self.runs.len(), self.race.accuracies());
        let order = self.field.running_order(self.runner.problem, self.reference.is_stiff());
        let turns = accuracies.len() * methods.len();
        'anew: loop {
            *entries = methods.iter().map(|method| Entry::new(method.info().name)).collect();
            limits.clear();
            self.runs.truncate(first_run);
            if self.race.whole_ladder {
                self.reference.vouch_for(LADDER_DEPTH * self.race.tightest_accuracy())?;
            }
            for (round, &accuracy) in accuracies.iter().enumerate() {
                self.aim_at(accuracy, first_run);
                for (done, &index) in order.iter().enumerate() {
                    progress((round * methods.len() + done + 1) as f64 / (turns + 2) as f64);
                    load.look_if_due();
                    self.tune(methods[index], methods.len() - done, earlier, &mut entries[index])?;
                    if std::mem::take(&mut self.reference_moved) {
                        continue 'anew;
                    }
                }
                limits.push(self.limit());
            }
            progress((turns + 1) as f64 / (turns + 2) as f64);
            return Ok(());
        }
    }

    /// Turns to another accuracy, whose leader is among the runs from `first_run` on if one of them reached it.
    fn aim_at(&mut self, accuracy: f64, first_run: usize) {
        let reference_leads = self.field.pruning.is_some_and(|pruning| pruning.reference_leads);
        let reference_s = if reference_leads { self.reference.cost_s() } else { f64::INFINITY };
        let hits = self.runs[first_run..].iter().filter(|run| run.hits(accuracy));
        (self.accuracy, self.leader_s) = (accuracy, hits.map(|run| run.spent_s).fold(reference_s, f64::min));
    }

    /// Tunes the next of so many `waiting` methods.
    fn tune(&mut self, method: &dyn Method, waiting: usize, earlier: Option<&Heat>, entry: &mut Entry) -> Result<()> {
        let name = method.info().name;
        if self.field.excused.contains(&(&self.runner.start.name, name)) {
            entry.skipped = Some("it was left out".into());
        }
        self.pruning = self.field.pruning.filter(|_| !self.field.guests.contains(&name));
        let left_s = self
            .pruning
            .map_or(f64::INFINITY, |pruning| (pruning.contest_s - self.spent_s).max(0.1 * pruning.contest_s));
        self.share_s = left_s * (SHARES / waiting as f64).min(1.0);
        let before = |run: &&Timing| run.method == name && earlier.is_some_and(|heat| heat.initial == run.initial);
        let before: Vec<Timing> = self.runs.iter().filter(before).cloned().collect();
        Tuning::tune(self, method, &before, entry)
    }

    /// What the race at the last size found for this method from this start.
    pub fn hints(&self, method: &'static str) -> impl Iterator<Item = &'a Hint> + use<'a> {
        let initial = &self.runner.start.name;
        self.field.hints.iter().filter(move |hint| hint.method == method && hint.initial == *initial)
    }

    pub fn record(&mut self, run: Timing) -> Result<()> {
        if run.hits(self.accuracy) {
            self.leader_s = self.leader_s.min(run.spent_s);
        }
        self.spent_s += run.spent_s;
        (self.finished)(&run)?;
        self.runs.push(run);
        Ok(())
    }

    /// A few steps, so that the first timing pays for no cold cache, sleeping thread or table of coefficients.
    pub fn warm_up(&self, method: &dyn Method, settings: &Settings) -> Result<Outcome> {
        let (mut settings, budget) = (settings.clone(), self.search_budget());
        settings.budget = self.budget.wall();
        let go_on = |now: &crate::race::trial::runner::Underway| {
            now.steps < 8 && now.modelled_s(&budget.prices) < 0.1 * budget.seconds
        };
        Ok(self.runner.run("warming up", method, &settings, Sampling::None, go_on)?.0)
    }

    /// Times runs again in rounds, each method in turn, so that a slow spell of the machine falls on all alike.
    fn repeat(&mut self, entries: &[Entry], load: &mut Load) -> Result<()> {
        self.pruning = self.field.pruning;
        let at = |accuracy| entries.iter().flat_map(|entry| entry.contenders(self.runs, accuracy)).collect();
        let contenders: Vec<Vec<usize>> = self.race.accuracies().into_iter().map(at).collect();
        let (alike, mut queue) = (self.timings_for_all(), Vec::new());
        let wanted = |index| alike.or_else(|| contenders.iter().map(|heat| self.timings_wanted(index, heat)).max());
        for (entry, &method) in entries.iter().zip(&self.field.methods) {
            let finished = entry.runs.iter().filter(|&&index| self.runs[index].outcome.status == Status::Ok);
            queue.extend(finished.map(|&index| (index, method, wanted(index).unwrap_or(1))));
        }
        // The runs that decide a ranking are timed back to back.
        queue.sort_by_key(|(index, ..)| contenders.iter().position(|heat| heat.contains(index)).unwrap_or(usize::MAX));
        for round in 1..queue.iter().map(|&(.., wanted)| wanted).max().unwrap_or(0) {
            load.look_if_due();
            for &(index, method, _) in queue.iter().filter(|&&(.., wanted)| round < wanted) {
                let settings =
                    self.runs[index].solver_choice().applied_to(self.runner.settings(self.runs[index].control));
                if self.runs[index].wall_s() < BRIEF_S {
                    self.warm_up(method, &settings)?;
                }
                let (outcome, _) = self.runner.run("repeating", method, &settings, Sampling::None, |_| true)?;
                if outcome.status == Status::Ok {
                    self.runs[index].add_repeat(outcome);
                }
            }
        }
        Ok(())
    }

    /// The timings of every run that finishes, if all get the same.
    ///
    /// The best of several timings is lower than a single one, so a whole ladder's curves would zigzag if they mixed them.
    fn timings_for_all(&self) -> Option<usize> {
        let of_earlier_starts = self.runs.iter().map(|run| run.walls_s.len()).max().filter(|&timings| timings > 1);
        let is_long = self.runs.iter().map(|run| run.spent_s).sum::<f64>() > LONG_LADDER_S;
        let on_the_ladder = of_earlier_starts.unwrap_or(if is_long { LONG_LADDER_REPEATS } else { USUAL_REPEATS });
        self.race
            .repeats
            .or(self.race.whole_ladder.then_some(on_the_ladder))
            .or((self.race.by == By::Work).then_some(1))
    }

    /// Each run may spend a share of the default budget on repeats: more if it may rank, and most in a close contest.
    fn timings_wanted(&self, index: usize, contenders: &[usize]) -> usize {
        let (run, budget_s) = (&self.runs[index], self.default_budget(1.0).seconds.min(self.search_allowance_s()));
        let affordable = |share: f64| (share * budget_s / run.wall_s()) as usize;
        let rival = |&other: &usize| {
            self.runs[other].method != run.method && (0.75..1.33).contains(&(self.runs[other].wall_s() / run.wall_s()))
        };
        let fastest_s = contenders.iter().map(|&other| self.runs[other].wall_s()).fold(f64::INFINITY, f64::min);
        // Taking samples disturbs the first timing.
        let least = if self.race.measure == Measure::Final { 1 } else { 2 };
        match contenders.contains(&index) {
            true if run.wall_s() < 1.5 * fastest_s => affordable(0.12).clamp(3, USUAL_REPEATS),
            true if run.wall_s() < 5.0 * fastest_s && contenders.iter().any(rival) => {
                affordable(0.12).clamp(2, USUAL_REPEATS)
            }
            _ if self.pruning.is_some() && !contenders.contains(&index) => 1,
            true => affordable(0.06).clamp(least, USUAL_REPEATS),
            false => affordable(0.005).clamp(1, USUAL_REPEATS),
        }
    }

    /// The budget of one run. In a pruned field, it shrinks as the leader improves.
    pub fn search_budget(&self) -> Budget {
        let limit = |pruning: Pruning| rounded(pruning.run_factor * self.leader_s, 2).max(pruning.least_run_s);
        let share_s = self.share_s.max(rounded(ALWAYS_FINISHES * self.leader_s, 2));
        self.budget.of(self.budget.seconds.min(self.pruning.map_or(f64::INFINITY, limit)).min(share_s))
    }

    /// What all runs of the present method's search may cost.
    pub fn search_allowance_s(&self) -> f64 {
        let limit =
            |pruning: Pruning| (pruning.search_factor * self.leader_s).max(pruning.least_search_s).min(self.share_s);
        self.pruning.map_or(f64::INFINITY, limit)
    }

    /// In a pruned field, a run that costs this much is not worth the last few percent.
    pub fn far_behind_s(&self) -> f64 {
        self.pruning.map_or(f64::INFINITY, |_| (2.0 * self.leader_s).max(NEVER_FAR_BEHIND_S))
    }

    pub fn chosen_budget(&self) -> Budget {
        self.default_budget(CHOSEN_PATIENCE).or_given(self.race.budget)
    }

    fn default_budget(&self, patience: f64) -> Budget {
        self.reference.budget(self.budget, patience)
    }
}

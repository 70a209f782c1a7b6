//! The race from one start: each method is tuned in turn, and then the best runs are timed again.

use std::time::Duration;

use wigner_integrators::{Family, Info, Method, Outcome, Settings, Status};

use super::field::Field;
use super::rules::Race;
use super::standings::{Entry, Heat, rank};
use super::tuning::Tuning;
use crate::Result;
use crate::race::reference::Reference;
use crate::race::trial::budget::Budget;
use crate::race::trial::load::Load;
use crate::race::trial::measure::Measure;
use crate::race::trial::runner::{Runner, Sampling};
use crate::race::trial::timing::Timing;
use crate::text::rounded;

/// The whole ladder asks the reference to vouch for this share of the accuracy.
const LADDER_DEPTH: f64 = 1e-4;
/// The default budget is this many times longer on the whole ladder, and for a setting that the user chose.
const LADDER_PATIENCE: f64 = 4.0;
const CHOSEN_PATIENCE: f64 = 10.0;
const USUAL_REPEATS: usize = 5;
/// A run shorter than this would show the caches that the method before it left cold.
const BRIEF_S: f64 = 0.01;
/// No run is pruned before it has cost this much.
const LEAST_PRUNED_S: f64 = 0.02;

pub(super) struct Contest<'a> {
    pub field: &'a Field<'a>,
    pub race: &'a Race,
    pub runner: Runner<'a>,
    pub reference: Reference<'a>,
    pub runs: &'a mut Vec<Timing>,
    /// The budget of a run of the search, before any pruning.
    pub budget: Budget,
    /// The cost of the cheapest run so far that reached the accuracy.
    leader_s: f64,
    finished: &'a mut dyn FnMut(&Timing) -> Result<()>,
}

impl<'a> Contest<'a> {
    pub fn new(
        field: &'a Field<'a>,
        reference: Reference<'a>,
        runs: &'a mut Vec<Timing>,
        finished: &'a mut dyn FnMut(&Timing) -> Result<()>,
    ) -> Self {
        let race = field.race;
        let (runner, patience) = (reference.runner, if race.whole_ladder { LADDER_PATIENCE } else { 1.0 });
        let budget = reference.budget(Budget::unlimited(runner.problem), patience).or_given(race.budget);
        Self { field, race, runner, reference, runs, budget, leader_s: f64::INFINITY, finished }
    }

    /// Tunes each method, times them in turn, and ranks them. An `earlier` heat tells where to begin.
    pub fn run(mut self, earlier: Option<&Heat>, load: &mut Load, progress: &dyn Fn(f64)) -> Result<Heat> {
        if self.race.whole_ladder {
            self.reference.vouch_for(LADDER_DEPTH * self.race.accuracy)?;
        }
        let methods = &self.field.methods;
        let mut order: Vec<usize> = (0..methods.len()).collect();
        if self.field.pruning.is_some() {
            order.sort_by_key(|&index| self.running_order(methods[index].info()));
        }
        let mut entries = Vec::new();
        for (done, &index) in order.iter().enumerate() {
            progress((done + 1) as f64 / (methods.len() + 2) as f64);
            load.look_if_due();
            let name = methods[index].info().name;
            let before = |run: &&Timing| run.method == name && earlier.is_some_and(|heat| heat.initial == run.initial);
            let before: Vec<Timing> = self.runs.iter().filter(before).cloned().collect();
            entries.push((index, Tuning::tune(&mut self, methods[index], &before)?));
        }
        entries.sort_by_key(|(index, _)| *index);
        let entries: Vec<Entry> = entries.into_iter().map(|(_, entry)| entry).collect();
        progress((methods.len() + 1) as f64 / (methods.len() + 2) as f64);
        self.repeat(&entries, load)?;
        Ok(Heat {
            initial: self.runner.start.name.clone(),
            reference: self.reference.describe(),
            reference_error: self.reference.error,
            budget: Duration::try_from_secs_f64(self.search_budget().seconds).unwrap_or(Duration::MAX),
            pruned_at: self.field.pruning.filter(|_| self.search_budget().seconds < self.budget.seconds),
            standings: rank(&entries, self.runs, self.race.accuracy),
        })
    }

    /// Pruning needs a good leader early, so the likely winners go first.
    fn running_order(&self, info: Info) -> u8 {
        match (info.family(), self.reference.is_stiff()) {
            // Uneven steps hint at stiffness, even with an explicit reference, and a multistep method copes with that.
            (Family::Implicit, _) if info.order.is_none() && !self.runner.problem.known().even_steps => 0,
            (Family::Imex, _) => 1,
            (Family::Split, _) if info.order > Some(1) => 2,
            (Family::Implicit, true) | (Family::Explicit, false) => 3,
            _ => 4,
        }
    }

    /// Adds a run that used so much of its budget.
    pub fn record(&mut self, run: Timing, cost_s: f64) -> Result<()> {
        if run.hits(self.race.accuracy) {
            self.leader_s = self.leader_s.min(cost_s);
        }
        (self.finished)(&run)?;
        self.runs.push(run);
        Ok(())
    }

    /// A few steps, so that the first timing pays for no cold cache, sleeping thread or table of coefficients.
    pub fn warm_up(&self, method: &dyn Method, settings: &Settings) -> Result<Outcome> {
        let mut settings = settings.clone();
        settings.budget = self.budget.wall();
        Ok(self.runner.run("warming up", method, &settings, Sampling::None, |now| now.steps < 8)?.0)
    }

    /// Times runs again in rounds, each method in turn, so that a slow spell of the machine falls on all alike.
    fn repeat(&mut self, entries: &[Entry], load: &mut Load) -> Result<()> {
        let contenders: Vec<_> = entries.iter().flat_map(|e| e.contenders(self.runs, self.race.accuracy)).collect();
        let mut queue = Vec::new();
        for (entry, method) in entries.iter().zip(&self.field.methods) {
            let finished = entry.runs.clone().filter(|&index| self.runs[index].outcome.status == Status::Ok);
            queue.extend(finished.map(|index| (index, method, self.timings_wanted(index, &contenders))));
        }
        // The runs that decide the ranking are timed back to back.
        queue.sort_by_key(|(index, ..)| !contenders.contains(index));
        for round in 1..queue.iter().map(|&(.., wanted)| wanted).max().unwrap_or(0) {
            load.look_if_due();
            for &(index, method, _) in queue.iter().filter(|&&(.., wanted)| round < wanted) {
                let mut settings = self.runner.settings(self.runs[index].control);
                settings.preconditioning = self.runs[index].preconditioning.unwrap_or_default();
                if self.runs[index].wall_s() < BRIEF_S {
                    self.warm_up(*method, &settings)?;
                }
                let (outcome, _) = self.runner.run("repeating", *method, &settings, Sampling::None, |_| true)?;
                if outcome.status == Status::Ok {
                    self.runs[index].add_repeat(outcome);
                }
            }
        }
        Ok(())
    }

    /// Each run may spend a share of the default budget on repeats: more if it may rank, and most in a close contest.
    fn timings_wanted(&self, index: usize, contenders: &[usize]) -> usize {
        let run = &self.runs[index];
        let affordable = |share: f64| (share * self.default_budget(1.0).seconds / run.wall_s()) as usize;
        let rival = |&other: &usize| {
            self.runs[other].method != run.method && (0.75..1.33).contains(&(self.runs[other].wall_s() / run.wall_s()))
        };
        let fastest_s = contenders.iter().map(|&other| self.runs[other].wall_s()).fold(f64::INFINITY, f64::min);
        // Taking samples disturbs the first timing.
        let least = if self.race.measure == Measure::Final { 1 } else { 2 };
        self.race.repeats.unwrap_or(match contenders.contains(&index) {
            true if run.wall_s() < 1.5 * fastest_s => affordable(0.12).clamp(3, USUAL_REPEATS),
            true if run.wall_s() < 5.0 * fastest_s && contenders.iter().any(rival) => {
                affordable(0.12).clamp(2, USUAL_REPEATS)
            }
            _ if self.field.pruning.is_some() && !contenders.contains(&index) => 1,
            true => affordable(0.06).clamp(least, USUAL_REPEATS),
            false => affordable(0.005).clamp(1, USUAL_REPEATS),
        })
    }

    /// In a large field, it shrinks as the leader improves.
    pub fn search_budget(&self) -> Budget {
        let pruned_s = self.field.pruning.map_or(f64::INFINITY, |factor| rounded(factor * self.leader_s, 2));
        self.budget.of(self.budget.seconds.min(pruned_s.max(LEAST_PRUNED_S)))
    }

    /// In a large field, a run that costs this much is not worth the last few percent.
    pub fn far_behind_s(&self) -> f64 {
        self.field.pruning.map_or(f64::INFINITY, |_| (2.0 * self.leader_s).max(0.1 * LEAST_PRUNED_S))
    }

    pub fn chosen_budget(&self) -> Budget {
        self.default_budget(CHOSEN_PATIENCE).or_given(self.race.budget)
    }

    fn default_budget(&self, patience: f64) -> Budget {
        self.reference.budget(self.budget, patience)
    }
}

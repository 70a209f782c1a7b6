//! The further timings of a contest's runs.

use wigner_integrators::{Method, Outcome, Status};

use super::contest::Contest;
use super::entry::Entry;
use crate::Result;
use crate::race::By;
use crate::race::policy::POLICY;
use crate::race::record::RaceStatus;
use crate::race::trial::load::Load;

/// A run that is to be timed again.
struct Repeated<'a> {
    index: usize,
    method: &'a dyn Method,
    /// With its first.
    timings: usize,
    outcomes: Vec<Outcome>,
}

impl Contest<'_> {
    /// Times runs again in rounds, each method in turn, so that a slow spell of the machine falls on all alike.
    pub(super) fn repeat(&mut self, entries: &[Entry], load: &mut Load) -> Result<()> {
        let at = |accuracy| entries.iter().flat_map(|entry| entry.contenders(self.runs, accuracy)).collect();
        let contenders: Vec<Vec<usize>> = self.race.ranked_at().into_iter().map(at).collect();
        let (alike, mut queue) = (self.timings_for_all(), Vec::new());
        let wanted = |index| alike.or_else(|| contenders.iter().map(|heat| self.timings_wanted(index, heat)).max());
        for (entry, &method) in entries.iter().zip(&self.field.methods) {
            for &index in entry.runs.iter().filter(|&&index| self.runs[index].status == RaceStatus::Ok) {
                queue.push(Repeated { index, method, timings: wanted(index).unwrap_or(1), outcomes: Vec::new() });
            }
        }
        // The runs that decide a ranking are timed back to back.
        queue.sort_by_key(|run| contenders.iter().position(|heat| heat.contains(&run.index)).unwrap_or(usize::MAX));
        let timed = (1..queue.iter().map(|run| run.timings).max().unwrap_or(0)).try_for_each(|round| {
            load.look_if_due();
            queue.iter_mut().filter(|run| round < run.timings).try_for_each(|run| self.time_again(run))
        });
        queue.iter().for_each(|run| self.runs[run.index].add_repeats(&run.outcomes));
        timed
    }

    fn time_again(&self, Repeated { index, method, outcomes, .. }: &mut Repeated) -> Result<()> {
        let run = &self.runs[*index];
        let settings = run.solver_choice().applied_to(self.reference.settings(run.control()));
        if run.wall_s < POLICY.timing.brief_s {
            self.warm_up(*method, &settings)?;
        }
        let (outcome, _) = self.runner.run("repeating", *method, &settings, |_| true)?;
        outcomes.extend(Some(outcome).filter(|outcome| outcome.status == Status::Ok));
        Ok(())
    }

    /// The timings of every run that finishes, if all get the same.
    ///
    /// The best of several timings is lower than a single one, so a whole ladder's curves would zigzag if they mixed them.
    fn timings_for_all(&self) -> Option<usize> {
        let (policy, race) = (&POLICY.timing, self.race);
        let of_earlier_starts = self.runs.iter().map(|run| run.repeats).max().filter(|&timings| timings > 1);
        let is_long = self.runs.iter().map(|run| run.spent_s).sum::<f64>() > policy.long_ladder_s;
        let on_the_ladder = of_earlier_starts.unwrap_or(if is_long { policy.least_deciding } else { policy.repeats });
        race.repeats.or(race.whole_ladder.then_some(on_the_ladder)).or((race.by == By::Work).then_some(1))
    }

    /// A run that may rank spends a share of the budget on repeats, and one that may decide the race gets some anyway.
    fn timings_wanted(&self, index: usize, contenders: &[usize]) -> usize {
        let (run, policy) = (&self.runs[index], &POLICY.timing);
        let budget_s = self.default_budget(1.0).seconds.min(self.search_allowance_s());
        let fastest_s = contenders.iter().map(|&other| self.runs[other].wall_s).fold(f64::INFINITY, f64::min);
        let least = if run.wall_s < policy.deciding * fastest_s { policy.least_deciding } else { 1 };
        let affordable = (policy.repeat_share * budget_s / run.wall_s) as usize;
        if contenders.contains(&index) { affordable.clamp(least, policy.repeats) } else { 1 }
    }
}

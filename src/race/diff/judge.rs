//! Tells a real change in one method's result from noise.

use super::{Change, DiffRow};
use crate::race::By;
use crate::race::policy::POLICY;
use crate::race::record::{Placing, RaceStatus, Stored, Timing};

pub(super) struct Judge<'a> {
    pub old: &'a Stored,
    pub new: &'a Stored,
    pub by: By,
}

impl Judge<'_> {
    pub fn row(&self, before: Placing, now: Placing) -> DiffRow {
        let kinds = kinds_counted(before).min(kinds_counted(now));
        let ratio = |before: Option<f64>, now: Option<f64>| Some(now? / before?);
        let time_ratio = ratio(before.cost(By::Time), now.cost(By::Time));
        let work_ratio = ratio(calls(before, kinds), calls(now, kinds));
        let by_work = work_ratio.map_or(Change::Same, |ratio| beyond(ratio, self.work_noise(before, now)));
        let change = match (time_ratio, before.rank, now.rank) {
            (Some(_), ..) if self.by == By::Work => by_work,
            // A change in work counts too, unless the clock speaks against it.
            (Some(ratio), ..) => match beyond(ratio, time_noise(before, now)) {
                Change::Same if beyond(ratio, 1.0) == by_work => by_work,
                by_time => by_time,
            },
            (_, Some(_), _) if !now.race.complete => Change::Gone,
            (_, _, Some(_)) if !before.race.complete => Change::New,
            (_, Some(_), _) if !self.may_be_pruned_by_chance(before, now) => Change::Worse,
            (_, _, Some(_)) if !self.may_be_pruned_by_chance(now, before) => Change::Better,
            _ => Change::Same,
        };
        DiffRow {
            time_ratio,
            work_ratio,
            old_status: Some(before.status.name().into()),
            new_status: Some(now.status.name().into()),
            ..DiffRow::of(now, change)
        }
    }

    fn work_noise(&self, before: Placing, now: Placing) -> f64 {
        match (before.race.by, now.race.by) {
            (By::Work, By::Work) if !self.differ_in("vector_isa") => POLICY.diff.exact_work,
            _ if before.heat.accuracy == now.heat.accuracy && is_unchanged(before, now) => POLICY.diff.unchanged_work,
            _ => POLICY.diff.searched_work,
        }
    }

    fn differ_in(&self, key: &str) -> bool {
        self.old.provenance.difference(&self.new.provenance, key).is_some()
    }

    /// Whether a budget on the clock, or another version's limits, explain that a method is `ranked` in one race and
    /// `stopped` in the other.
    fn may_be_pruned_by_chance(&self, ranked: Placing, stopped: Placing) -> bool {
        let budget = self.old.provenance.option("budget");
        let by_clock = [ranked.race.by, stopped.race.by].contains(&By::Time) && budget.is_some();
        let is_in_reach = (stopped.projected_s.or(stopped.least_s).zip(ranked.cost(By::Time)))
            .is_none_or(|(projected_s, wall_s)| projected_s < POLICY.diff.beyond_pruning * wall_s);
        (by_clock || self.differ_in("version") && !self.new.provenance.states_prices())
            && budget == self.new.provenance.option("budget")
            && [RaceStatus::OverBudget, RaceStatus::Dropped].contains(&stopped.status)
            && ranked.times_best.is_some_and(|behind| behind > POLICY.diff.may_be_pruned)
            && is_in_reach
    }
}

/// The runs of a method from one start that came to the end.
fn finished(Placing { race, heat, standing }: Placing<'_>) -> impl Iterator<Item = &Timing> {
    race.runs.iter().filter(|run| run.initial == heat.initial && run.method == standing.method && run.error.is_some())
}

/// How many of the kinds of [`calls`] its table holds. Those of version 0.1 that lack one also lack `steps` or `work`.
fn kinds_counted(placing: Placing) -> usize {
    placing.hit().map_or(1, |run| 1 + usize::from(run.steps > 0) + usize::from(run.work > 0))
}

/// The plain sum of so many kinds of a ranked method's calls.
/// Where the clock picked its run, it is the least of all that could rank.
fn calls(placing: Placing, kinds: usize) -> Option<f64> {
    let total = |run: &Timing| {
        [run.rhs_evals, run.jac_vecs + run.part_solves, run.jacobians + run.factorisations][..kinds].iter().sum::<u64>()
    };
    let could_rank = |run: &&Timing| placing.race.by == By::Time && run.hits(placing.heat.accuracy);
    let least = finished(placing).filter(could_rank).map(total).min().unwrap_or(total(placing.hit()?));
    (least > 0).then_some(least as f64)
}

/// Whether both races ran the method at some of the same settings, and always with the same counts and error.
fn is_unchanged(before: Placing, now: Placing) -> bool {
    let setting = |run: &Timing| (run.control(), run.direct_solver(), run.preconditioner);
    let counts = |run: &Timing| (run.rhs_evals + run.jac_vecs, run.steps);
    let twin = |old: &Timing| {
        let new = finished(now).find(|new| setting(new) == setting(old))?;
        let same_error = old.error.zip(new.error).is_some_and(|(old, new)| (old - new).abs() <= 0.1 * old);
        Some(counts(old) == counts(new) && same_error)
    };
    finished(before).filter_map(twin).reduce(|all, each| all && each) == Some(true)
}

fn time_noise(before: Placing, now: Placing) -> f64 {
    let policy = &POLICY.diff;
    let spread = |placing: Placing| {
        let run = placing.hit().filter(|run| run.wall_s > policy.brief_s && run.spread_s.is_some())?;
        Some(run.relative_spread().min(policy.widest_spread))
    };
    spread(before).zip(spread(now)).map_or(policy.shaky_time, |(one, other)| policy.time * (1.0 + one.max(other)))
}

/// What a ratio of costs says, if one within this factor of 1 is noise.
fn beyond(ratio: f64, noise: f64) -> Change {
    match ratio {
        _ if ratio > noise => Change::Worse,
        _ if ratio < 1.0 / noise => Change::Better,
        _ => Change::Same,
    }
}

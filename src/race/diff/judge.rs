//! Tells a real change in one method's result from noise.

use super::{Change, DiffRow};
use crate::Result;
use crate::race::By;
use crate::race::scale::DROPPED;
use crate::race::stored::{Counts, Placing, Stored, Tried};

/// Between two races by work on the same instructions, a ratio past this is more than the slack of a search.
const EXACT_WORK: f64 = 1.05;
/// The same for any other two races, whose searches may have taken other paths.
const SEARCHED_WORK: f64 = 1.25;
/// The same if the method is seen to be unchanged, and a search that the clock could cut short has to explain it all.
const UNCHANGED_WORK: f64 = 2.0;
/// On a shared machine, two races can differ in time by this factor beyond the spread of their repeats.
const TIME: f64 = 1.75;
/// The same if a run was timed once, or is so brief that one slow spell of the machine can cover all its repeats.
const SHAKY_TIME: f64 = 2.5;
const BRIEF_S: f64 = 0.02;
/// No spread widens that by more than this share, since noise rarely hits every repeat.
const WIDEST_SPREAD: f64 = 0.2;
/// With measured prices, a method this far behind the winner may be stopped in one race and finish in the next.
const MAY_BE_PRUNED: f64 = 2.0;
/// A method that was stopped has really slowed down if it is projected to need this many times its time.
const BEYOND_PRUNING: f64 = 10.0;

/// One of the two races.
pub(super) struct Side<'a> {
    pub stored: &'a Stored,
    /// There is at least one.
    pub placings: Vec<Placing>,
    runs: Vec<Tried>,
}

impl<'a> Side<'a> {
    pub fn read(stored: &'a Stored) -> Result<Self> {
        Ok(Self { stored, placings: stored.placings()?, runs: stored.runs()? })
    }

    /// Each once, the loosest first.
    pub fn accuracies(&self) -> Vec<Option<f64>> {
        let mut all: Vec<_> = self.placings.iter().map(|placing| placing.accuracy).collect();
        all.sort_by(|a, b| b.unwrap_or(0.0).total_cmp(&a.unwrap_or(0.0)));
        all.dedup();
        all
    }

    /// The runs of a method from one start that came to the end.
    fn finished(&self, placing: &Placing) -> impl Iterator<Item = &Tried> {
        self.runs
            .iter()
            .filter(|run| run.initial == placing.initial && run.method == placing.method && run.error.is_some())
    }

    /// The work of a ranked method. Where the clock picked its run, this is the least of all that it could have picked.
    fn work(&self, placing: &Placing, with_matrices: bool) -> Option<f64> {
        let total = |counts: &Counts| {
            counts.evaluations + counts.part_solves + counts.matrices.filter(|_| with_matrices).unwrap_or(0.0)
        };
        let could_rank =
            |run: &&Tried| placing.by == By::Time && placing.accuracy.is_some_and(|accuracy| run.hits(accuracy));
        let least = self.finished(placing).filter(could_rank).map(|run| total(&run.counts)).reduce(f64::min);
        Some(least.unwrap_or(total(&placing.counts))).filter(|&work| work > 0.0 && placing.wall_s.is_some())
    }
}

pub(super) struct Judge<'a> {
    pub old: &'a Side<'a>,
    pub new: &'a Side<'a>,
    pub by: By,
}

impl Judge<'_> {
    pub fn row(&self, before: &Placing, now: &Placing) -> DiffRow {
        let with_matrices = before.counts.matrices.is_some() && now.counts.matrices.is_some();
        let ratio = |before: Option<f64>, now: Option<f64>| Some(now? / before?);
        let time_ratio = ratio(before.wall_s, now.wall_s);
        let work_ratio = ratio(self.old.work(before, with_matrices), self.new.work(now, with_matrices));
        let by_work = work_ratio.map_or(Change::Same, |ratio| beyond(ratio, self.work_noise(before, now)));
        let change = match (time_ratio, before.wall_s, now.wall_s) {
            (Some(_), ..) if self.by == By::Work => by_work,
            // A change in work counts too, unless the clock speaks against it.
            (Some(ratio), ..) => match beyond(ratio, time_noise(before, now)) {
                Change::Same if beyond(ratio, 1.0) == by_work => by_work,
                by_time => by_time,
            },
            (_, Some(_), _) if !now.complete => Change::Gone,
            (_, _, Some(_)) if !before.complete => Change::New,
            (_, Some(_), _) if !self.may_be_pruned_by_chance(before, now) => Change::Worse,
            (_, _, Some(_)) if !self.may_be_pruned_by_chance(now, before) => Change::Better,
            _ => Change::Same,
        };
        let (old_status, new_status) = (Some(before.status.clone()), Some(now.status.clone()));
        DiffRow { time_ratio, work_ratio, old_status, new_status, ..DiffRow::blank(now, change) }
    }

    fn work_noise(&self, before: &Placing, now: &Placing) -> f64 {
        let rounds_alike = self.old.stored.record.difference(&self.new.stored.record, "vector_isa").is_none();
        match (before.by, now.by) {
            (By::Work, By::Work) if rounds_alike => EXACT_WORK,
            _ if before.accuracy == now.accuracy && self.is_unchanged(before, now) => UNCHANGED_WORK,
            _ => SEARCHED_WORK,
        }
    }

    /// Whether both races ran the method at some of the same settings, and always with the same counts and error.
    fn is_unchanged(&self, before: &Placing, now: &Placing) -> bool {
        let twin = |old: &Tried| {
            let new = self.new.finished(now).find(|new| new.setting == old.setting)?;
            let same_error = old.error.zip(new.error).is_some_and(|(old, new)| (old - new).abs() <= 0.1 * old);
            Some((old.counts.evaluations, old.counts.steps) == (new.counts.evaluations, new.counts.steps) && same_error)
        };
        self.old.finished(before).filter_map(twin).reduce(|all, each| all && each) == Some(true)
    }

    /// Whether the clock alone can explain that a method is `ranked` in one race and `stopped` in the other.
    fn may_be_pruned_by_chance(&self, ranked: &Placing, stopped: &Placing) -> bool {
        let (old, new) = (&self.old.stored.record, &self.new.stored.record);
        let budget = old.option("budget");
        let by_clock = [ranked.by, stopped.by].contains(&By::Time) && (budget.is_some() || !new.had_stated_prices());
        let is_in_reach = stopped
            .projected_s
            .zip(ranked.wall_s)
            .is_none_or(|(projected_s, wall_s)| projected_s < BEYOND_PRUNING * wall_s);
        by_clock
            && budget == new.option("budget")
            && ["over-budget", DROPPED].contains(&stopped.status.as_str())
            && ranked.times_best.is_some_and(|behind| behind > MAY_BE_PRUNED)
            && is_in_reach
    }
}

fn time_noise(before: &Placing, now: &Placing) -> f64 {
    let spread = |placing: &Placing| {
        let wall_s = placing.wall_s.filter(|&wall_s| wall_s > BRIEF_S)?;
        Some((placing.spread_s? / wall_s).min(WIDEST_SPREAD))
    };
    spread(before).zip(spread(now)).map_or(SHAKY_TIME, |(one, other)| TIME * (1.0 + one.max(other)))
}

/// What a ratio of costs says, if one within this factor of 1 is noise.
fn beyond(ratio: f64, noise: f64) -> Change {
    match ratio {
        _ if ratio > noise => Change::Worse,
        _ if ratio < 1.0 / noise => Change::Better,
        _ => Change::Same,
    }
}

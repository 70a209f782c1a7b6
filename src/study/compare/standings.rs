//! From runs to a ranking.

use std::ops::Range;
use std::time::Duration;

use wigner_integrators::Status;

use super::ladder::Next;
use crate::case::brief;
use crate::study::Timing;
use crate::study::runner::{describe, describe_end, evaluations, rounded};

/// The ranking from one start.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Heat {
    /// The start's name.
    pub initial: String,
    /// Where the reference comes from, in words.
    pub reference: String,
    /// A bound on the reference's own error.
    pub reference_error: f64,
    /// The longest that a run of the search could take.
    pub budget: Duration,
    /// The fastest first, and then the methods that did not reach the accuracy.
    pub standings: Vec<Standing>,
}

/// How one method did from one start.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Standing {
    /// The method's name.
    pub method: &'static str,
    /// Its place from 1, if it reached the accuracy. Tied methods share one.
    pub rank: Option<usize>,
    /// Whether another method shares its place.
    pub tied: bool,
    /// `ok` with a rank, and otherwise `inaccurate`, `diverged`, `over-budget`, `failed` or `skipped`.
    pub status: &'static str,
    /// Its fastest run that reached the accuracy, or else its most accurate one.
    pub run: Option<Timing>,
    /// Why it has no rank.
    pub reason: Option<String>,
}

/// What one method did in a heat.
pub(super) struct Entry {
    pub method: &'static str,
    /// Its rows among all runs.
    pub runs: Range<usize>,
    /// How each of its searches ended.
    pub ends: Vec<Next>,
    pub skipped: Option<String>,
}

impl Entry {
    /// The rows that may turn out its fastest: the quickest so far, and the one of least work on each ladder.
    pub fn contenders(&self, runs: &[Timing], accuracy: f64) -> Vec<usize> {
        let hits = || self.runs.clone().filter(|&index| runs[index].error.is_some_and(|error| error <= accuracy));
        let Some(quickest) = hits().min_by_key(|&index| runs[index].outcome.wall) else { return Vec::new() };
        let least_work = |fixed: bool| {
            hits().filter(|&i| runs[i].dt().is_some() == fixed).min_by_key(|&i| evaluations(&runs[i].outcome))
        };
        let close = |&index: &usize| runs[index].wall_s() < 2.0 * runs[quickest].wall_s();
        [least_work(true), least_work(false)].into_iter().flatten().filter(close).chain([quickest]).collect()
    }

    /// The share of its time that a perfect setting might save.
    fn slack(&self) -> f64 {
        self.ends.iter().map(|end| if let Next::Found { slack } = end { *slack } else { 0.0 }).fold(0.0, f64::max)
    }

    fn unranked(&self, runs: &[Timing]) -> Standing {
        let runs = &runs[self.runs.clone()];
        let error = |run: &Timing| run.error.unwrap_or(f64::INFINITY);
        let best = runs.iter().filter(|run| error(run) < 1.0).min_by(|a, b| error(a).total_cmp(&error(b)));
        let (status, reason) = match runs.last() {
            Some(last) if self.skipped.is_none() => self.explain(runs, best, last),
            _ => ("skipped", self.skipped.clone().unwrap_or_default()),
        };
        Standing { method: self.method, rank: None, tied: false, status, run: best.cloned(), reason: Some(reason) }
    }

    fn explain(&self, runs: &[Timing], best: Option<&Timing>, last: &Timing) -> (&'static str, String) {
        let ending = |run: &Timing| match run.error {
            Some(error) => format!("error {error:.1e} at {}", describe(run.control)),
            None => format!("{} {}", describe(run.control), describe_end(&run.outcome)),
        };
        let Some(best) = best else {
            let diverged = runs.iter().rfind(|run| run.outcome.status == Status::Diverged);
            let earlier = diverged.filter(|_| last.outcome.status != Status::Diverged);
            let story: Vec<_> = earlier.into_iter().chain([last]).map(ending).collect();
            let all = if runs.len() > 1 { format!("no usable run in {}: ", runs.len()) } else { String::new() };
            return (if last.error.is_some() { "inaccurate" } else { last.status() }, all + &story.join("; "));
        };
        let needed = self.ends.iter().filter_map(|end| if let Next::TooSlow(s) = end { Some(*s) } else { None });
        match needed.reduce(f64::min) {
            Some(seconds) => {
                ("over-budget", format!("{}; would need about {} s", ending(best), brief(rounded(seconds, 1))))
            }
            None if last.error.is_none() => (last.status(), format!("{}; {}", ending(best), ending(last))),
            None => ("inaccurate", format!("at best {}", ending(best))),
        }
    }
}

/// Ranks by the fastest run that reached the accuracy.
///
/// Two neighbours are tied when their gap is within the spread of either's repeats, or within what a better setting
/// might still save the slower one.
pub(super) fn rank(entries: &[Entry], runs: &[Timing], accuracy: f64) -> Vec<Standing> {
    let (mut placed, mut unplaced) = (Vec::new(), Vec::new());
    for entry in entries {
        let hits = runs[entry.runs.clone()].iter().filter(|run| run.error.is_some_and(|error| error <= accuracy));
        match hits.min_by_key(|run| run.outcome.wall) {
            Some(run) => placed.push((run, entry.slack())),
            None => unplaced.push(entry.unranked(runs)),
        }
    }
    placed.sort_by_key(|(run, _)| run.outcome.wall);
    let too_close = |(ahead, _): &(&Timing, f64), (behind, slack): &(&Timing, f64)| {
        behind.wall_s() - ahead.wall_s() <= ahead.spread_s().max(behind.spread_s()).max(slack * behind.wall_s())
    };
    let mut standings = Vec::new();
    for group in placed.chunk_by(too_close) {
        let (rank, tied) = (Some(standings.len() + 1), group.len() > 1);
        for &(run, _) in group {
            standings.push(Standing {
                method: run.method,
                rank,
                tied,
                status: "ok",
                run: Some(run.clone()),
                reason: None,
            });
        }
    }
    unplaced.sort_by_key(|standing| (standing.status == "skipped", standing.run.is_none()));
    standings.extend(unplaced);
    standings
}

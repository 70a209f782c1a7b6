//! From runs to a ranking.

use std::ops::Range;
use std::time::Duration;

use wigner_integrators::Status;

use super::ladder::Next;
use crate::race::trial::runner::{describe, describe_end, evaluations};
use crate::race::trial::timing::Timing;
use crate::text::{brief, rounded};

/// Noise only ever adds time, so even on a busy machine the fastest repeats are rarely further off than this share.
const WIDEST_TIE: f64 = 0.4;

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
    /// How many times the leader's cost that was, if the field was pruned.
    pub pruned_at: Option<f64>,
    /// The fastest first, and then the methods that did not reach the accuracy.
    pub standings: Vec<Standing>,
    /// Whether a tight adaptive run was seen to step over a short feature of the solution.
    pub(crate) has_short_feature: bool,
}

/// How one method did from one start.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Standing {
    /// The method's name.
    pub method: &'static str,
    /// One more than the methods that are clearly faster, if it reached the accuracy.
    pub rank: Option<usize>,
    /// Whether another method's time is too close to tell apart.
    pub tied: bool,
    /// `ok` with a rank, and otherwise `inaccurate`, `diverged`, `over-budget`, `failed` or `skipped`.
    pub status: &'static str,
    /// Its fastest run that reached the accuracy, or else its most accurate one.
    pub run: Option<Timing>,
    /// Why it has no rank.
    pub reason: Option<String>,
    /// About the seconds that it would have needed, if it was stopped for its cost.
    pub projected_s: Option<f64>,
    /// Whether its runs agreed with each other on an answer that the reference refutes.
    pub(crate) settled_elsewhere: bool,
}

/// What one method did in a heat.
pub(super) struct Entry {
    pub method: &'static str,
    /// Its rows among all runs.
    pub runs: Range<usize>,
    /// How each of its searches ended.
    pub ends: Vec<Next>,
    pub skipped: Option<String>,
    pub settled_elsewhere: bool,
}

impl Entry {
    /// The entry of a method whose search has not come to its end.
    pub fn waiting(method: &'static str) -> Self {
        let skipped = Some("the time limit ended the race first".into());
        Self { method, runs: 0..0, ends: Vec::new(), skipped, settled_elsewhere: false }
    }

    /// The rows that may turn out its fastest: the quickest so far, and the one of least work on each ladder.
    pub fn contenders(&self, runs: &[Timing], accuracy: f64) -> Vec<usize> {
        let hits = || self.runs.clone().filter(|&index| runs[index].hits(accuracy));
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
        let runs: Vec<Timing> = runs[self.runs.clone()].iter().filter(|run| run.outrun_by.is_none()).cloned().collect();
        let error = |run: &Timing| run.error.unwrap_or(f64::INFINITY);
        let best = runs.iter().filter(|run| error(run) < 1.0).min_by(|a, b| error(a).total_cmp(&error(b)));
        let (status, mut reason) = match runs.last() {
            Some(last) if self.skipped.is_none() => self.explain(&runs, best, last),
            _ => ("skipped", self.skipped.clone().unwrap_or_default()),
        };
        let projected_s = self.projected_s(&runs).filter(|_| status == "over-budget");
        reason.extend(projected_s.map(|seconds| format!("; would need about {} s", brief(rounded(seconds, 1)))));
        let settled_elsewhere = self.settled_elsewhere && status != "skipped";
        reason.extend(settled_elsewhere.then_some("; its runs agree on another answer"));
        let (method, run, reason) = (self.method, best.cloned(), Some(reason));
        Standing { method, rank: None, tied: false, status, run, reason, projected_s, settled_elsewhere }
    }

    /// By the trend of its errors, or else at the rate of a run that was stopped.
    fn projected_s(&self, runs: &[Timing]) -> Option<f64> {
        let by_trend =
            self.ends.iter().filter_map(|end| if let Next::TooSlow(seconds) = end { Some(*seconds) } else { None });
        let stopped = runs.iter().filter(|run| run.outcome.status == Status::OverBudget && run.reached > 0.0);
        by_trend.reduce(f64::min).or_else(|| stopped.map(|run| run.wall_s() / run.reached).reduce(f64::min))
    }

    fn explain(&self, runs: &[Timing], best: Option<&Timing>, last: &Timing) -> (&'static str, String) {
        let ending = |run: &Timing| match run.error {
            Some(error) => format!("error {error:.1e} at {}", describe(run.control)),
            None => format!("{} {}", describe(run.control), describe_end(&run.outcome)),
        };
        let Some(best) = best else {
            let last = runs.iter().rfind(|run| run.outcome.status == Status::OverBudget).unwrap_or(last);
            let diverged = runs.iter().rfind(|run| run.outcome.status == Status::Diverged);
            let earlier = diverged.filter(|_| last.outcome.status != Status::Diverged);
            let story: Vec<_> = earlier.into_iter().chain([last]).map(ending).collect();
            let all = if runs.len() > 1 { format!("no usable run in {}: ", runs.len()) } else { String::new() };
            let too_slow = self.ends.iter().any(|end| matches!(end, Next::TooSlow(_)));
            let status = if too_slow { "over-budget" } else { last.error.map_or(last.status(), |_| "inaccurate") };
            return (status, all + &story.join("; "));
        };
        match runs.iter().rfind(|run| run.error.is_none() && is_tighter(run, best)) {
            _ if self.ends.iter().any(|end| matches!(end, Next::TooSlow(_))) => ("over-budget", ending(best)),
            Some(lost) => (lost.status(), format!("{}; {}", ending(best), ending(lost))),
            None => ("inaccurate", format!("at best {}", ending(best))),
        }
    }
}

fn is_tighter(run: &Timing, other: &Timing) -> bool {
    run.tol().zip(other.tol()).or(run.dt().zip(other.dt())).is_none_or(|(own, other)| own < other)
}

/// Ranks by the fastest run that reached the accuracy.
///
/// Two methods are tied when their gap is within the relative spread of either's repeats, or within what a better setting
/// might still save the slower one.
pub(super) fn rank(entries: &[Entry], runs: &[Timing], accuracy: f64) -> Vec<Standing> {
    let (mut placed, mut unplaced) = (Vec::new(), Vec::new());
    for entry in entries {
        let hits = runs[entry.runs.clone()].iter().filter(|run| run.hits(accuracy));
        match hits.min_by_key(|run| run.outcome.wall) {
            Some(run) => placed.push((run, entry.slack())),
            None => unplaced.push(entry.unranked(runs)),
        }
    }
    placed.sort_by_key(|(run, _)| run.outcome.wall);
    let too_close = |first: usize, second: usize| {
        let ((ahead, _), (behind, slack)) = (placed[first.min(second)], placed[first.max(second)]);
        let spread = f64::max(ahead.spread_s() / ahead.wall_s(), behind.spread_s() / behind.wall_s()).min(WIDEST_TIE);
        behind.wall_s() <= (1.0 + spread) * ahead.wall_s() || (1.0 - slack) * behind.wall_s() <= ahead.wall_s()
    };
    let (mut standings, mut place) = (Vec::new(), 1);
    for (index, &(run, _)) in placed.iter().enumerate() {
        place = place.max(1 + (0..index).filter(|&ahead| !too_close(ahead, index)).count());
        let tied = (0..placed.len()).any(|other| other != index && too_close(other, index));
        let (method, run) = (run.method, Some(run.clone()));
        standings.push(Standing {
            method,
            rank: Some(place),
            tied,
            status: "ok",
            run,
            reason: None,
            projected_s: None,
            settled_elsewhere: false,
        });
    }
    unplaced.sort_by_key(|standing| (standing.status == "skipped", standing.run.is_none()));
    standings.extend(unplaced);
    standings
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use wigner_integrators::{Control, Settings, integrate, registry};

    use super::*;
    use crate::Problem;

    /// The places of methods with these repeats and slacks.
    fn places(field: &[(&[f64], f64)]) -> Vec<(usize, bool)> {
        let problem = Problem::standard("forced").unwrap();
        let (method, settings) = (registry::find("rk4").unwrap(), Settings::new(0.0, Control::Step(1.0)));
        let nothing = &mut |_: wigner_integrators::Event| ControlFlow::Continue(());
        let outcome = integrate(&*method, problem.system(), &mut [1.0; 4], &settings, nothing).unwrap();
        let (mut runs, mut entries) = (Vec::new(), Vec::new());
        for (index, &(walls_s, slack)) in field.iter().enumerate() {
            let mut run = Timing::new(&problem, "", "", &settings, outcome.clone());
            (run.outcome.wall, run.error) = (Duration::from_secs_f64(walls_s[0]), Some(1e-4));
            runs.push(Timing { walls_s: walls_s.to_vec(), ..run });
            entries.push(Entry { runs: index..index + 1, ends: vec![Next::Found { slack }], ..Entry::waiting("") });
        }
        rank(&entries, &runs, 1e-3).iter().map(|standing| (standing.rank.unwrap(), standing.tied)).collect()
    }

    #[test]
    fn ties_follow_the_spread_and_the_slack() {
        assert_eq!(places(&[(&[1.0, 1.2], 0.0), (&[1.1], 0.0), (&[2.0], 0.0)]), [(1, true), (1, true), (3, false)]);
        assert_eq!(places(&[(&[1.0], 0.0), (&[1.1], 0.12)]), [(1, true), (1, true)]);
        assert_eq!(places(&[(&[1.0, 1.01, 9.0], 0.12), (&[1.1], 0.0)]), [(1, false), (2, false)]);
    }

    #[test]
    fn a_chain_of_ties_does_not_carry_a_slow_method_to_the_top() {
        let field: [(&[f64], f64); 3] = [(&[1.0, 1.25], 0.0), (&[1.2, 1.45], 0.0), (&[1.4], 0.0)];
        assert_eq!(places(&field), [(1, true), (1, true), (2, true)]);
    }
}

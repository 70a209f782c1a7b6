//! From runs to a ranking.

use std::time::Duration;

use wigner_integrators::Status;

use super::ladder::Next;
use crate::race::trial::runner::{describe, describe_end, evaluations};
use crate::race::trial::timing::{SolverChoice, Timing};
use crate::race::trial::yardstick::By;
use crate::text::{brief, rounded};

/// Noise only ever adds time, so even on a busy machine the fastest repeats are rarely further off than this share.
const WIDEST_TIE: f64 = 0.4;

/// The ranking from one start, at one accuracy.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Heat {
    /// The start's name.
    pub initial: String,
    /// The error that was to be reached.
    pub accuracy: f64,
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
    /// Its run that reached the accuracy in the least time or work, or else its most accurate one.
    pub run: Option<Timing>,
    /// Why it has no rank.
    pub reason: Option<String>,
    /// About the seconds that it would have needed, if it was stopped for its cost.
    pub projected_s: Option<f64>,
    /// The same in the seconds of the budget, which may be modelled ones.
    pub(crate) projected_cost_s: Option<f64>,
    /// Whether its runs agreed with each other on an answer that the reference refutes.
    pub(crate) settled_elsewhere: bool,
}

/// What one method did from one start.
pub(super) struct Entry {
    pub method: &'static str,
    /// Its rows among all runs.
    pub runs: Vec<usize>,
    /// How each of its searches ended, with the accuracy that it was for.
    pub ends: Vec<(f64, Next)>,
    /// The accuracies for which its search has come to an end.
    pub searched: Vec<f64>,
    /// The linear solver that its latest search settled on.
    pub choice: Option<SolverChoice>,
    pub skipped: Option<String>,
    pub settled_elsewhere: bool,
}

impl Entry {
    pub fn new(method: &'static str) -> Self {
        Self {
            method,
            runs: Vec::new(),
            ends: Vec::new(),
            searched: Vec::new(),
            choice: None,
            skipped: None,
            settled_elsewhere: false,
        }
    }

    /// Its own among all runs.
    pub fn own<'r>(&self, runs: &'r [Timing]) -> impl Iterator<Item = &'r Timing> {
        self.runs.iter().map(|&index| &runs[index])
    }

    fn ends_at(&self, accuracy: f64) -> impl Iterator<Item = Next> {
        self.ends.iter().filter(move |end| end.0 == accuracy).map(|end| end.1)
    }

    /// What a hit would cost by the trend of its errors, if a search ended for that.
    fn too_slow_s(&self, accuracy: f64) -> Option<f64> {
        let cost_s = |end| if let Next::TooSlow(seconds) = end { Some(seconds) } else { None };
        self.ends_at(accuracy).filter_map(cost_s).reduce(f64::min)
    }

    /// The rows that may turn out its fastest: the quickest so far, and the one of least work on each ladder.
    pub fn contenders(&self, runs: &[Timing], accuracy: f64) -> Vec<usize> {
        let hits = || self.runs.iter().copied().filter(|&index| runs[index].hits(accuracy));
        let Some(quickest) = hits().min_by_key(|&index| runs[index].outcome.wall) else { return Vec::new() };
        let least_work = |fixed: bool| {
            hits().filter(|&i| runs[i].dt().is_some() == fixed).min_by_key(|&i| evaluations(&runs[i].outcome))
        };
        let close = |&index: &usize| runs[index].wall_s() < 2.0 * runs[quickest].wall_s();
        [least_work(true), least_work(false)].into_iter().flatten().filter(close).chain([quickest]).collect()
    }

    /// The share of its time that a perfect setting might save.
    fn slack(&self, accuracy: f64) -> f64 {
        self.ends_at(accuracy).map(|end| if let Next::Found { slack } = end { slack } else { 0.0 }).fold(0.0, f64::max)
    }

    fn unranked(&self, runs: &[Timing], accuracy: f64, by: By) -> Standing {
        let runs: Vec<Timing> = self.own(runs).filter(|run| run.outrun_by.is_none()).cloned().collect();
        let error = |run: &Timing| run.error.unwrap_or(f64::INFINITY);
        let best = runs.iter().filter(|run| error(run) < 1.0).min_by(|a, b| error(a).total_cmp(&error(b)));
        let (status, mut reason) = match runs.last() {
            _ if !self.searched.contains(&accuracy) => ("skipped", "the time limit ended the race first".into()),
            Some(last) if self.skipped.is_none() => explain(&runs, best, last, self.too_slow_s(accuracy).is_some()),
            _ => ("skipped", self.skipped.clone().unwrap_or_default()),
        };
        let projected = |cost_s: fn(&Timing) -> f64| {
            self.too_slow_s(accuracy).or_else(|| at_the_rate_kept_s(&runs, cost_s)).filter(|_| status == "over-budget")
        };
        let projected_cost_s = projected(|run| run.spent_s);
        let projected_s = if by == By::Work { projected_cost_s } else { projected(Timing::wall_s) };
        reason.extend(projected_s.map(|seconds| format!("; would need about {} s", brief(rounded(seconds, 1)))));
        let settled_elsewhere = self.settled_elsewhere && status != "skipped";
        reason.extend(settled_elsewhere.then_some("; its runs agree on another answer"));
        let (method, run, reason) = (self.method, best.cloned(), Some(reason));
        Standing {
            method,
            rank: None,
            tied: false,
            status,
            run,
            reason,
            projected_s,
            projected_cost_s,
            settled_elsewhere,
        }
    }
}

/// The least that a run which was stopped would have taken, at the rate that it kept.
fn at_the_rate_kept_s(runs: &[Timing], cost_s: fn(&Timing) -> f64) -> Option<f64> {
    let stopped = runs.iter().filter(|run| run.outcome.status == Status::OverBudget && run.reached > 0.0);
    stopped.map(|run| cost_s(run) / run.reached).reduce(f64::min)
}

fn explain(runs: &[Timing], best: Option<&Timing>, last: &Timing, too_slow: bool) -> (&'static str, String) {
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
        let status = if too_slow { "over-budget" } else { last.error.map_or(last.status(), |_| "inaccurate") };
        return (status, all + &story.join("; "));
    };
    match runs.iter().rfind(|run| run.error.is_none() && is_tighter(run, best)) {
        _ if too_slow => ("over-budget", ending(best)),
        Some(lost) => (lost.status(), format!("{}; {}", ending(best), ending(lost))),
        None => ("inaccurate", format!("at best {}", ending(best))),
    }
}

fn is_tighter(run: &Timing, other: &Timing) -> bool {
    run.tol().zip(other.tol()).or(run.dt().zip(other.dt())).is_none_or(|(own, other)| own < other)
}

/// Ranks by the run that reached the accuracy in the least time, or with the least work.
///
/// Two methods are tied when their gap is within the relative spread of either's repeats, or within what a better setting
/// might still save the slower one. Work has no spread.
pub(super) fn rank(entries: &[Entry], runs: &[Timing], accuracy: f64, by: By) -> Vec<Standing> {
    let (mut placed, mut unplaced) = (Vec::new(), Vec::new());
    let by_cost = |a: &Timing, b: &Timing| a.cost(by).total_cmp(&b.cost(by));
    for entry in entries {
        match entry.own(runs).filter(|run| run.hits(accuracy)).min_by(|a, b| by_cost(a, b)) {
            Some(run) => placed.push((run, entry.slack(accuracy))),
            None => unplaced.push(entry.unranked(runs, accuracy, by)),
        }
    }
    placed.sort_by(|a, b| by_cost(a.0, b.0));
    let too_close = |first: usize, second: usize| {
        let ((ahead, _), (behind, slack)) = (placed[first.min(second)], placed[first.max(second)]);
        let spread = |run: &Timing| if by == By::Work { 0.0 } else { run.spread_s() / run.wall_s() };
        let (spread, ahead, behind) =
            (spread(ahead).max(spread(behind)).min(WIDEST_TIE), ahead.cost(by), behind.cost(by));
        behind <= (1.0 + spread) * ahead || (1.0 - slack) * behind <= ahead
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
            projected_cost_s: None,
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
            let mut run = Timing::new(&problem, "", &method.info(), &settings, outcome.clone());
            (run.outcome.wall, run.error) = (Duration::from_secs_f64(walls_s[0]), Some(1e-4));
            runs.push(Timing { walls_s: walls_s.to_vec(), ..run });
            entries.push(Entry { runs: vec![index], ends: vec![(1e-3, Next::Found { slack })], ..Entry::new("") });
        }
        rank(&entries, &runs, 1e-3, By::Time).iter().map(|standing| (standing.rank.unwrap(), standing.tied)).collect()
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

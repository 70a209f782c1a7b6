//! What the search has found for one method, and the standing that follows from it.

use wigner_integrators::Info;

use super::ladder::{Next, Projection};
use crate::problem::Problem;
use crate::race::By;
use crate::race::record::{RaceStatus, SolverChoice, Standing, Timing};
use crate::text::{brief, rounded};

/// What one method did from one start.
pub(super) struct Entry {
    pub method: Info,
    /// Its rows among all runs.
    pub runs: Vec<usize>,
    /// How each of its searches ended, with the accuracy that it was for.
    pub ends: Vec<(f64, Next)>,
    /// The accuracies for which its search has come to an end.
    pub searched: Vec<f64>,
    /// The linear solver that its latest search settled on.
    pub choice: Option<SolverChoice>,
    /// Why it does not take part.
    pub skipped: Option<String>,
    pub converged_to_other_solution: bool,
}

impl Entry {
    pub fn new(method: Info) -> Self {
        let (runs, ends, searched) = Default::default();
        Self { method, runs, ends, searched, choice: None, skipped: None, converged_to_other_solution: false }
    }

    /// Its own among all runs.
    pub fn own<'r>(&self, runs: &'r [Timing]) -> impl Iterator<Item = &'r Timing> {
        self.runs.iter().map(|&index| &runs[index])
    }

    /// The rows that may turn out its fastest: the quickest so far, and the one of least work on each ladder.
    pub fn contenders(&self, runs: &[Timing], accuracy: f64) -> Vec<usize> {
        let Some(quickest) = self.best(runs, accuracy, By::Time) else { return Vec::new() };
        let least_work = |is_fixed: bool| {
            let on_ladder = self.hits(runs, accuracy).filter(|&index| runs[index].dt.is_some() == is_fixed);
            on_ladder.min_by_key(|&index| runs[index].evaluations())
        };
        let close = |&index: &usize| runs[index].wall_s < 2.0 * runs[quickest].wall_s;
        [least_work(true), least_work(false)].into_iter().flatten().filter(close).chain([quickest]).collect()
    }

    /// Without its rank. A projection by work is in seconds at the problem's price of a right-hand side.
    pub fn standing(&self, runs: &[Timing], accuracy: f64, by: By, problem: &Problem) -> Standing {
        let standing =
            Standing { method: self.method.name.into(), family: Some(self.method.family()), ..Standing::default() };
        if let Some(best) = self.best(runs, accuracy, by) {
            let slacks = self.ends_at(accuracy).map(|end| if let Next::Found { slack } = end { slack } else { 0.0 });
            return Standing { run: Some(runs[best].clone()), slack: Some(slacks.fold(0.0, f64::max)), ..standing };
        }
        let runs: Vec<&Timing> = self.own(runs).filter(|run| !run.outrun).collect();
        let error = |run: &Timing| run.error.unwrap_or(f64::INFINITY);
        let best = runs.iter().copied().filter(|run| error(run) < 1.0).min_by(|a, b| error(a).total_cmp(&error(b)));
        let too_slow = self.too_slow(accuracy);
        let (status, mut reason) = match runs.last() {
            _ if !self.searched.contains(&accuracy) => {
                (RaceStatus::Skipped, "the time limit ended the race first".into())
            }
            Some(last) if self.skipped.is_none() => explain(&runs, best, last, too_slow.is_some()),
            _ => (RaceStatus::Skipped, self.skipped.clone().unwrap_or_default()),
        };
        // Only where steps stay even does the first part of a run tell what all of it will cost.
        let likely_s = match too_slow {
            Some(cost) => (cost.is_confirmed || problem.known().even_steps).then_some(cost.likely_s),
            None => at_the_rate_kept_s(&runs).filter(|_| problem.known().even_steps),
        };
        let stopped_s =
            || runs.iter().filter(|run| run.status == RaceStatus::OverBudget).map(|run| run.spent_s).reduce(f64::min);
        let least_s =
            too_slow.map(|cost| cost.least_s).or_else(stopped_s).filter(|&cost_s| likely_s.is_none() && cost_s > 0.0);
        // The search projects in the budget's seconds. The method's own runs tell what one of those is in time and work.
        let total = |of: &dyn Fn(&Timing) -> f64| runs.iter().map(|run| of(run)).sum::<f64>();
        let [(projected_s, projected_work), (least_s, least_work)] = [likely_s, least_s].map(|cost_s| {
            let cost_s = cost_s.filter(|_| status == RaceStatus::OverBudget);
            let cost = |by| {
                Some(cost_s? * total(&|run| run.cost(by)) / total(&|run| run.spent_s)).filter(|cost| cost.is_finite())
            };
            let work = cost(By::Work).map(f64::round);
            (if by == By::Work { work.map(|work| work * problem.prices().rhs_s) } else { cost(By::Time) }, work)
        });
        reason.extend(projected_s.map(|seconds| format!("; would need about {} s", brief(rounded(seconds, 1)))));
        reason.extend(least_s.map(|seconds| format!("; would need more than {} s", brief(rounded(seconds, 2)))));
        let converged_to_other_solution = self.converged_to_other_solution && status != RaceStatus::Skipped;
        reason.extend(converged_to_other_solution.then_some("; its runs agree on another answer"));
        let (run, reason) = (best.cloned(), Some(reason));
        Standing {
            status,
            run,
            reason,
            projected_s,
            projected_work,
            least_s,
            least_work,
            converged_to_other_solution,
            ..standing
        }
    }

    /// Its runs that reached the accuracy with the linear solver of least work, so that no clock chooses the solver.
    fn hits(&self, runs: &[Timing], accuracy: f64) -> impl Iterator<Item = usize> {
        let hits = self.runs.iter().copied().filter(move |&index| runs[index].hits(accuracy));
        let solver = hits.clone().min_by_key(|&index| runs[index].work).map(|index| runs[index].solver_choice());
        hits.filter(move |&index| Some(runs[index].solver_choice()) == solver)
    }

    fn best(&self, runs: &[Timing], accuracy: f64, by: By) -> Option<usize> {
        self.hits(runs, accuracy).min_by(|&a, &b| runs[a].cost(by).total_cmp(&runs[b].cost(by)))
    }

    fn ends_at(&self, accuracy: f64) -> impl Iterator<Item = Next> {
        self.ends.iter().filter(move |end| end.0 == accuracy).map(|end| end.1)
    }

    /// What a hit would cost by the trend of its errors, if a search ended for that.
    fn too_slow(&self, accuracy: f64) -> Option<Projection> {
        let cost = |end| if let Next::TooSlow(cost) = end { Some(cost) } else { None };
        self.ends_at(accuracy).filter_map(cost).min_by(|a, b| a.likely_s.total_cmp(&b.likely_s))
    }
}

/// The least that a run which was stopped would have cost, at the rate that it kept.
fn at_the_rate_kept_s(runs: &[&Timing]) -> Option<f64> {
    let stopped = runs.iter().filter(|run| run.status == RaceStatus::OverBudget && run.share_reached > 0.0);
    stopped.map(|run| run.spent_s / run.share_reached).reduce(f64::min)
}

fn explain(runs: &[&Timing], best: Option<&Timing>, last: &Timing, too_slow: bool) -> (RaceStatus, String) {
    let ending = |run: &Timing| match run.error {
        Some(1.0) if run.note.is_some() => format!("at {} {}", run.setting(), run.note.as_deref().unwrap_or_default()),
        Some(error) => format!("error {error:.1e} at {}", run.setting()),
        None => format!("{} {}", run.setting(), run.ending()),
    };
    let latest = |status: RaceStatus| runs.iter().copied().rfind(|run| run.status == status);
    let Some(best) = best else {
        let last = latest(RaceStatus::OverBudget).unwrap_or(last);
        let earlier = latest(RaceStatus::Diverged).filter(|_| last.status != RaceStatus::Diverged);
        let story: Vec<_> = earlier.into_iter().chain([last]).map(ending).collect();
        let all = if runs.len() > 1 { format!("no usable run in {}: ", runs.len()) } else { String::new() };
        let status = last.error.map_or(last.status, |_| RaceStatus::Inaccurate);
        return (if too_slow { RaceStatus::OverBudget } else { status }, all + &story.join("; "));
    };
    match runs.iter().rfind(|run| run.error.is_none() && is_tighter(run, best)) {
        _ if too_slow => (RaceStatus::OverBudget, ending(best)),
        Some(lost) => (lost.status, format!("{}; {}", ending(best), ending(lost))),
        None => (RaceStatus::Inaccurate, format!("at best {}", ending(best))),
    }
}

fn is_tighter(run: &Timing, other: &Timing) -> bool {
    run.tol.zip(other.tol).or(run.dt.zip(other.dt)).is_none_or(|(own, other)| own < other)
}

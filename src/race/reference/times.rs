//! The times at which a trajectory is judged: where the reference's steps are short, and evenly besides.

use crate::problem::Problem;
use crate::race::policy::POLICY;
use crate::race::trial::runner::Underway;

/// The ends of so many equal spans, but for the last.
pub(super) fn even(problem: &Problem, count: usize) -> Vec<f64> {
    (1..count).map(|k| problem.time_at(k as f64 / count as f64)).collect()
}

/// Where a step is sampled. Its end may lie on a jump, and an entrant's error may peak between two samples.
const WITHIN_STEP: [f64; 3] = [0.2, 0.5, 0.8];

/// Keeps times within a run's steps, ever more thinly.
pub(super) struct StepTimes<'a> {
    problem: &'a Problem,
    /// A step of this length was set by a limit, and says nothing of the solution.
    longest_step: f64,
    /// The most times in all.
    count: usize,
    seen: u64,
    every: u64,
    times: Vec<f64>,
}

impl<'a> StepTimes<'a> {
    pub fn new(problem: &'a Problem, count: usize, longest_step: f64) -> Self {
        let longest_step = longest_step.min(problem.system().max_step());
        Self { problem, longest_step, count, seen: 0, every: 1, times: Vec::new() }
    }

    pub fn after_step(&mut self, now: &Underway) {
        for share in WITHIN_STEP.into_iter().filter(|_| now.h < 0.9 * self.longest_step) {
            if self.seen.is_multiple_of(self.every) {
                self.times.push(now.t - (1.0 - share) * self.problem.direction() * now.h);
            }
            self.seen += 1;
            if self.times.len() == 16 * self.count {
                (self.times, self.every) = (self.times.iter().copied().step_by(2).collect(), 2 * self.every);
            }
        }
    }

    /// In the order of the run. A quarter of them at least are even, up to the policy's number.
    pub fn finish(self) -> Vec<f64> {
        let Self { problem, count, times, .. } = self;
        let even = count.saturating_sub(times.len() + 1).max(count / 4).min(POLICY.path.even_times);
        let kept = times.len().min(count - 1 - even);
        let thinned = (0..kept).map(|k| times[k * times.len() / kept]);
        // Round shares of the span would meet a user's jumps, and the zeros of a periodic solution.
        let mut all: Vec<f64> =
            thinned.chain((0..even).map(|k| problem.time_at((k as f64 + 0.618) / even as f64))).collect();
        all.retain(|&t| t != problem.t_end() && !problem.is_past_end(t));
        all.sort_by(|&a, &b| problem.fraction(a).total_cmp(&problem.fraction(b)));
        all
    }
}

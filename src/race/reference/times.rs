//! The times at which a trajectory is judged: where the reference's steps are short, and evenly besides.

use crate::problem::Problem;
use crate::race::policy::POLICY;
use crate::race::trial::runner::Underway;

/// The ends of so many equal spans, but for the last.
pub(super) fn even(problem: &Problem, count: usize) -> Vec<f64> {
    (1..count).map(|k| problem.time_at(k as f64 / count as f64)).collect()
}

/// Keeps the middles of a run's steps, ever more thinly. The end of a step may lie on a jump.
pub(super) struct StepTimes<'a> {
    problem: &'a Problem,
    /// A step of this length was set by a limit, and says nothing of the solution.
    longest_step: f64,
    even_count: usize,
    most: usize,
    seen: u64,
    every: u64,
    middles: Vec<f64>,
}

impl<'a> StepTimes<'a> {
    /// For at most `count` times in all.
    pub fn new(problem: &'a Problem, count: usize, longest_step: f64) -> Self {
        let even_count = (count / 4).min(POLICY.path.even_times);
        let (longest_step, most) = (longest_step.min(problem.system().max_step()), count - even_count);
        Self { problem, longest_step, even_count, most, seen: 0, every: 1, middles: Vec::new() }
    }

    pub fn after_step(&mut self, now: &Underway) {
        if now.h > 0.9 * self.longest_step {
            return;
        }
        if self.seen.is_multiple_of(self.every) {
            self.middles.push(now.t - 0.5 * self.problem.direction() * now.h);
        }
        self.seen += 1;
        if self.middles.len() == self.most {
            (self.middles, self.every) = (self.middles.iter().copied().step_by(2).collect(), 2 * self.every);
        }
    }

    /// In the order of the run.
    pub fn finish(self) -> Vec<f64> {
        // Round shares of the span would meet a user's jumps, and the zeros of a periodic solution.
        let count =
            self.even_count.max((self.most + self.even_count - self.middles.len() - 1).min(POLICY.path.even_times));
        let even = (0..count).map(|k| self.problem.time_at((k as f64 + 0.618) / count as f64));
        let mut times: Vec<f64> = self.middles.iter().copied().chain(even).collect();
        times.retain(|&t| t != self.problem.t_end() && !self.problem.is_past_end(t));
        times.sort_by(|&a, &b| self.problem.fraction(a).total_cmp(&self.problem.fraction(b)));
        times
    }
}

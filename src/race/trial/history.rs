//! How the cost of a run has grown, by which a rival is stopped once it is clearly behind.

use crate::race::policy::POLICY;

/// A run's modelled cost at each mark that it passed, and at its latest step.
#[derive(Clone, Default)]
pub(crate) struct CostHistory {
    marks_s: Vec<f64>,
    /// Before the first mark, the share of the interval and the cost each time that the share has doubled.
    early: Vec<(f64, f64)>,
    latest_s: f64,
    fraction: f64,
    finished: bool,
}

impl CostHistory {
    pub fn record(&mut self, fraction: f64, cost_s: f64) {
        self.marks_s.resize(((fraction * POLICY.solver.marks) as usize).max(self.marks_s.len()), cost_s);
        if self.marks_s.is_empty() && self.early.last().is_none_or(|last| fraction > 2.0 * last.0) {
            self.early.push((fraction, cost_s));
        }
        (self.latest_s, self.fraction) = (cost_s, fraction);
    }

    pub fn cost_s(&self) -> f64 {
        self.latest_s
    }

    pub fn finish(&mut self, is_at_the_end: bool) {
        self.finished = is_at_the_end;
    }

    pub fn is_behind(&self, leader: &Self) -> bool {
        let (policy, passed) = (&POLICY.solver, self.marks_s.len());
        let factor = if passed < policy.early_marks { policy.behind_early } else { policy.behind };
        self.trails(leader, factor) || leader.finished && self.latest_s > policy.behind * leader.latest_s
    }

    /// Whether it has already cost more than the leader's whole run, and this many times what that had cost by now.
    pub fn is_hopeless(&self, leader: &Self, factor: f64) -> bool {
        let ahead = leader.early.iter().find(|early| early.0 >= POLICY.pruning.early_time_slack * self.fraction);
        let trails = ahead.is_some_and(|early| self.latest_s > factor * early.1) || self.trails(leader, factor);
        self.latest_s > leader.latest_s && trails
    }

    /// This run has not passed its next mark yet, so it will have cost at least so much there.
    fn trails(&self, leader: &Self, factor: f64) -> bool {
        leader.marks_s.get(self.marks_s.len()).is_some_and(|there_s| self.latest_s > factor * there_s)
    }

    /// A finished run beats one that is not, and of those the one that came further is the better.
    pub fn beats(&self, leader: &Self) -> bool {
        match (self.finished, leader.finished) {
            (true, true) => self.latest_s < leader.latest_s,
            (false, false) => self.fraction > leader.fraction,
            (finished, _) => finished,
        }
    }
}

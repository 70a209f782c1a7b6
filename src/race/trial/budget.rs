//! What a run may cost.
//!
//! Unless the user gives seconds, a run is judged by its modelled cost: its counts times the problem's prices.

use std::time::Duration;

use wigner_integrators::{Control, Info, Outcome};

use super::runner::Runner;
use super::yardstick::By;
use crate::problem::{Prices, Usage};
use crate::race::policy::POLICY;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    pub seconds: f64,
    /// Whether those are seconds on the clock, and not modelled ones.
    pub by_clock: bool,
    pub prices: Prices,
    /// By work, no clock may stop a run.
    by: By,
}

impl Budget {
    pub fn unlimited(runner: &Runner) -> Self {
        Self { seconds: f64::INFINITY, by_clock: false, prices: runner.prices(), by: runner.by }
    }

    pub fn of(self, seconds: f64) -> Self {
        Self { seconds, ..self }
    }

    /// The user's seconds, if there are any. By work they are modelled ones.
    pub fn or_given(self, given: Option<Duration>) -> Self {
        given.map_or(self, |given| Self { seconds: given.as_secs_f64(), by_clock: self.by == By::Time, ..self })
    }

    /// The counts of a method that runs in an interpreter say little of its cost, so the clock judges it if it may.
    pub fn for_method(self, method: &Info) -> Self {
        let seconds = POLICY.budget.interpreted_method * self.seconds.max(0.1);
        match self.by {
            _ if self.by_clock || !method.interpreted => self,
            By::Time => Self { seconds, by_clock: true, ..self },
            By::Work => Self { seconds, prices: self.prices.interpreted(), ..self },
        }
    }

    /// The wall time at which the driver itself stops the run, if the budget is on the clock.
    pub fn wall(self) -> Option<Duration> {
        Duration::try_from_secs_f64(self.seconds).ok().filter(|_| self.by_clock)
    }

    /// How much of the budget a finished run has used.
    pub fn spent_s(self, method: &Info, control: Control, outcome: &Outcome) -> f64 {
        if self.by_clock {
            return outcome.wall.as_secs_f64();
        }
        modelled_s(&self.prices, method, control, outcome)
    }
}

/// The counts of a finished run at these prices.
pub(crate) fn modelled_s(prices: &Prices, method: &Info, control: Control, outcome: &Outcome) -> f64 {
    let (preconditioner, attempts) = (outcome.preconditioner, outcome.steps + outcome.rejected);
    prices.cost_s(Usage { method, control, preconditioner, work: &outcome.work, attempts })
}

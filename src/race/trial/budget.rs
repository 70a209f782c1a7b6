//! What a run may cost.
//!
//! Unless the user gives seconds, a run is judged by its modelled cost: its counts times the problem's prices.

use std::time::Duration;

use wigner_integrators::{Control, Info, Outcome};

use crate::problem::{Prices, Problem, Usage};

/// The clock still ends a run that takes this many times its budget.
const BACKSTOP: f64 = 40.0;
/// A method that runs in an interpreter gets this many times the default budget, and at least so many seconds.
const INTERPRETED_PATIENCE: f64 = 3.0;
const LEAST_INTERPRETED_S: f64 = 0.3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    pub seconds: f64,
    /// Whether those are seconds on the clock, and not modelled ones.
    pub by_clock: bool,
    pub prices: Prices,
}

impl Budget {
    pub fn unlimited(problem: &Problem) -> Self {
        Self { seconds: f64::INFINITY, by_clock: false, prices: problem.prices() }
    }

    pub fn of(self, seconds: f64) -> Self {
        Self { seconds, ..self }
    }

    /// The user's seconds, if there are any.
    pub fn or_given(self, given: Option<Duration>) -> Self {
        given.map_or(self, |given| Self { seconds: given.as_secs_f64(), by_clock: true, ..self })
    }

    /// The counts of a method that runs in an interpreter say little of its cost, so the clock judges it.
    pub fn for_method(self, method: &Info) -> Self {
        if self.by_clock || !method.interpreted {
            self
        } else {
            Self { seconds: (INTERPRETED_PATIENCE * self.seconds).max(LEAST_INTERPRETED_S), by_clock: true, ..self }
        }
    }

    /// The wall time at which the driver itself stops the run.
    pub fn wall(self) -> Option<Duration> {
        Duration::try_from_secs_f64(if self.by_clock { self.seconds } else { BACKSTOP * self.seconds.max(0.1) }).ok()
    }

    /// How much of the budget a finished run has used.
    pub fn spent_s(self, method: &Info, control: Control, outcome: &Outcome) -> f64 {
        if self.by_clock {
            return outcome.wall.as_secs_f64();
        }
        let (preconditioner, attempts) = (outcome.preconditioner, outcome.steps + outcome.rejected);
        self.prices.cost_s(Usage { method, control, preconditioner, work: &outcome.work, attempts })
    }
}

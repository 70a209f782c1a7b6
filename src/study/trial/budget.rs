//! What a run may cost.
//!
//! Unless the user gives seconds, a run is charged by its counts, in the seconds that they take on a typical core. So
//! load on the machine moves no budget, and changes no status.

use std::time::{Duration, Instant};

use wigner_integrators::{Info, Method, Outcome, Preconditioning, Vector, Work};

use crate::study::{Problem, Start};

/// A typical right-hand side takes this long, and this much more for each unknown.
const CALL_S: f64 = 60e-9;
const UNKNOWN_S: f64 = 1.1e-9;
/// The clock still ends a run that takes this many times its budget.
const BACKSTOP: f64 = 40.0;

/// The price of each kind of work in right-hand sides, fitted to the races on the diode.
const JAC_VEC: f64 = 1.3;
const PART: f64 = 0.35;
const GMRES_ITERATION: f64 = 3.0;
/// An exponential method's Krylov iteration, which takes no preconditioner and looks at few earlier vectors.
const PROJECTION: f64 = 0.8;
const STEP: f64 = 0.5;
const MULTISTEP: f64 = 4.5;
/// A solve of the device's block factorisation, with its share of the set-ups.
const BLOCK_SOLVE: f64 = 25.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    pub seconds: f64,
    /// Whether those are seconds on the clock.
    pub by_clock: bool,
    /// What a right-hand side is charged.
    pub evaluation_s: f64,
    is_device: bool,
}

impl Budget {
    /// Only the cost of a user's system has to be measured, and that is rounded so coarsely that load hardly moves it.
    pub fn unlimited(problem: &Problem, start: &Start) -> Self {
        let typical_s = CALL_S + UNKNOWN_S * problem.system().unknowns() as f64;
        let excess = if problem.is_built_in() { 1.0 } else { (evaluation_s(problem, start) / typical_s).max(1.0) };
        let evaluation_s = typical_s * 4f64.powf(excess.log(4.0).round());
        Self { seconds: f64::INFINITY, by_clock: false, evaluation_s, is_device: problem.device().is_some() }
    }

    pub fn of(self, seconds: f64) -> Self {
        Self { seconds, ..self }
    }

    /// The user's seconds, if there are any.
    pub fn or_given(self, given: Option<Duration>) -> Self {
        given.map_or(self, |given| Self { seconds: given.as_secs_f64(), by_clock: true, ..self })
    }

    /// Only the clock can judge a method that runs in an interpreter, and it gets longer.
    pub fn for_method(self, method: &dyn Method) -> Self {
        if self.by_clock || !method.info().interpreted {
            self
        } else {
            Self { seconds: 3.0 * self.seconds, by_clock: true, ..self }
        }
    }

    /// When the driver itself stops the run.
    pub fn wall(self) -> Option<Duration> {
        Duration::try_from_secs_f64(if self.by_clock { self.seconds } else { BACKSTOP * self.seconds.max(0.1) }).ok()
    }

    /// What this work is charged.
    pub fn charge_s(self, method: &Info, preconditioner: Option<Preconditioning>, work: &Work, attempts: u64) -> f64 {
        let own = preconditioner == Some(Preconditioning::System);
        let solve = match (own, self.is_device) {
            (true, true) => BLOCK_SOLVE,
            (true, false) => 1.0,
            (false, _) => PART,
        };
        let items = [
            (work.rhs_evals, 1.0),
            (work.jac_vecs, JAC_VEC),
            (work.part_applies, PART),
            (work.part_solves, solve),
            (work.linear_iters, if preconditioner.is_some() { GMRES_ITERATION } else { PROJECTION }),
            (attempts, if method.order.is_some() { STEP } else { MULTISTEP }),
        ];
        self.evaluation_s * items.iter().map(|&(count, price)| count as f64 * price).sum::<f64>()
    }

    /// What a whole run is charged.
    pub fn charge_of_s(self, method: &Info, outcome: &Outcome) -> f64 {
        self.charge_s(method, outcome.preconditioner, &outcome.work, outcome.steps + outcome.rejected)
    }

    /// How much of the budget a run has used.
    pub fn spent_s(self, method: &Info, outcome: &Outcome) -> f64 {
        if self.by_clock { outcome.wall.as_secs_f64() } else { self.charge_of_s(method, outcome) }
    }
}

/// The least time of one right-hand side.
fn evaluation_s(problem: &Problem, start: &Start) -> f64 {
    let mut out = Vector::zeros(start.state.len());
    let time = |_| {
        let clock = Instant::now();
        problem.system().rhs(problem.t_start(), &start.state, &mut out);
        clock.elapsed().as_secs_f64()
    };
    (0..12).map(time).fold(f64::INFINITY, f64::min)
}

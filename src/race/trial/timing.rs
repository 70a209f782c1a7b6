//! From the outcome of a run to its row in the record.

use wigner_integrators::{Control, Info, Outcome};

use super::budget::modelled_s;
use crate::problem::Problem;
use crate::race::record::Timing;

impl Timing {
    /// A single run, without its errors.
    pub(crate) fn new(problem: &Problem, initial: &str, method: &Info, control: Control, outcome: &Outcome) -> Self {
        let prices = problem.prices();
        let run = Self {
            case: problem.name().into(),
            initial: initial.into(),
            method: method.name.into(),
            threads: rayon::current_num_threads(),
            ranks: crate::ranks::count(),
            tol: if let Control::Tolerance(tol) = control { Some(tol) } else { None },
            dt: if let Control::Step(dt) = control { Some(dt) } else { None },
            t_end: problem.t_end(),
            unknowns: problem.system().unknowns(),
            work: (modelled_s(&prices, method, control, outcome) / prices.rhs_s).round().max(1.0) as u64,
            share_reached: problem.fraction(outcome.t),
            ..Self::default()
        };
        run.with_outcome(outcome)
    }
}

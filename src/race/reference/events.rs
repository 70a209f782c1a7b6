//! The events of a run beside those of the solution.

use crate::problem::Problem;
use crate::race::policy::POLICY;

/// The time of each event in the run and in the solution, or else how their numbers differ.
pub(super) fn paired(problem: &Problem, run: &[(usize, f64)], truth: &[(usize, f64)]) -> Result<Vec<[f64; 2]>, String> {
    let mut pairs = Vec::new();
    for trigger in 0..problem.system().triggers().len() {
        let times =
            |events: &[(usize, f64)]| events.iter().filter(|event| event.0 == trigger).map(|event| event.1).collect();
        let [own, true_times]: [Vec<f64>; 2] = [run, truth].map(times);
        let shared = own.len().min(true_times.len());
        // Rounding decides on which side of the end time a root there falls.
        let is_at_the_end = |&t: &f64| problem.fraction(t) > 1.0 - POLICY.error.vanished;
        if !own[shared..].iter().chain(&true_times[shared..]).all(is_at_the_end) {
            let (number, own, truth) = (trigger + 1, own.len(), true_times.len());
            return Err(format!("its count of event {number} is {own}, and the solution's is {truth}"));
        }
        pairs.extend(own.into_iter().zip(true_times).map(<[f64; 2]>::from));
    }
    Ok(pairs)
}

/// The error of an event's time, over the time that had passed until then.
pub(super) fn time_error(problem: &Problem, [own, truth]: [f64; 2]) -> f64 {
    (own - truth).abs() / (truth - problem.t_start()).abs().max(POLICY.error.vanished * problem.span())
}

/// Whether the run and the solution lie on different sides of an event at this time, so that a reset parts them.
pub(super) fn straddled(pairs: &[[f64; 2]], t: f64) -> bool {
    pairs.iter().any(|&[own, truth]| (own.min(truth)..=own.max(truth)).contains(&t))
}

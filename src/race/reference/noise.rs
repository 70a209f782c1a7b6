//! The noise of a slope, such as that of single precision or of an inner iteration.

use wigner_integrators::vector;

use crate::problem::Problem;
use crate::race::policy::POLICY;

/// The relative change of a state below which the slope no longer follows it, if that is above rounding.
pub(super) fn slope_noise(problem: &Problem, start: &[f64]) -> Option<f64> {
    let size = Some(vector::max_abs(start)).filter(|&size| size > 0.0).unwrap_or(problem.system().scale());
    let slope = |change: f64| {
        // A point near the start, off its zeros and its round numbers.
        let moved = |(index, &value): (usize, &f64)| {
            let near = if value == 0.0 { 1e-3 * size } else { value };
            near * (1.0 - (1e-3 + change) * (1.5 + (index as f64).sin()))
        };
        let (state, mut slope) = (Vec::from_iter(start.iter().enumerate().map(moved)), vec![0.0; start.len()]);
        problem.system().probe(problem.time_at(0.382), &state, &mut slope);
        slope
    };
    let base = slope(0.0);
    let quotient = |change: f64| Vec::from_iter(slope(change).iter().zip(&base).map(|(new, old)| (new - old) / change));
    let [least, most] = POLICY.reference.noise_range;
    let (mut change, mut finer) = (least, quotient(least));
    while change < most {
        let coarser = quotient(10.0 * change);
        let gaps: Vec<f64> = finer.iter().zip(&coarser).map(|(finer, coarser)| finer - coarser).collect();
        let response = vector::max_abs(&coarser);
        if vector::max_abs(&gaps) < 0.5 * response {
            // A slope that hardly depends on the state loses a small change to rounding alone.
            let is_rounding = change * response < 1e3 * f64::EPSILON * vector::max_abs(&base);
            return (change > least && !is_rounding).then_some(change);
        }
        (change, finer) = (10.0 * change, coarser);
    }
    None
}

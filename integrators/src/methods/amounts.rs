//! Large systems whose unknowns are amounts, such as concentrations.
//!
//! An error norm over many cells hides the few at a front. Two amounts that are negative there can make a reaction
//! blow up, although the step met its tolerance.

use crate::linear::Structure;
use crate::{Counted, vector};

/// As a share of the scale. One that followed the tolerance would be no help at 1e-3, and cost half as many steps again at 1e-5.
const ALLOWED_UNDERSHOOT: f64 = 1e-4;

/// Whether it is a large system that starts with no negative value.
pub fn may_hold_amounts(system: &Counted, y: &[f64]) -> bool {
    y.len() >= Structure::LARGE && !system.system().is_matrix_free() && y.iter().all(|&y| y >= 0.0)
}

/// The furthest that a step takes a value below zero where its slope then leads further down, in units of what is allowed. None
/// if the equations themselves lead there, as the slope shows at the same state without its negative values.
pub fn undershoot(
    system: &Counted,
    t: f64,
    step @ [y, next, slope]: [&[f64]; 3],
    [clipped, clipped_slope]: [&mut [f64]; 2],
) -> Option<f64> {
    let fall = |[y, next, slope]: [f64; 3]| if slope < 0.0 { y.min(0.0) - next } else { 0.0 };
    let (furthest, allowed) = (vector::reduce(step, fall, f64::max), ALLOWED_UNDERSHOOT * system.scale());
    if furthest <= 0.1 * allowed {
        return Some(0.0);
    }
    let cell = (0..y.len()).find(|&i| fall([y[i], next[i], slope[i]]) == furthest)?;
    vector::map(clipped, [next], |_, [value]| value.max(0.0));
    system.rhs(t, clipped, clipped_slope);
    (clipped_slope[cell] >= 0.0).then_some(furthest / allowed)
}

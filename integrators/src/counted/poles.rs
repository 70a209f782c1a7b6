//! Poles of a DAE's equations at a component's zero, such as that of Kw/[H⁺] in a charge balance.
//!
//! Beyond one, an algebraic equation often has another root, which continues the true one so smoothly that no error
//! estimate notices. So the slope counts as undefined there, and every method stays on its side.

use super::Counted;
use crate::vector;

/// A slope above the second at a value of the first is a pole.
const TINY: f64 = 1e-140;
const HUGE: f64 = 1e60;

impl Counted<'_> {
    /// Looks for them from this start, with a call for each component that is not zero.
    pub(crate) fn find_poles(&self, t: f64, start: &[f64]) {
        let (mut y, mut slope) = (start.to_vec(), vec![0.0; start.len()]);
        let mut has_pole = |&(i, value): &(usize, f64)| {
            y[i] = TINY.copysign(value);
            self.probe(t, &y, &mut slope);
            y[i] = value;
            vector::max_abs(&slope) > HUGE
        };
        let poles = start.iter().copied().enumerate().filter(|entry| entry.1 != 0.0 && has_pole(entry)).collect();
        self.poles.get_or_init(|| poles);
    }

    pub(super) fn is_beyond_a_pole(&self, y: &[f64]) -> bool {
        self.poles.get().is_some_and(|poles| poles.iter().any(|&(i, start)| y[i] * start.signum() <= 0.0))
    }
}

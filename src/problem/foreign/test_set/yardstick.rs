//! How errors are taken against a published answer, and the scale of tolerances that suits it.
//!
//! The test set's error is the largest relative error of a component. Its reports choose an absolute tolerance for
//! each problem, and leave out components that no solver could get. A file states neither, so both are found here.
//!
//! The error is absolute for a component that is zero to rounding. If more than eight lie below 10⁻⁸ of the largest,
//! all errors are relative to the largest. `emep`, `plei`, `beam` and `tba` count the components that the test set's
//! drivers do.

/// A component is faint below this share of the largest.
const FAINT: f64 = 1e-8;
/// With more faint components than this, the answer is a field that fades away, and its errors are absolute.
const MOST_FAINT: usize = 8;
/// A value below this share of the largest stands for zero.
const NEGLIGIBLE: f64 = 1e-30;
/// So does one below this share of the size that the terms of its own equation would give it.
const CANCELLED: f64 = 1e-10;
/// At most so many components are examined for that, since each takes a call.
const MOST_EXAMINED: usize = 64;
/// The relative change by which those terms are found.
const NUDGE: f64 = 1e-7;
/// A faint component follows larger ones, so a scale this many times its size still gets it right.
const HEADROOM: f64 = 1e6;

pub(super) struct Yardstick {
    /// For each component, the size below which its error is absolute. It is infinite for one that does not count.
    pub floors: Vec<f64>,
    pub scale: f64,
}

/// Whether the test set's own drivers count this component, from 1, in the correct digits of this problem.
fn counts(name: &str, size: usize, component: usize) -> bool {
    match (name, size) {
        ("emep", 66) => ![36, 38].contains(&component),
        ("plei", 28) => component <= 14,
        ("beam", 80) => component <= 40,
        ("tba", 350) => [224, 305, 323].contains(&component),
        _ => true,
    }
}

fn largest_of(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// The right-hand side, which gives NaN where it has no value.
type Slope<'a> = &'a dyn Fn(f64, &[f64]) -> Vec<f64>;

/// For each component that is zero but for rounding, as sin π is, the size that its equation would give it.
///
/// Its value cannot tell it from a trace species. But a trace is about as large as its terms make it.
fn rounded_zeros(slope: Slope, [t_start, t_end]: [f64; 2], answer: &[f64]) -> Vec<Option<f64>> {
    let (largest, span) = (largest_of(answer), t_end - t_start);
    let is_tiny = |i: usize| answer[i].abs() < CANCELLED * largest;
    let examined: Vec<usize> = (0..answer.len()).filter(|&i| answer.len() <= MOST_EXAMINED || is_tiny(i)).collect();
    let mut zeros = vec![None; answer.len()];
    if examined.len() > MOST_EXAMINED {
        return zeros;
    }
    // The right-hand side may switch at the very end. Unequal nudges keep its terms from cancelling.
    let t = t_end - NUDGE * span;
    let nudged: Vec<f64> = (1..).zip(answer).map(|(k, y)| y * (1.0 + NUDGE * f64::from(k).sin())).collect();
    let (base, moved) = (slope(t, answer), slope(t - NUDGE * span, &nudged));
    for i in examined {
        let (mut pushed, push) = (answer.to_vec(), NUDGE * largest);
        pushed[i] += push;
        let relaxation_time = push / (slope(t, &pushed)[i] - base[i]).abs();
        let size = (base[i].abs() + (moved[i] - base[i]).abs() / NUDGE) * span.abs().min(relaxation_time);
        let is_held = size == 0.0 && is_tiny(i);
        zeros[i] = (is_held || size.is_finite() && answer[i].abs() < CANCELLED * size).then_some(size);
    }
    zeros
}

impl Yardstick {
    pub fn of(name: &str, slope: Slope, t_span: [f64; 2], start: &[f64], answer: &[f64]) -> Self {
        let (counts, zeros) = (|i: usize| counts(name, answer.len(), i + 1), rounded_zeros(slope, t_span, answer));
        let ever = largest_of(start).max(largest_of(answer));
        let sizes = (0..answer.len()).filter(|&i| counts(i) && zeros[i].is_none()).map(|i| answer[i].abs());
        let sizes: Vec<f64> = sizes.filter(|&size| size > NEGLIGIBLE * ever).collect();
        let of_zeros = zeros.iter().flatten().copied().fold(ever, f64::max);
        let largest = [largest_of(&sizes), of_zeros].into_iter().find(|&size| size > 0.0).unwrap_or(1.0);
        let least_above = |bound: f64| sizes.iter().copied().filter(|&size| size >= bound).fold(largest, f64::min);

        let is_published_list = !(0..answer.len()).all(counts);
        let fades = !is_published_list && sizes.iter().filter(|&&size| size < FAINT * largest).count() > MOST_FAINT;
        let floor = if fades { largest } else { least_above(0.0) };
        let floor_of = |i: usize| match zeros[i] {
            _ if !counts(i) => f64::INFINITY,
            Some(size) => size.clamp(floor, largest),
            None => floor,
        };
        let scale = if fades { largest } else { least_above(FAINT * largest).min(HEADROOM * floor) };
        Self { floors: (0..answer.len()).map(floor_of).collect(), scale: crate::text::rounded(scale, 1) }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn a_trace_counts_and_a_rounded_zero_does_not() {
        let trace = |_, y: &[f64]| vec![-y[0], 1e-5 * y[0] - 1e12 * y[1]];
        assert_eq!(Yardstick::of("", &trace, [0.0, 9.0], &[1.0, 0.0], &[0.5, 5e-18]).floors, [5e-18; 2]);

        let node = |_, y: &[f64]| vec![-2.0 * y[0] + y[1], y[0] - 2.0 * y[1] + y[2], y[1] - 2.0 * y[2]];
        let held_end = |_, y: &[f64]| vec![-y[0], 0.0, -y[2]];
        let forced = |t: f64, y: &[f64]| vec![-y[0], t.sin() - y[1], -y[2]];
        for slope in [&node as Slope, &held_end, &forced] {
            let found = Yardstick::of("", slope, [0.0, PI], &[1.0, 0.0, -1.0], &[0.5, PI.sin(), -0.5]);
            assert_eq!((found.floors, found.scale), (vec![0.5; 3], 0.5));
        }
        let alone = Yardstick::of("", &|t, _| vec![t.cos()], [0.0, PI], &[0.0], &[PI.sin()]);
        assert!((1.0..10.0).contains(&alone.floors[0]));
    }

    #[test]
    fn a_field_that_fades_has_absolute_errors() {
        let field: Vec<f64> = (0..40).map(|i| 2.0 * 0.1_f64.powi(i)).collect();
        let decay = |_, y: &[f64]| y.iter().map(|y| -y).collect();
        assert_eq!(Yardstick::of("", &decay, [0.0, 1.0], &field, &field).floors, [2.0; 40]);
    }
}

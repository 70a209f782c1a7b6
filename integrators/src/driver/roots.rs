//! The zeros of one function within a step.
//!
//! A step takes it at its end and at three inner times, and at more where these show that it bends toward zero.

use super::progress::OrEnd;

/// A time, and the function's value then.
pub(super) type Sample = (f64, f64);
pub(super) type Function<'a> = dyn FnMut(f64) -> OrEnd<f64> + 'a;

/// An interval is cut at this share, which is in step with no period.
const CUT: f64 = 0.447_213_595_499_958;
const DEEPEST: u32 = 40;
/// Closer to a zero that the step starts on, the sign would be that of the interpolant's error.
const DEEPEST_FROM_ZERO: u32 = 12;
/// This bounds the work on a function that is all noise.
const MOST_SAMPLES: usize = 2000;
/// An interval between samples may be so many times the widest of the step before, since a step may outgrow a period.
const MOST_WIDENING: f64 = 3.0;

/// Samples a function from step to step.
pub(super) struct Sampler {
    /// Those of the latest step, without its start. Between two of them the function is monotone or far from zero.
    pub samples: Vec<Sample>,
    widest: Option<f64>,
}

impl Sampler {
    pub fn new() -> Self {
        Self { samples: Vec::new(), widest: None }
    }

    pub fn sample(&mut self, function: &mut Function, [a, b]: [Sample; 2]) -> OrEnd {
        self.samples.clear();
        let widest = self.widest.map_or((b.0 - a.0) / 16.0, |widest| widest.max((b.0 - a.0) / 64.0));
        cut(function, [a, b], (0, 0), (widest, &mut self.samples))?;
        let gaps = self.samples.iter().scan(a.0, |before, &(t, _)| Some(t - std::mem::replace(before, t)));
        self.widest = Some((MOST_WIDENING * gaps.fold(0.0, f64::max)).max(0.5 * widest));
        Ok(())
    }
}

/// `calm` counts the cuts in a row that showed nothing. One can be luck, and near a zero there may be others.
fn cut(
    function: &mut Function,
    [a, b]: [Sample; 2],
    (depth, calm): (u32, u32),
    (widest, samples): (f64, &mut Vec<Sample>),
) -> OrEnd {
    let t = a.0 + CUT * (b.0 - a.0);
    let is_clear = a.1.signum() == b.1.signum() && a.1 != 0.0 && b.1 != 0.0 || a.1 == b.1;
    let is_deepest = depth >= if a.1 == 0.0 { DEEPEST_FROM_ZERO } else { DEEPEST };
    let is_settled = calm >= if is_clear { 2 } else { 3 } && b.0 - a.0 <= widest;
    if is_settled || is_deepest || t <= a.0 || samples.len() > MOST_SAMPLES {
        samples.push(b);
        return Ok(());
    }
    let middle = (t, function(t)?);
    // The most by which the parabola through the three leaves the chord. It is monotone up to a quarter of the rise.
    let bulge = (middle.1 - a.1 - CUT * (b.1 - a.1)).abs() / (4.0 * CUT * (1.0 - CUT));
    let is_calm = bulge <= 0.1 * (b.1 - a.1).abs() || is_clear && 2.0 * bulge < a.1.abs().min(b.1.abs());
    let state = (depth + 1, if is_calm { calm + 1 } else { 0 });
    cut(function, [a, middle], state, (widest, samples))?;
    cut(function, [middle, b], state, (widest, samples))
}

/// The first time found at which the function no longer has the sign `side`, to rounding. It has lost it at b.
///
/// This is the Illinois form of false position, with a bisection whenever that is slow.
pub(super) fn locate(function: &mut Function, [mut a, mut b]: [Sample; 2], side: f64) -> OrEnd<f64> {
    let (resolution, mut moved_left) = (f64::EPSILON * a.0.abs().max(b.0.abs()), None);
    let mut width = f64::INFINITY;
    for turn in 0.. {
        if b.1 == 0.0 || b.0 - a.0 <= 2.0 * resolution {
            break;
        }
        let is_slow = turn % 4 == 0 && b.0 - a.0 > 0.25 * std::mem::replace(&mut width, b.0 - a.0);
        let share = Some(a.1 / (a.1 - b.1)).filter(|share| !is_slow && (0.0..=1.0).contains(share)).unwrap_or(0.5);
        let t = (a.0 + share * (b.0 - a.0)).max(a.0 + resolution).min(b.0 - resolution);
        if t <= a.0 || t >= b.0 {
            break;
        }
        let new = (t, function(t)?);
        let is_left = new.1 * side > 0.0;
        let (moved, kept) = if is_left { (&mut a, &mut b) } else { (&mut b, &mut a) };
        *moved = new;
        if moved_left.replace(is_left) == Some(is_left) {
            kept.1 /= 2.0;
        }
    }
    Ok(b.0)
}

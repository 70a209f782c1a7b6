//! The error of a current, from a ladder of currents on grids that differ in one knob.

use super::grids::Knob;

/// A knob without a step is taken to move the current by this multiple of what its higher levels show.
const UNSEEN_FACTOR: f64 = 1.25;
/// Where a ladder converges more slowly than its step's square, its tail grows by up to this factor.
const SLOWEST: f64 = 2.0;

/// The least and the most that may have to be added to a current. The first is never positive, the second never negative.
pub(super) type Correction = [f64; 2];

/// At this level of a ladder whose error falls as the square of its `steps`. It needs three rungs.
///
/// Each of the last two changes predicts the tail beyond the last rung. The earlier one counts by half, so that a last
/// change which is small by chance is not believed. If they differ in sign, the tail may have either. If the
/// ladder `shows_order`, a later prediction that is the larger means a lower order, and a longer tail.
pub(super) fn of_second_order(currents: &[f64], steps: &[f64], level: usize, shows_order: bool) -> Option<Correction> {
    let last = currents.len().checked_sub(1).filter(|&last| last >= level.max(2))?;
    let [earlier, later] = [last - 1, last].map(|rung| {
        (currents[rung] - currents[rung - 1]) * steps[last].powi(2) / (steps[rung - 1].powi(2) - steps[rung].powi(2))
    });
    let slowness = if shows_order { (later / earlier).clamp(1.0, SLOWEST) } else { 1.0 };
    let tails = if earlier * later > 0.0 {
        [0.0, (later.abs() * slowness).max(earlier.abs() / 2.0).copysign(later)]
    } else {
        [-1.0, 1.0].map(|sign| sign * (SLOWEST * later.abs()).max(earlier.abs() / 2.0))
    };
    let limits = currents[level..].iter().copied().chain(tails.map(|tail| currents[last] + tail));
    Some(hull(limits.map(|limit| limit - currents[level])))
}

/// At this level of a ladder that levels off. It needs a higher rung, and trusts no sign.
pub(super) fn of_plateau(currents: &[f64], level: usize) -> Option<Correction> {
    let higher = currents.get(level + 1..).filter(|higher| !higher.is_empty())?;
    let [low, high] = hull(higher.iter().map(|current| UNSEEN_FACTOR * (current - currents[level])));
    Some([low.min(-high / 2.0), high.max(-low / 2.0)])
}

/// The size that the error may have at this level and a nearby bias, if the ladder turns.
///
/// The wave numbers of the transmitted electrons then move through the kz grid as the bias changes, so the error
/// ripples, with a height that falls as the cube of the step. Each rung shows one phase of that, which may be a node.
/// The rungs before the first turn show a smooth error, and do not count.
pub(super) fn ripple(currents: &[f64], steps: &[f64], level: usize) -> f64 {
    let turn = currents.windows(3).position(|three| (three[1] - three[0]) * (three[2] - three[1]) < 0.0);
    let Some((turn, last)) = turn.zip(currents.last()) else { return 0.0 };
    let scaled = |(current, step): (&f64, &f64)| (current - last).abs() * (steps[level] / step).powi(3);
    currents.iter().zip(steps).skip(turn).map(scaled).fold(0.0, f64::max)
}

fn hull(values: impl Iterator<Item = f64>) -> Correction {
    values.fold([0.0; 2], |[low, high], value| [low.min(value), high.max(value)])
}

/// What each knob leaves uncertain, as a share of the current.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Errors(pub(super) Vec<(Knob, Correction)>);

impl Errors {
    /// How far the true current may lie below and above, if every knob errs as far as it can to that side.
    pub(super) fn sides(&self) -> [f64; 2] {
        [0, 1].map(|side| self.0.iter().map(|(_, correction)| correction[side].abs()).sum())
    }

    pub fn total(&self) -> f64 {
        let [below, above] = self.sides();
        below.max(above)
    }

    /// Each knob with the larger end of its correction.
    pub fn largest_corrections(&self) -> impl Iterator<Item = (Knob, f64)> {
        self.0.iter().map(|&(knob, [low, high])| (knob, if high > -low { high } else { low }))
    }
}

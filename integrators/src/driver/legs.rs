//! The stretches of a run between the jumps of its right-hand side.

use super::settings::{Settings, same_time};
use crate::method::Error;

/// A stretch on which the right-hand side is smooth.
pub(super) struct Leg {
    pub end: f64,
    /// The earliest and the latest time within the span that surely lie on this side of the jumps at its ends.
    pub window: (f64, f64),
}

pub(super) fn legs(mut jumps: Vec<f64>, settings: &Settings) -> Result<Vec<Leg>, Error> {
    if jumps.iter().any(|jump| jump.is_nan()) {
        return Err(Error::Input("the time of a discontinuity is not a number".into()));
    }
    let Settings { t_start, t_end, .. } = *settings;
    let jumps_at = |t: f64| jumps.iter().any(|&jump| jump.is_finite() && same_time(jump, t));
    // A system may find its own jump with a little rounding, as in (t / 0.1).floor().
    let margin = |t: f64| (8.0 * f64::EPSILON * t.abs()).max(f64::MIN_POSITIVE);
    let mut earliest = if jumps_at(t_start) { t_start + margin(t_start) } else { t_start };
    let last = if jumps_at(t_end) { t_end - margin(t_end) } else { t_end };
    jumps.retain(|&jump| t_start < jump && jump < t_end && !same_time(jump, t_start) && !same_time(jump, t_end));
    jumps.sort_by(f64::total_cmp);
    let mut legs = Vec::new();
    for together in jumps.chunk_by(|&a, &b| same_time(a, b)) {
        let (first, end) = (together[0], together[together.len() - 1]);
        legs.push(Leg { end, window: (earliest, first - margin(first)) });
        earliest = end + margin(end);
    }
    legs.push(Leg { end: t_end, window: (earliest, last) });
    Ok(legs)
}

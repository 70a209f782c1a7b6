//! The error of a current, from a ladder of currents on grids that differ in one knob. All errors are absolute.

use super::grids::Node;

/// The tail beyond the finest spacing is widened by this factor.
const SAFETY: f64 = 1.25;
/// The longer reaches show only this share of an error that decays steadily.
const SEEN_SHARE: f64 = 0.72;
/// A reach is compared with so many longer ones. Its error swings about 0, so one alone could agree by chance.
pub(super) const LONGER_REACHES: usize = 3;

/// After the last of two changes, each from halving Δz.
///
/// The scheme is of second order, so a last change under a quarter of the one before is luck. The changes are summed
/// on as a geometric series with their own ratio, which rises toward 4 on finer grids.
pub(super) fn of_cells(before: f64, last: f64) -> f64 {
    let ratio = if before * last > 0.0 { (before / last).clamp(1.5, 3.5) } else { 2.0 };
    last.abs().max(before.abs() / 4.0) / (ratio - 1.0)
}

/// At this level of spacing: its distance from the finer ones, and a second-order tail from each of the last two steps.
pub(super) fn of_spacing(currents: &[f64], level: usize) -> f64 {
    let Some(last) = currents.len().checked_sub(1).filter(|&last| last >= 2.max(level)) else { return f64::INFINITY };
    let tail = |coarser: usize| {
        let ratio = Node::relative_spacing(coarser) / Node::relative_spacing(last);
        (currents[last] - currents[coarser]).abs() / (ratio * ratio - 1.0)
    };
    spread(&currents[level..], currents[level]) + SAFETY * tail(last - 1).max(tail(last - 2))
}

/// At this level of reach. If the ladder `ends` where it must, shorter reaches stand in for the longer ones it lacks.
pub(super) fn of_reach(currents: &[f64], level: usize, ends: bool) -> f64 {
    if level >= currents.len() || currents.len() <= if ends { LONGER_REACHES } else { level + LONGER_REACHES } {
        return f64::INFINITY;
    }
    spread(&currents[level.min(currents.len() - LONGER_REACHES)..], currents[level]) / SEEN_SHARE
}

fn spread(currents: &[f64], about: f64) -> f64 {
    currents.iter().map(|current| (current - about).abs()).fold(0.0, f64::max)
}

/// The parts of a current's uncertainty.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Errors {
    pub cells: f64,
    pub spacing: f64,
    pub reach: f64,
    /// The larger change from halving and from doubling its strength.
    pub absorber: f64,
}

impl Errors {
    pub const UNKNOWN: Self =
        Self { cells: f64::INFINITY, spacing: f64::INFINITY, reach: f64::INFINITY, absorber: f64::INFINITY };

    /// The reach and the absorber measure one error in two ways: a longer reach ends all dependence on the strength.
    pub fn of_offsets(&self) -> f64 {
        self.reach.max(self.absorber / 2.0)
    }

    /// The errors often have one sign, so they add.
    pub fn total(&self) -> f64 {
        (self.cells + self.spacing + self.of_offsets()).max(self.absorber)
    }
}

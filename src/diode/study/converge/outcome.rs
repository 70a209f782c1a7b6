//! What a refinement has found.

use super::errors::Errors;
use super::grids::Knob;
use super::search::Stop;
use crate::Error;
use crate::diode::case::Case;
use crate::diode::model::{Potential, emitted_current_a_cm2, exact_current_a_cm2};

/// Where no current is driven, the uncertainty is relative to this share of what the emitter sends in.
const RESTING_SHARE: f64 = 0.01;

#[derive(Clone, Debug)]
pub(crate) struct SolvedGrid {
    /// The user's device on this grid, with the contacts that it needs.
    pub case: Case,
    /// The bias across those contacts that puts the case's across the user's device.
    pub applied_bias_v: f64,
    /// The knobs on whose ladders it lies. None if it was solved only as the answer.
    pub rung_of: Vec<Knob>,
    /// None if no steady state was found.
    pub current_a_cm2: Option<f64>,
    pub errors: Option<Errors>,
    pub wall_s: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Refinement {
    /// The user's case, at the bias of this refinement.
    pub given: Case,
    pub accuracy: f64,
    /// In the order in which they were solved.
    pub grids: Vec<SolvedGrid>,
    pub exact_a_cm2: Option<f64>,
    /// Uncertainties are relative to a current of at least this. It is 0 under a bias.
    pub floor_a_cm2: f64,
    /// None once the accuracy is met.
    pub stop: Option<Stop>,
}

impl Refinement {
    pub(super) fn start(case @ Case { device, physics, .. }: &Case, accuracy: f64) -> Self {
        let resting = physics.bias_v == 0.0 || physics.potential == Potential::Off;
        Self {
            given: case.clone(),
            accuracy,
            grids: Vec::new(),
            exact_a_cm2: exact_current_a_cm2(device, physics),
            floor_a_cm2: if resting { RESTING_SHARE * emitted_current_a_cm2(device) } else { 0.0 },
            stop: Some(Stop::Failed(Error::Interrupted)),
        }
    }

    /// The current that the uncertainty of a grid is a share of.
    pub fn size_a_cm2(&self, grid: &SolvedGrid) -> f64 {
        grid.current_a_cm2.unwrap_or(0.0).abs().max(self.floor_a_cm2).max(f64::MIN_POSITIVE)
    }

    /// The index of the grid with the least uncertainty. If none has one, the last with a current, or else the last.
    pub fn answer(&self) -> Option<usize> {
        let rank = |grid: &SolvedGrid| (grid.current_a_cm2.is_none(), grid.own_uncertainty());
        let ranked = self.grids.iter().map(rank).enumerate().rev();
        ranked.min_by(|(_, a), (_, b)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|(index, _)| index)
    }

    /// A grid's relative uncertainty: its distance from the answer, and the answer's own. It is infinite if unknown.
    pub fn uncertainty(&self, grid: &SolvedGrid) -> Option<f64> {
        let (answer, size) = (&self.grids[self.answer()?], self.size_a_cm2(grid));
        let distance = (grid.current_a_cm2? - answer.current_a_cm2?).abs();
        Some(distance / size + answer.own_uncertainty() * (self.size_a_cm2(answer) / size))
    }

    /// The status of the answer.
    pub fn status(&self) -> &'static str {
        self.stop.as_ref().map_or("ok", Stop::status)
    }
}

impl SolvedGrid {
    /// What its ladders show. It is infinite if they do not reach it.
    pub fn own_uncertainty(&self) -> f64 {
        self.errors.as_ref().map_or(f64::INFINITY, Errors::total)
    }
}

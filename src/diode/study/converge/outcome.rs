//! What a refinement has found.

use super::errors::Errors;
use super::search::{Knob, Stop};
use crate::Error;
use crate::diode::case::Case;
use crate::diode::model::{Potential, emitted_current_a_cm2, exact_current_a_cm2};

/// Where no current is driven, the uncertainty is relative to this share of what the emitter sends in.
const RESTING_SHARE: f64 = 0.01;

/// One grid.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// The user's case on this grid.
    pub case: Case,
    pub knob: Knob,
    /// None if no steady state was found.
    pub current_a_cm2: Option<f64>,
    pub errors: Errors,
    pub wall_s: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Refinement {
    pub accuracy: f64,
    /// In the order in which they were solved.
    pub rows: Vec<Row>,
    pub exact_a_cm2: Option<f64>,
    /// Uncertainties are relative to a current of at least this. It is 0 under a bias.
    pub floor_a_cm2: f64,
    /// None once the accuracy is met.
    pub stop: Option<Stop>,
}

impl Refinement {
    pub(super) fn start(Case { device, physics, .. }: &Case, accuracy: f64) -> Self {
        let resting = physics.bias_v == 0.0 || physics.potential == Potential::Off;
        Self {
            accuracy,
            rows: Vec::new(),
            exact_a_cm2: exact_current_a_cm2(device, physics),
            floor_a_cm2: if resting { RESTING_SHARE * emitted_current_a_cm2(device) } else { 0.0 },
            stop: Some(Stop::Failed(Error::Interrupted)),
        }
    }

    /// An error in A/cm² as a share of a row's current.
    pub fn relative(&self, row: &Row, error: f64) -> f64 {
        error / row.current_a_cm2.unwrap_or(0.0).abs().max(self.floor_a_cm2).max(f64::MIN_POSITIVE)
    }

    /// The index of the row with the least uncertainty. If none has one, the last with a current, or else the last.
    pub fn answer(&self) -> Option<usize> {
        let rank = |row: &Row| (row.current_a_cm2.is_none(), self.relative(row, row.errors.total()));
        let ranked = self.rows.iter().map(rank).enumerate().rev();
        ranked.min_by(|(_, a), (_, b)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))).map(|(index, _)| index)
    }

    /// A row's relative uncertainty: its distance from the answer, and the answer's own. It is infinite if unknown.
    pub fn uncertainty(&self, row: &Row) -> Option<f64> {
        let answer = &self.rows[self.answer()?];
        Some(self.relative(row, (row.current_a_cm2? - answer.current_a_cm2?).abs() + answer.errors.total()))
    }

    /// The status of the answer.
    pub fn status(&self) -> &'static str {
        match self.stop {
            None => "ok",
            Some(Stop::Budget) => "over-budget",
            Some(Stop::Memory(_)) => "out-of-memory",
            Some(Stop::Limit) => "over-limit",
            Some(Stop::NoSteadyState) => "not-converged",
            Some(Stop::Failed(Error::Interrupted)) => "interrupted",
            Some(Stop::Failed(_)) => "failed",
        }
    }
}

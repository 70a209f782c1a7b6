//! What is known of the diode at one bias.

use serde::{Deserialize, Serialize};

use super::plan::Direction;
use crate::diode::study::hold::{HeldCurrent, Motion};
use crate::diode::study::response::LEAST_GROWTH;

/// Steady currents at one bias that agree to this share belong to one state.
const SAME_STATE: f64 = 1e-7;

/// One point of a current-voltage curve: a row of `iv.csv`.
// It is stored in checkpoints, so a new field needs a default.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Point {
    /// The way in which the sweep was going.
    pub direction: Direction,
    /// The bias in volts.
    pub bias_v: f64,
    /// The current density that the diode carries: the steady one if that is stable, and otherwise a mean over time.
    pub current_a_cm2: Option<f64>,
    /// How far the grid may leave that current from the diode's own, as a share of it. None on the case's grid.
    pub uncertainty: Option<f64>,
    /// From the lowest current to the highest, if it oscillates.
    pub swing_a_cm2: Option<f64>,
    /// The frequency of that oscillation.
    pub frequency_thz: Option<f64>,
    /// The current density of the steady state, stable or not.
    pub steady_current_a_cm2: Option<f64>,
    /// The largest real part that was found among the eigenvalues of that state.
    pub growth_per_fs: Option<f64>,
    /// `ok`, or else what keeps the current from being trusted, as in `iv.csv`.
    pub status: String,
    /// Whose grid it was solved on, and its size.
    pub grid: String,
    /// The time that the point took.
    pub wall_s: f64,
    /// ‖F‖/‖f‖ at a steady state.
    pub residual_per_fs: Option<f64>,
    /// The steps of Newton's method.
    pub newton_steps: Option<usize>,
    /// The iterations of GMRES.
    pub linear_iters: Option<usize>,
    /// The model time of a hold, or of the time stepping that the search for a steady state needed.
    pub stepped_fs: Option<f64>,
    /// What else a reader should know of the point.
    pub note: String,
    /// Whether the note says that the state is not physical.
    pub doubtful: bool,
    /// The current density of the state on which the point ends.
    pub final_current_a_cm2: Option<f64>,
    /// Of a slab in that state, the electrons that flow in at the emitter, the collector and the wall, in A/cm².
    pub terminal_currents_a_cm2: Option<[f64; 3]>,
}

impl Point {
    /// Whether its status is `ok`.
    pub fn is_ok(&self) -> bool {
        self.status == "ok"
    }

    /// Whether its steady state is known to be unstable: a mode grows by over 10⁻⁵ per fs, which the test resolves.
    pub fn is_unstable(&self) -> bool {
        self.growth_per_fs.is_some_and(|growth| growth > LEAST_GROWTH)
    }

    /// Says how well the grid on which it was solved is known to serve.
    pub(crate) fn judge(&mut self, uncertainty: f64, status: &str) {
        self.uncertainty = self.current_a_cm2.map(|_| uncertainty);
        self.grid = format!("converged {}", self.grid.trim_start_matches("case "));
        self.fall_short(status);
    }

    /// Whether both have the same steady state.
    pub(super) fn has_state_of(&self, other: &Self) -> bool {
        let currents = self.steady_current_a_cm2.zip(other.steady_current_a_cm2);
        self.bias_v == other.bias_v
            && currents.is_some_and(|(own, other)| (own - other).abs() <= SAME_STATE * own.abs())
    }

    /// The first cause stands.
    pub(super) fn fall_short(&mut self, status: &str) {
        if self.is_ok() {
            self.status = status.into();
        }
    }

    pub(super) fn add_note(&mut self, note: &str) {
        self.note += if self.note.is_empty() || note.is_empty() { "" } else { "; " };
        self.note += note;
    }

    pub(super) fn add_stepped(&mut self, fs: f64) {
        self.stepped_fs = Some(self.stepped_fs.unwrap_or(0.0) + fs).filter(|&fs| fs > 0.0);
    }

    pub(super) fn note_violations(&mut self, violations: Vec<String>) {
        self.doubtful = !violations.is_empty();
        violations.iter().for_each(|violation| self.add_note(violation));
    }

    pub(super) fn record(&mut self, current: HeldCurrent) {
        self.current_a_cm2 = Some(current.mean_a_cm2);
        match current.motion {
            Motion::Settled => {}
            Motion::Drifting => self.add_note("the current was still drifting"),
            Motion::Oscillating { swing_a_cm2, frequency_thz } => {
                (self.swing_a_cm2, self.frequency_thz) = (Some(swing_a_cm2), Some(frequency_thz));
            }
        }
    }
}

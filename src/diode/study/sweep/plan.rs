//! The biases of a sweep.

use serde::{Deserialize, Serialize};
use wigner_integrators::Preconditioning;

use crate::diode::case::Case;
use crate::diode::case::limits::{MAX_BIAS_POINTS, MAX_BIAS_V, check_memory};
use crate::diode::model::{Draft, Grid, Wall};
use crate::diode::study::hold::Integrator;
use crate::diode::study::steady::SteadySolver;
use crate::problem::limits::{MAX_TIME, check_step};
use crate::text::brief;
use crate::{Error, Result};

/// A draft of fewer steps cannot show that the current has come to rest.
const FEWEST_DRAFT_STEPS: f64 = 40.0;

/// The biases of a sweep, and what is done at each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct SweepPlan {
    pub from_v: f64,
    pub to_v: f64,
    /// Positive, whichever way the sweep goes.
    pub step_v: f64,
    pub reverse: bool,
    /// The time to integrate at each bias; none to solve for the steady state.
    pub hold_fs: Option<f64>,
    /// The long step at which each held point is tried first.
    #[serde(default)]
    pub draft_fs: Option<f64>,
}

/// The way in which a sweep passes a bias.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    /// Away from the case's own bias.
    #[default]
    Forward,
    /// Back to it.
    Reverse,
}

impl Direction {
    /// The name in `iv.csv`.
    pub fn name(self) -> &'static str {
        if self == Self::Forward { "forward" } else { "reverse" }
    }
}

impl SweepPlan {
    /// With a positive step, unless it makes no sense for this case.
    pub fn checked(self, case: &Case) -> Result<Self> {
        let Self { from_v, to_v, step_v, hold_fs, draft_fs, .. } = self;
        let [to, step] = [to_v, step_v].map(brief);
        let cause = match (hold_fs, draft_fs) {
            _ if !(to_v.abs() <= MAX_BIAS_V && step_v.abs() <= MAX_BIAS_V) => {
                format!("--to and --step must be at most {MAX_BIAS_V} V in size, not {to} and {step}")
            }
            _ if step_v.abs() < 1e-9 => format!("--step must be at least 1e-9 V in size, not {step}"),
            _ if step_v < 0.0 && to_v > from_v => format!("--step {step} leads away from --to {to}"),
            (Some(hold), _) if !(hold > 0.0 && hold <= MAX_TIME) => {
                format!("--hold must be positive and at most {MAX_TIME:e} fs, not {}", brief(hold))
            }
            (None, Some(_)) => "--draft needs --hold".into(),
            (_, Some(_)) if case.device.wall != Wall::Mesa => {
                "--draft needs a mesa: its long steps would shift a slab's steady state".into()
            }
            (Some(hold), Some(draft)) if hold < FEWEST_DRAFT_STEPS * draft => {
                format!(
                    "--draft may be at most {}, or it cannot show that the current rests",
                    brief(hold / FEWEST_DRAFT_STEPS)
                )
            }
            _ => {
                hold_fs.zip(draft_fs).map_or(Ok(()), |(hold, draft)| check_step(hold, draft))?;
                return Ok(Self { step_v: step_v.abs(), ..self });
            }
        };
        Err(Error::Input(cause))
    }

    /// Refuses a grid on which this sweep would not fit in memory.
    pub fn check_memory(&self, grid: &Grid, integrator: &Integrator) -> Result<()> {
        if self.hold_fs.is_none() {
            return SteadySolver::check_memory(grid, integrator);
        }
        let drafting = self.draft_fs.map_or(0, |_| Draft::STATES);
        let states = integrator.method.info().work_vectors.max(drafting) + 5;
        check_memory(grid, states, integrator.preconditioning == Preconditioning::System)
    }

    /// Every point in order. Each direction has both ends, and the last step forward may be a short one.
    pub fn biases(&self) -> Result<Vec<(Direction, f64)>> {
        let span = self.to_v - self.from_v;
        let steps = (span.abs() / self.step_v - 1e-9).ceil().max(0.0);
        let points = (steps + 1.0) * if self.reverse { 2.0 } else { 1.0 };
        if points > MAX_BIAS_POINTS as f64 {
            let (step, points) = (brief(self.step_v), brief(points));
            return Err(Error::Input(format!(
                "--step {step} makes {points} bias points, over the limit of {MAX_BIAS_POINTS}"
            )));
        }
        // Rounded to a picovolt, so that three steps of 0.1 give 0.3.
        let bias = |k: usize| ((self.from_v + k as f64 * self.step_v.copysign(span)) * 1e12).round() / 1e12 + 0.0;
        let forward = (0..steps as usize).map(bias).chain([self.to_v]);
        let back = forward.clone().rev().filter(|_| self.reverse).map(|bias| (Direction::Reverse, bias));
        Ok(forward.map(|bias| (Direction::Forward, bias)).chain(back).collect())
    }
}

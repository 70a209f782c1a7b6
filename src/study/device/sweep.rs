//! A current-voltage curve, each point starting from the last.

use std::time::Instant;

use serde::{Deserialize, Serialize};
use wigner_integrators::{Status, Vector, vector};

use super::hold::{Current, Integrator, Motion};
use super::plausibility::Plausibility;
use super::steady::SteadySolver;
use crate::case::brief;
use crate::case::limits::MAX_BIAS_POINTS;
use crate::model::Wigner;
use crate::{Error, Result, interrupt};

/// A draft is kept if its current moves by less than this share in the last quarter of the time. Long steps keep a
/// steady state exactly, so they then err by less than that.
const AT_REST: f64 = 3e-3;

/// The biases of a sweep, and what is done at each.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Plan {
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Direction {
    Forward,
    Reverse,
}

impl Direction {
    pub fn name(self) -> &'static str {
        if self == Self::Forward { "forward" } else { "reverse" }
    }
}

impl Plan {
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

/// One finished point. It is stored in checkpoints, so a new field needs a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Point {
    pub direction: Direction,
    pub bias_v: f64,
    pub current_a_cm2: Option<f64>,
    pub swing_a_cm2: Option<f64>,
    pub frequency_thz: Option<f64>,
    /// `ok`, `not-converged`, `diverged` or `failed`.
    pub status: String,
    pub wall_s: f64,
    pub residual_per_fs: Option<f64>,
    pub newton_steps: Option<usize>,
    pub linear_iters: Option<usize>,
    pub stepped_fs: Option<f64>,
    pub note: String,
    /// Whether the note says that the state is not physical.
    #[serde(default)]
    pub doubtful: bool,
    /// That of the state which the point ends on.
    #[serde(default)]
    pub final_current_a_cm2: Option<f64>,
}

impl Point {
    pub fn is_ok(&self) -> bool {
        self.status == "ok"
    }

    fn doubt(&mut self, doubts: Vec<String>) {
        self.doubtful = !doubts.is_empty();
        let notes = Some(std::mem::take(&mut self.note)).filter(|note| !note.is_empty()).into_iter().chain(doubts);
        self.note = notes.collect::<Vec<_>>().join("; ");
    }

    fn record(&mut self, current: Current) {
        self.current_a_cm2 = Some(current.mean_a_cm2);
        match current.motion {
            Motion::Settled => {}
            Motion::Drifting => self.note = "the current was still drifting".into(),
            Motion::Oscillating { swing_a_cm2, frequency_thz } => {
                (self.swing_a_cm2, self.frequency_thz) = (Some(swing_a_cm2), Some(frequency_thz));
            }
        }
    }
}

/// A sweep under way. The system is at the bias to which the state belongs.
pub(crate) struct Sweep<'a> {
    pub system: Wigner,
    pub state: Vector,
    plausibility: Plausibility,
    integrator: &'a Integrator,
    mode: Mode<'a>,
}

enum Mode<'a> {
    Steady(Box<SteadySolver<'a>>),
    Hold {
        duration_fs: f64,
        draft: Option<Integrator>,
        /// The state to go back to.
        before: Vector,
    },
}

impl<'a> Sweep<'a> {
    /// Starts from the device at rest.
    pub fn new(mut system: Wigner, plausibility: Plausibility, plan: &Plan, integrator: &'a Integrator) -> Self {
        system.set_bias(0.0);
        let state = system.resting_state();
        let mode = match plan.hold_fs {
            Some(duration_fs) => {
                Mode::Hold { duration_fs, draft: plan.draft_fs.map(Integrator::draft), before: state.clone() }
            }
            None => Mode::Steady(Box::new(SteadySolver::new(&system, integrator))),
        };
        Self { system, state, plausibility, integrator, mode }
    }

    /// Moves on to this bias. The result depends on nothing but the state and the system, so a resumed sweep repeats it.
    pub fn advance(&mut self, direction: Direction, bias_v: f64) -> Result<Point> {
        interrupt::check()?;
        let clock = Instant::now();
        let mut point = Point {
            direction,
            bias_v,
            current_a_cm2: None,
            swing_a_cm2: None,
            frequency_thz: None,
            status: "ok".into(),
            wall_s: 0.0,
            residual_per_fs: None,
            newton_steps: None,
            linear_iters: None,
            stepped_fs: None,
            note: String::new(),
            doubtful: false,
            final_current_a_cm2: None,
        };
        match &mut self.mode {
            Mode::Steady(solver) => {
                let steady = solver.solve(&mut self.system, &mut self.state, bias_v)?;
                point.residual_per_fs = Some(steady.residual);
                point.newton_steps = Some(steady.effort.newton_steps);
                point.linear_iters = Some(steady.effort.linear_iters);
                point.stepped_fs = Some(steady.stepped_fs).filter(|&fs| fs > 0.0);
                point.status = steady.status().into();
                if steady.converged {
                    point.current_a_cm2 = Some(self.system.mean_current_a_cm2(&self.state));
                    point.doubt(self.plausibility.doubts(&self.system, &self.state, point.current_a_cm2));
                } else {
                    steady.transient.into_iter().for_each(|current| point.record(current));
                }
            }
            Mode::Hold { duration_fs, draft, before } => {
                self.system.set_bias(bias_v);
                vector::copy(before, &self.state);
                let hold = |integrator: &Integrator, f: &mut [f64]| integrator.hold(&self.system, f, *duration_fs);
                let (ending, runs) = match draft.as_ref().map(|draft| hold(draft, &mut self.state)).transpose()? {
                    Some(ending @ (_, Some(current))) if current.unrest <= AT_REST => (ending, 1.0),
                    Some(_) => {
                        vector::copy(&mut self.state, before);
                        (hold(self.integrator, &mut self.state)?, 2.0)
                    }
                    None => (hold(self.integrator, &mut self.state)?, 1.0),
                };
                match ending {
                    (_, Some(current)) => {
                        point.stepped_fs = Some(runs * *duration_fs);
                        point.record(current);
                        let lasting = point.current_a_cm2.filter(|_| current.motion == Motion::Settled);
                        point.doubt(self.plausibility.doubts(&self.system, &self.state, lasting));
                    }
                    (status, None) => {
                        vector::copy(&mut self.state, before);
                        (point.status, point.note) = match status {
                            Status::Failed(cause) => ("failed".into(), cause),
                            _ => ("diverged".into(), String::new()),
                        };
                    }
                }
            }
        }
        point.final_current_a_cm2 = point.is_ok().then(|| self.system.mean_current_a_cm2(&self.state));
        point.wall_s = clock.elapsed().as_secs_f64();
        Ok(point)
    }
}

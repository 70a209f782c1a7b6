//! A current-voltage curve, each point starting from the last.

use std::time::Instant;

use serde::{Deserialize, Serialize};
use wigner_integrators::{Preconditioning, Status, Vector, vector};

use super::hold::{HeldCurrent, Integrator, Motion, draft};
use super::physical_checks::PhysicalChecks;
use super::steady::SteadySolver;
use crate::diode::case::Case;
use crate::diode::case::limits::{MAX_BIAS_POINTS, MAX_BIAS_V, check_memory};
use crate::diode::model::{Draft, Grid, Wall, Wigner};
use crate::problem::limits::{MAX_TIME, check_step};
use crate::text::brief;
use crate::{Error, Result, interrupt, ranks};

/// A draft of fewer steps cannot show that the current has come to rest.
const FEWEST_DRAFT_STEPS: f64 = 40.0;
/// A draft is kept if its current moves by less than this share in the last quarter of the time. Long steps keep a
/// steady state exactly, so they then err by less than that.
const AT_REST: f64 = 3e-3;

/// The biases of a sweep, and what is done at each.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    /// Away from the case's own bias.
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
        let states = integrator.method.info().work_vectors.max(drafting) + 4;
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

/// One point of a current-voltage curve: a row of `iv.csv`.
// It is stored in checkpoints, so a new field needs a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Point {
    /// The way in which the sweep was going.
    pub direction: Direction,
    /// The bias in volts.
    pub bias_v: f64,
    /// The steady current density, or the mean over the second half of a hold.
    pub current_a_cm2: Option<f64>,
    /// From the lowest current to the highest, if it oscillates.
    pub swing_a_cm2: Option<f64>,
    /// The frequency of that oscillation.
    pub frequency_thz: Option<f64>,
    /// `ok`, `not-converged`, `diverged` or `failed`.
    pub status: String,
    /// The time that the point took.
    pub wall_s: f64,
    /// ‖F‖/‖f‖ at a steady state.
    pub residual_per_fs: Option<f64>,
    /// The steps of Newton's method.
    pub newton_steps: Option<usize>,
    /// The iterations of GMRES.
    pub linear_iters: Option<usize>,
    /// The model time spent in time stepping.
    pub stepped_fs: Option<f64>,
    /// What else a reader should know of the point.
    pub note: String,
    /// Whether the note says that the state is not physical.
    #[serde(default)]
    pub doubtful: bool,
    /// The current density of the state on which the point ends.
    #[serde(default)]
    pub final_current_a_cm2: Option<f64>,
}

impl Point {
    /// Whether its status is `ok`.
    pub fn is_ok(&self) -> bool {
        self.status == "ok"
    }

    fn note_violations(&mut self, violations: Vec<String>) {
        self.doubtful = !violations.is_empty();
        let notes = Some(std::mem::take(&mut self.note)).filter(|note| !note.is_empty()).into_iter().chain(violations);
        self.note = notes.collect::<Vec<_>>().join("; ");
    }

    fn record(&mut self, current: HeldCurrent) {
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
pub(crate) struct Sweeper<'a> {
    pub system: Wigner,
    pub state: Vector,
    physical_checks: PhysicalChecks,
    integrator: &'a Integrator,
    point_solver: PointSolver<'a>,
}

enum PointSolver<'a> {
    Steady(Box<SteadySolver<'a>>),
    Hold {
        duration_fs: f64,
        draft_fs: Option<f64>,
        /// The state to go back to.
        before: Vector,
    },
}

impl<'a> Sweeper<'a> {
    /// Starts from the device at rest.
    pub fn new(
        mut system: Wigner,
        physical_checks: PhysicalChecks,
        plan: &SweepPlan,
        integrator: &'a Integrator,
    ) -> Self {
        system.set_bias(0.0);
        let state = system.resting_state();
        let point_solver = match plan.hold_fs {
            Some(duration_fs) => PointSolver::Hold { duration_fs, draft_fs: plan.draft_fs, before: state.clone() },
            None => PointSolver::Steady(Box::new(SteadySolver::new(&system, integrator))),
        };
        Self { system, state, physical_checks, integrator, point_solver }
    }

    /// Takes the state of a checkpoint, in file order, which belongs to this bias.
    pub fn go_on_from(&mut self, values: &[f64], coefficients: &[Vec<f64>], bias_v: f64) -> Result<()> {
        if ranks::any(values.len() != self.system.own_unknowns()) {
            return Err(Error::Input("cannot resume: the checkpoint's state does not fit its case".into()));
        }
        self.state = self.system.restored(values, coefficients);
        self.system.set_bias(bias_v);
        Ok(())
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
        match &mut self.point_solver {
            PointSolver::Steady(solver) => {
                let steady = solver.solve(&mut self.system, &mut self.state, bias_v)?;
                point.residual_per_fs = Some(steady.residual);
                point.newton_steps = Some(steady.effort.newton_steps);
                point.linear_iters = Some(steady.effort.linear_iters);
                point.stepped_fs = Some(steady.stepped_fs).filter(|&fs| fs > 0.0);
                point.status = steady.status().into();
                if steady.converged {
                    point.current_a_cm2 = Some(self.system.mean_current_a_cm2(&self.state));
                    point.note_violations(self.physical_checks.violations(
                        &self.system,
                        &self.state,
                        point.current_a_cm2,
                    ));
                } else {
                    steady.transient.into_iter().for_each(|current| point.record(current));
                }
            }
            PointSolver::Hold { duration_fs, draft_fs, before } => {
                self.system.set_bias(bias_v);
                vector::copy(before, &self.state);
                let hold = |f: &mut [f64]| self.integrator.hold(&self.system, f, *duration_fs);
                let drafted = draft_fs.map(|step_fs| draft(&self.system, &mut self.state, *duration_fs, step_fs));
                let (ending, runs) = match drafted.transpose()? {
                    Some(Some(current)) if current.late_variation <= AT_REST => {
                        // Whatever motion a draft shows before it rests is the split's own, so it gives a current only.
                        ((Status::Ok, Some(HeldCurrent { motion: Motion::Settled, ..current })), 1.0)
                    }
                    Some(_) => {
                        vector::copy(&mut self.state, before);
                        (hold(&mut self.state)?, 2.0)
                    }
                    None => (hold(&mut self.state)?, 1.0),
                };
                match ending {
                    (_, Some(current)) => {
                        point.stepped_fs = Some(runs * *duration_fs);
                        point.record(current);
                        let lasting = point.current_a_cm2.filter(|_| current.motion == Motion::Settled);
                        point.note_violations(self.physical_checks.violations(&self.system, &self.state, lasting));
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

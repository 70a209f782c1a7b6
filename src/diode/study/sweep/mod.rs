//! A current-voltage curve, each point starting from the last. `steady` is such a curve of one point.

mod plan;
mod point;
mod retrace;

use std::time::Instant;

pub use plan::Direction;
pub(crate) use plan::SweepPlan;
pub use point::Point;
pub(crate) use retrace::retraced;
use wigner_integrators::{Status, Vector, vector};

use super::hold::{HeldCurrent, Integrator, Motion, draft};
use super::physical_checks::PhysicalChecks;
use super::response::growth_per_fs;
use super::steady::{BRANCH_STEP_V, SteadySolver};
use crate::diode::case::Case;
use crate::diode::model::{Wall, Wigner};
use crate::{Error, Result, interrupt, ranks};

/// A draft is kept if its current moves by less than this share in the last quarter of the time. Long steps keep a
/// steady state exactly, so they then err by less than that.
const AT_REST: f64 = 3e-3;
/// An unstable state is left by a pulse of the bias, in volts and fs: about a quarter of a period.
const PULSE_V: f64 = 0.004;
const PULSE_FS: f64 = 100.0;
/// It is then held for rounds of this many fs, until its swing changes by less than a share from one to the next.
const UNSTABLE_ROUND_FS: f64 = 3000.0;
const MOST_UNSTABLE_ROUNDS: usize = 6;
const SAME_SWING: f64 = 0.03;
/// A settled current that differs from the unstable one by this share belongs to another steady state.
const OTHER_STATE: f64 = 0.02;
/// A held point's bias may be off by so many quanta of the drop across added contacts, which is 0.2%.
const HELD_MISMATCH: f64 = 10.0;

/// A sweep under way on one grid. The system is at the bias to which the state belongs.
pub(crate) struct Sweeper {
    pub case: Case,
    pub system: Wigner,
    pub state: Vector,
    /// Whether the state stays on an unstable steady state, even if the diode leaves that for another.
    pub keeps_unstable_states: bool,
    integrator: Integrator,
}

impl Sweeper {
    /// Starts from the device at rest. A default time step suits the bias that the system comes with.
    pub fn new(case: Case, mut system: Wigner, integrator: &Integrator) -> Self {
        let integrator = integrator.fitted(&system);
        system.set_bias(0.0);
        Self { case, state: system.resting_state(), system, keeps_unstable_states: false, integrator }
    }

    /// Takes a state that belongs to this bias.
    pub fn start_from(&mut self, state: Vector, bias_v: f64) {
        self.state = state;
        self.system.set_bias(bias_v);
    }

    /// Takes the state of a checkpoint, in file order.
    pub fn go_on_from(&mut self, values: &[f64], coefficients: &[Vec<f64>], bias_v: f64) -> Result<()> {
        if ranks::any(values.len() != self.system.own_unknowns()) {
            return Err(Error::Input("cannot resume: the checkpoint's state does not fit its case".into()));
        }
        self.start_from(self.system.restored(values, coefficients), bias_v);
        Ok(())
    }

    /// Takes the state of a sweep on another grid.
    pub fn take_over(&mut self, other: &Self) {
        self.start_from(self.system.regridded(&other.system, &other.state), other.system.bias_v());
    }

    /// Moves on to this bias: by holding the diode there as the plan says, or else by solving for its steady state.
    ///
    /// The result depends on nothing but the state, the system and the `earlier` points, so a resumed sweep repeats it.
    pub fn advance(
        &mut self,
        plan: &SweepPlan,
        (direction, bias_v): (Direction, f64),
        earlier: &[Point],
    ) -> Result<Point> {
        interrupt::check()?;
        let (clock, grid) = (Instant::now(), format!("case {}", self.case.grid));
        let mut point = Point { direction, bias_v, status: "ok".into(), grid, ..Point::default() };
        match plan.hold_fs {
            Some(duration_fs) => self.hold_across_given_device(&mut point, duration_fs, plan.draft_fs)?,
            None => self.solve(&mut point, earlier)?,
        }
        if point.is_ok() {
            point.final_current_a_cm2 = Some(self.system.terminal_current_a_cm2(&self.state));
            let terminals =
                (self.case.device.wall == Wall::Slab).then(|| self.system.terminal_currents_a_cm2(&self.state));
            point.terminal_currents_a_cm2 = terminals;
        }
        if self.system.has_frozen_equilibrium {
            point.fall_short("no-equilibrium");
        }
        point.wall_s = clock.elapsed().as_secs_f64();
        Ok(point)
    }

    fn solve(&mut self, point: &mut Point, earlier: &[Point]) -> Result<()> {
        let (blank, before, from_v) = (point.clone(), self.state.clone(), self.system.bias_v());
        self.solve_and_test(point, earlier, false)?;
        let unstable = |point: &Point| point.steady_current_a_cm2.filter(|_| point.is_unstable());
        if let Some(landed_a_cm2) = unstable(point) {
            // Newton's method may have landed between two branches, where the diode never gets to.
            let is_long_step = (point.bias_v - from_v).abs() > BRANCH_STEP_V;
            let restart = match is_long_step {
                true => Some((before, from_v)),
                false if self.keeps_unstable_states => None,
                false => self.settled_elsewhere(before, landed_a_cm2)?.map(|state| (state, point.bias_v)),
            };
            if let Some((state, bias_v)) = restart {
                *point = blank;
                self.start_from(state, bias_v);
                self.solve_and_test(point, earlier, true)?;
            }
        }
        unstable(point).map_or(Ok(()), |current| self.follow_instability(point, current))
    }

    /// The steady state at which drafts from `state` come to rest, unless it has this current.
    fn settled_elsewhere(&self, mut state: Vector, current_a_cm2: f64) -> Result<Option<Vector>> {
        let mut solver = SteadySolver::new(&self.system, &self.integrator);
        let is_other = |current| is_other_state(current, current_a_cm2);
        Ok(solver.settle_in_drafts(&self.system, &mut state, is_other)?.map(|_| state))
    }

    fn solve_and_test(&mut self, point: &mut Point, earlier: &[Point], keeps_to_branch: bool) -> Result<()> {
        let Self { case, system, state, integrator, .. } = self;
        let mut solver = SteadySolver::new(system, integrator);
        solver.keeps_to_branch = keeps_to_branch;
        let steady = solver.solve(system, state, point.bias_v)?;
        drop(solver);
        point.residual_per_fs = Some(steady.residual);
        (point.newton_steps, point.linear_iters) = (Some(steady.effort.newton_steps), Some(steady.effort.linear_iters));
        point.add_stepped(steady.stepped_fs);
        if !steady.converged {
            point.fall_short("not-converged");
            steady.transient.into_iter().for_each(|current| point.record(current));
            return Ok(());
        }
        let current = system.terminal_current_a_cm2(state);
        (point.current_a_cm2, point.steady_current_a_cm2) = (Some(current), Some(current));
        point.note_violations(PhysicalChecks::of(case).violations(system, state, Some(current)));

        // On the way back, most states have been tested already.
        let known =
            earlier.iter().rev().filter(|other| other.has_state_of(point)).find_map(|other| other.growth_per_fs);
        match known.map_or_else(|| growth_per_fs(case, system, state), Ok) {
            Ok(growth) => point.growth_per_fs = Some(growth),
            Err(Error::Interrupted) => return Err(Error::Interrupted),
            Err(cause) => point.add_note(&format!("its stability is not known: {cause}")),
        }
        Ok(())
    }

    /// Finds out what the diode does in place of an unstable steady state with this current.
    fn follow_instability(&mut self, point: &mut Point, steady_a_cm2: f64) -> Result<()> {
        let Self { system, integrator, .. } = self;
        let mut moving = self.state.clone();
        system.set_bias(point.bias_v + PULSE_V.copysign(point.bias_v));
        let pulsed = integrator.hold(system, &mut moving, PULSE_FS);
        system.set_bias(point.bias_v);
        pulsed?;
        point.add_note("the steady state is unstable");
        if let Some(state) = self.settled_elsewhere(moving.clone(), steady_a_cm2)? {
            let current = self.system.terminal_current_a_cm2(&state);
            return self.leave_for(point, state, current);
        }
        let Self { system, integrator, .. } = self;
        let mut last: Option<HeldCurrent> = None;
        for _ in 0..MOST_UNSTABLE_ROUNDS {
            let held = integrator.hold(system, &mut moving, UNSTABLE_ROUND_FS)?;
            let Some(current) = held.current else {
                point.current_a_cm2 = None;
                record_failure(point, held.status);
                return Ok(());
            };
            let swings = current.swing_a_cm2().zip(last.replace(current).and_then(|last| last.swing_a_cm2()));
            if swings.is_some_and(|(now, before)| (now / before - 1.0).abs() < SAME_SWING) {
                point.record(current);
                return Ok(());
            }
            if current.motion == Motion::Settled && is_other_state(current.mean_a_cm2, steady_a_cm2) {
                let is_steady = SteadySolver::new(system, integrator).refine_by_newton(system, &mut moving)?;
                let current = if is_steady { system.terminal_current_a_cm2(&moving) } else { current.mean_a_cm2 };
                return self.leave_for(point, moving, current);
            }
        }
        last.into_iter().for_each(|current| point.record(current));
        point.add_note(&format!(
            "its motion was not fully grown after {} fs",
            MOST_UNSTABLE_ROUNDS as f64 * UNSTABLE_ROUND_FS
        ));
        Ok(())
    }

    fn leave_for(&mut self, point: &mut Point, mut state: Vector, mut current_a_cm2: f64) -> Result<()> {
        let Self { system, integrator, .. } = self;
        if system.contacts_mismatch(&state) > 0.0 {
            if !SteadySolver::new(system, integrator).solve(system, &mut state, point.bias_v)?.converged {
                point.fall_short("not-converged");
            }
            current_a_cm2 = system.terminal_current_a_cm2(&state);
        }
        point.current_a_cm2 = Some(current_a_cm2);
        point.add_note("the diode leaves it for another");
        if self.keeps_unstable_states {
            system.make_up_for_contacts(&self.state);
        } else {
            self.state = state;
        }
        Ok(())
    }

    /// The drop across added contacts is that of the last state. After a jump of the current, the point is held again.
    fn hold_across_given_device(&mut self, point: &mut Point, duration_fs: f64, draft_fs: Option<f64>) -> Result<()> {
        self.system.make_up_for_contacts(&self.state);
        let blank = point.clone();
        self.hold(point, duration_fs, draft_fs)?;
        if point.swing_a_cm2.is_some() || self.system.contacts_mismatch(&self.state) <= HELD_MISMATCH {
            return Ok(());
        }
        *point = Point { stepped_fs: point.stepped_fs, ..blank };
        self.system.make_up_for_contacts(&self.state);
        self.hold(point, duration_fs, draft_fs)
    }

    fn hold(&mut self, point: &mut Point, duration_fs: f64, draft_fs: Option<f64>) -> Result<()> {
        let Self { case, system, state, integrator, .. } = self;
        system.set_bias(point.bias_v);
        let before = state.clone();
        let drafted = draft_fs.map(|step_fs| draft(system, state, duration_fs, step_fs)).transpose()?;
        point.add_stepped(if drafted.is_some() { duration_fs } else { 0.0 });
        let current = match drafted.flatten().filter(|current| current.late_variation <= AT_REST) {
            // Whatever motion a draft shows before it rests is the split's own, so it gives a current only.
            Some(current) => HeldCurrent { motion: Motion::Settled, ..current },
            None => {
                vector::copy(state, &before);
                let held = integrator.hold(system, state, duration_fs)?;
                let Some(current) = held.current else {
                    vector::copy(state, &before);
                    record_failure(point, held.status);
                    return Ok(());
                };
                point.add_stepped(held.stepped_fs);
                current
            }
        };
        point.record(current);
        let lasting = point.current_a_cm2.filter(|_| current.motion == Motion::Settled);
        point.note_violations(PhysicalChecks::of(case).violations(system, state, lasting));
        Ok(())
    }
}

fn is_other_state(current_a_cm2: f64, steady_a_cm2: f64) -> bool {
    (current_a_cm2 / steady_a_cm2 - 1.0).abs() > OTHER_STATE
}

fn record_failure(point: &mut Point, status: Status) {
    if let Status::Failed(cause) = status {
        point.fall_short("failed");
        point.add_note(&cause);
    }
    point.fall_short("diverged");
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wigner_system;

    #[test]
    fn no_point_that_rests_on_a_frozen_equilibrium_is_ok() {
        let case = Case::load("recine", &["grid.nz=24", "grid.nkz=16", "grid.nr=1"]).unwrap();
        for hold_fs in [None, Some(5.0)] {
            let statuses = [false, true].map(|is_frozen| {
                let mut system = wigner_system(&case).unwrap();
                system.has_frozen_equilibrium = is_frozen;
                let mut sweeper = Sweeper::new(case.clone(), system, &Integrator::standard());
                let plan = SweepPlan { hold_fs, ..SweepPlan::default() };
                sweeper.advance(&plan, (Direction::Forward, 0.01), &[]).unwrap().status
            });
            assert_eq!(statuses, ["ok", "no-equilibrium"]);
        }
    }
}

//! Steady states: Newton's method, with continuation in bias and then in time when it starts too far away.

use wigner_integrators::{Status, System, Vector, vector};

use super::hold::{Held, HeldCurrent, Integrator, Motion, draft};
use super::newton::{Approach, Effort, Newton};
use crate::Result;
use crate::diode::model::{Drift, Grid, Wigner};

/// Continuation that would need a shorter step than this, in volts, has met a fold.
const SHORTEST_STEP_V: f64 = 0.005;
/// Steps of at most this many volts stay on a branch. A longer one can land on another, even an unstable one.
pub(crate) const BRANCH_STEP_V: f64 = 0.016;
/// At high biases, such a step is this share of the bias.
const BRANCH_STEP_SHARE: f64 = 0.04;
/// Past a fold the device is left to itself for this many fs at a time, and Newton's method is tried after each.
pub(crate) const ROUND_FS: f64 = 1000.0;
const MOST_ROUNDS: usize = 6;
/// Drafts of steps of this many fs come first, for up to so many of those rounds.
const DRAFT_STEP_FS: f64 = 4.0;
const MOST_DRAFTS: usize = 12;
/// So many times a state is solved again for the drop across added contacts. Each usually leaves a tenth of the mismatch.
const MOST_MAKE_UPS: usize = 12;

/// How the search for one steady state ended.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SteadySearch {
    pub converged: bool,
    /// ‖F‖/‖f‖ in 1/fs.
    pub residual: f64,
    pub effort: Effort,
    /// The model time spent in time stepping.
    pub stepped_fs: f64,
    /// The current during the last of that time.
    pub transient: Option<HeldCurrent>,
}

pub(crate) struct SteadySolver<'a> {
    /// Whether to go in short steps as a sweep does, so that the state is the one that the diode gets to.
    pub keeps_to_branch: bool,
    newton: Newton,
    integrator: &'a Integrator,
    trial: Vector,
}

impl<'a> SteadySolver<'a> {
    pub fn new(system: &Wigner, integrator: &'a Integrator) -> Self {
        Self {
            keeps_to_branch: false,
            newton: Newton::new(system, integrator.preconditioning, integrator.halt),
            integrator,
            trial: Vector::zeros(system.dimension()),
        }
    }

    /// Refuses a grid on which a search would not fit in memory, with the caller's own states.
    pub fn check_memory(grid: &Grid, integrator: &Integrator) -> Result<()> {
        Newton::check_memory(grid, integrator.preconditioning, integrator.method.info().work_vectors + 6)
    }

    /// Takes `f`, a state for the system's present bias, to a steady state at `bias_v`, and leaves the system there.
    /// Without convergence, `f` is the state of least residual that was met at that bias.
    pub fn solve(&mut self, system: &mut Wigner, f: &mut Vector, bias_v: f64) -> Result<SteadySearch> {
        self.newton.effort = Effort::default();
        let (mut stepped_fs, mut make_ups) = (0.0, 0);
        system.make_up_for_contacts(f);
        loop {
            let (reached, left) = (system.bias_v(), bias_v - system.bias_v());
            let step =
                if self.keeps_to_branch { BRANCH_STEP_V.max(BRANCH_STEP_SHARE * reached.abs()) } else { f64::INFINITY };
            let next = if left.abs() <= step { bias_v } else { reached + step.copysign(left) };
            let arrived = self.follow_bias(system, f, next);
            system.set_bias(next);
            let (converged, fs, transient) = if arrived? { (true, 0.0, None) } else { self.follow_time(system, f)? };
            stepped_fs += fs;
            // Where the current falls with the bias, two neighbouring quanta may each call for the other.
            let is_matched = system.contacts_mismatch(f) <= f64::from(make_ups >= 2);
            if next == bias_v && (is_matched || !converged || make_ups == MOST_MAKE_UPS) {
                let (converged, residual) = (converged && is_matched, self.newton.residual(system, f));
                return Ok(SteadySearch { converged, residual, effort: self.newton.effort, stepped_fs, transient });
            }
            make_ups += usize::from(next == bias_v);
            system.make_up_for_contacts(f);
            // With no branch to keep to, short steps are only slow.
            self.keeps_to_branch &= converged;
        }
    }

    /// Takes `f` to a steady state at the system's bias if Newton's method alone can, and says whether it did.
    pub fn refine_by_newton(&mut self, system: &Wigner, f: &mut Vector) -> Result<bool> {
        system.even_out_shells(f);
        Ok(self.newton.solve(system, f, Approach::Direct)? || self.newton.solve(system, f, Approach::PseudoTime)?)
    }

    /// Replaces `f` with the steady state at which drafts from it come to rest, if its current is `wanted`, and gives the
    /// time that this took.
    ///
    /// It costs a hundredth of accurate steps on a fine grid. The upwind drift is left to those, as it was published.
    pub fn settle_in_drafts(
        &mut self,
        system: &Wigner,
        f: &mut Vector,
        wanted: impl Fn(f64) -> bool,
    ) -> Result<Option<f64>> {
        if system.grid().drift != Drift::Galerkin || !system.is_mesa() {
            return Ok(None);
        }
        let mut moving = f.clone();
        for round in 1..=MOST_DRAFTS {
            let Some(current) = draft(system, &mut moving, ROUND_FS, DRAFT_STEP_FS)? else { break };
            if current.motion == Motion::Settled
                && wanted(current.mean_a_cm2)
                && self.try_newton(system, &moving, Approach::Direct)?
                && wanted(system.terminal_current_a_cm2(&self.trial))
            {
                std::mem::swap(f, &mut self.trial);
                return Ok(Some(round as f64 * ROUND_FS));
            }
        }
        Ok(None)
    }

    /// Moves `f` along its branch toward the target, and says whether it arrived.
    fn follow_bias(&mut self, system: &mut Wigner, f: &mut Vector, target: f64) -> Result<bool> {
        let mut reached = system.bias_v();
        let mut step = (target - reached).abs();
        loop {
            let left = target - reached;
            let bias = if step >= left.abs() { target } else { reached + step.copysign(left) };
            system.set_bias(bias);
            // With no bias to continue in, pseudo-time is the other way to come from afar.
            if self.try_newton(system, f, Approach::Direct)?
                || left == 0.0 && self.try_newton(system, f, Approach::PseudoTime)?
            {
                std::mem::swap(f, &mut self.trial);
                if bias == target {
                    return Ok(true);
                }
                reached = bias;
            } else {
                step = (bias - reached).abs() / 2.0;
                if step < SHORTEST_STEP_V {
                    return Ok(false);
                }
            }
        }
    }

    fn follow_time(&mut self, system: &Wigner, f: &mut Vector) -> Result<(bool, f64, Option<HeldCurrent>)> {
        if let Some(fs) = self.settle_in_drafts(system, f, |_| true)? {
            return Ok((true, fs, None));
        }
        let (mut moving, mut least) = (f.clone(), self.newton.residual(system, f));
        let (mut stepped_fs, mut transient) = (0.0, None);
        for _ in 0..MOST_ROUNDS {
            let Held { status, current, .. } =
                self.integrator.hold_once(self.integrator.control, system, &mut moving, ROUND_FS)?;
            if status != Status::Ok {
                break;
            }
            (stepped_fs, transient) = (stepped_fs + ROUND_FS, current);
            let converged = self.try_newton(system, &moving, Approach::Direct)?;
            let residual = self.newton.residual(system, &self.trial);
            if converged || residual < least {
                std::mem::swap(f, &mut self.trial);
                least = residual;
            }
            if converged {
                return Ok((true, stepped_fs, transient));
            }
        }
        Ok((false, stepped_fs, transient))
    }

    fn try_newton(&mut self, system: &Wigner, start: &[f64], approach: Approach) -> Result<bool> {
        vector::copy(&mut self.trial, start);
        system.even_out_shells(&mut self.trial);
        self.newton.solve(system, &mut self.trial, approach)
    }
}

//! Newton-Krylov iteration for F(f) = 0 at one bias.

use wigner_integrators::krylov::Gmres;
use wigner_integrators::{Counted, Preconditioning, System, Vector, vector};

use crate::Result;
use crate::diode::case::limits;
use crate::diode::model::{Grid, Wigner};
use crate::interrupt::Halt;

/// A state is steady when ‖F‖/‖f‖ is below this share of its terms' fastest rate: a few hundred rounding errors.
const TOLERANCE: f64 = 1e-13;
const MOST_STEPS: usize = 25;
/// A step that must be cut below this share shows that the state is too far away.
const SHORTEST_STEP: f64 = 1.0 / 32.0;
/// With a preconditioner from an earlier step, a solve stops here: a new set-up costs less than going on.
const STALE_ITERATIONS: usize = 12;
/// A step that leaves more of the residual than this has moved too far for the preconditioner to be kept.
const FAST_FALL: f64 = 0.1;
/// The same where a set-up costs as much as twenty solves.
const PATIENT_FALL: f64 = 0.5;
/// The first linear solves need only point the way.
const LOOSEST_FORCING: f64 = 0.03;

/// In pseudo-time, the shift σ is this multiple of the residual ‖F‖/‖f‖.
const PSEUDO_TIME_DAMPING: f64 = 0.3;

/// Each step δ solves (σ − J)·δ = F.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Approach {
    /// σ = 0.
    Direct,
    /// An implicit Euler step of length 1/σ, which grows as the residual falls. It does not overshoot along the
    /// nearly undamped modes of a device without scattering.
    PseudoTime,
}

/// How the linear systems are solved with one kind of preconditioner.
#[derive(Clone, Copy)]
struct GmresLimits {
    restart: usize,
    most_iterations: usize,
    /// The preconditioner is set up again after a solve that took more iterations than this for each decade.
    stale_after: f64,
}

impl GmresLimits {
    fn of(preconditioning: Preconditioning) -> Self {
        if preconditioning == Preconditioning::System {
            Self { restart: 40, most_iterations: 400, stale_after: 3.0 }
        } else {
            // Without the potential in the preconditioner, GMRES stalls if it is restarted early.
            Self { restart: 200, most_iterations: 1000, stale_after: 0.0 }
        }
    }
}

/// The work done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Effort {
    pub newton_steps: usize,
    pub linear_iters: usize,
}

pub(crate) struct Newton {
    pub effort: Effort,
    preconditioning: Preconditioning,
    fast_fall: f64,
    halt: Halt,
    gmres: Gmres,
    rate: Vector,
    step: Vector,
    trial: Vector,
}

fn resolved(preconditioning: Preconditioning) -> Preconditioning {
    if preconditioning == Preconditioning::Auto { Preconditioning::System } else { preconditioning }
}

impl Newton {
    pub fn new(system: &Wigner, preconditioning: Preconditioning, halt: Halt) -> Self {
        let (dimension, preconditioning) = (system.dimension(), resolved(preconditioning));
        let fast_fall = if system.grid().is_one_galerkin_shell() { PATIENT_FALL } else { FAST_FALL };
        let [rate, step, trial] = std::array::from_fn(|_| Vector::zeros(dimension));
        let gmres = Gmres::new(dimension, GmresLimits::of(preconditioning).restart);
        Self { effort: Effort::default(), preconditioning, fast_fall, halt, gmres, rate, step, trial }
    }

    /// Refuses a grid on which it would not fit in memory beside this many other states.
    pub fn check_memory(grid: &Grid, preconditioning: Preconditioning, other_states: usize) -> Result<()> {
        let preconditioning = resolved(preconditioning);
        let states = GmresLimits::of(preconditioning).restart + 9 + other_states;
        limits::check_memory(grid, states, preconditioning == Preconditioning::System)
    }

    /// ‖F(f)‖/‖f‖ in 1/fs.
    pub fn residual(&mut self, system: &dyn System, f: &[f64]) -> f64 {
        system.rhs(0.0, f, &mut self.rate);
        system.norm(&self.rate) / system.norm(f).max(f64::MIN_POSITIVE)
    }

    /// Moves `f` toward a steady state, never raising ‖F‖, and says whether it got there.
    pub fn solve(&mut self, system: &dyn System, f: &mut Vector, approach: Approach) -> Result<bool> {
        let damping = if approach == Approach::PseudoTime { PSEUDO_TIME_DAMPING } else { 0.0 };
        let fastest = system.split().and_then(|mut split| {
            split.freeze(0.0, f);
            (0..split.parts().len()).filter_map(|part| split.spectral_bound(part)).reduce(f64::max)
        });
        let (tolerance, gmres_limits) = (TOLERANCE * fastest.unwrap_or(1.0), GmresLimits::of(self.preconditioning));
        let (counted, halt) = (Counted::new(system), self.halt);
        let mut preconditioner = counted.preconditioner(self.preconditioning)?;
        let mut residual = self.residual(system, f);
        let (mut forcing, mut stale) = (LOOSEST_FORCING, true);
        for _ in 0..MOST_STEPS {
            if residual <= tolerance || !residual.is_finite() {
                break;
            }
            let (fresh, shift) = (stale, damping * residual);
            if let Some(preconditioner) = preconditioner.as_mut().filter(|_| stale) {
                preconditioner.setup(0.0, f, shift);
            }
            let size = vector::norm(&self.rate);
            let apply = |v: &[f64], out: &mut [f64]| {
                counted.jac_vec(0.0, f, v, out);
                // NaN makes GMRES give up at once.
                vector::update(out, if halt.requested() { f64::NAN } else { -1.0 }, &[(shift, v)]);
            };
            let precondition = |v: &mut [f64]| preconditioner.iter_mut().for_each(|inverse| inverse.solve(v));
            let linear = self.gmres.solve(
                apply,
                precondition,
                &self.rate,
                &mut self.step,
                forcing * size,
                if fresh { gmres_limits.most_iterations } else { STALE_ITERATIONS },
            );
            halt.check()?;
            self.effort.newton_steps += 1;
            self.effort.linear_iters += linear.iterations;
            stale = !linear.converged
                || linear.iterations as f64 > gmres_limits.stale_after * (size / linear.residual).log10();

            let (before, moved) = (residual, self.search_line(system, f, size));
            residual = self.residual(system, f);
            if !moved && fresh {
                break;
            }
            stale |= residual > self.fast_fall * before;
            // Eisenstat and Walker's second choice, but no tighter than the last step needs.
            forcing = (0.9 * (residual / before).powi(2)).max(0.3 * tolerance / residual).clamp(1e-6, LOOSEST_FORCING);
        }
        Ok(residual <= tolerance)
    }

    /// Takes the longest of the step, its half, its quarter and so on that lowers ‖F‖ from `size`.
    fn search_line(&mut self, system: &dyn System, f: &mut Vector, size: f64) -> bool {
        let mut share = 1.0;
        while share >= SHORTEST_STEP {
            vector::combine(&mut self.trial, &[(1.0, f), (share, &self.step)]);
            system.rhs(0.0, &self.trial, &mut self.rate);
            if vector::norm(&self.rate) <= (1.0 - 0.1 * share) * size {
                std::mem::swap(f, &mut self.trial);
                return true;
            }
            share /= 2.0;
        }
        false
    }
}

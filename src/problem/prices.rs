//! What each kind of work costs on a typical core.
//!
//! The race searches by the modelled cost of a run, which is its counts times these prices, so that load on the machine
//! moves no budget and changes no status.

use std::time::Instant;

use wigner_integrators::{Control, Info, Preconditioning, System, Vector, Work, vector};

/// A typical right-hand side takes this long, and this much more for each unknown.
const CALL_S: f64 = 60e-9;
const UNKNOWN_S: f64 = 1.1e-9;
/// The bookkeeping of a step, of a multistep method's step and of a Krylov iteration, which shows on tiny systems.
const STEP_OVERHEAD_S: f64 = 0.15e-6;
const MULTISTEP_OVERHEAD_S: f64 = 1e-6;
const ITERATION_OVERHEAD_S: f64 = 0.2e-6;
/// A multistep method sets up its preconditioner in about this share of its steps.
const MULTISTEP_SETUPS: f64 = 0.3;
/// What an interpreter adds to a call or to a step.
const INTERPRETER_S: f64 = 4e-6;

/// A typical right-hand side takes as long as this many passes that add two vectors.
const PASSES_PER_CALL: f64 = 3.0;

/// The power of two by which a large system's right-hand side is dearer than a typical one.
///
/// It decides between a method of many calls and one of much linear algebra. Load on the machine hardly moves it, since it
/// is a ratio of two shortest times.
pub(super) fn call_factor(system: &dyn System, t: f64, y: &[f64]) -> f64 {
    let [mut slope, mut sum] = std::array::from_fn(|_| Vector::zeros(y.len()));
    let shortest_s = |work: &mut dyn FnMut()| {
        let time_s = |_| {
            let clock = Instant::now();
            work();
            clock.elapsed().as_secs_f64()
        };
        (0..8).map(time_s).fold(f64::INFINITY, f64::min)
    };
    let call_s = shortest_s(&mut || system.probe(t, y, &mut slope));
    let pass_s = shortest_s(&mut || vector::combine(&mut sum, &[(1.0, y), (1.0, &slope)]));
    (call_s / (PASSES_PER_CALL * pass_s.max(1e-7))).log2().floor().exp2().max(1.0)
}

/// Seconds for one of each.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Prices {
    pub rhs_s: f64,
    pub jac_vec_s: f64,
    pub part_apply_s: f64,
    pub part_solve_s: f64,
    /// What a solve of the parts costs on top of that when the step has changed, as for a factorisation.
    pub part_setup_s: f64,
    /// A solve and a set-up of the system's own preconditioner.
    pub own_solve_s: f64,
    pub own_setup_s: f64,
    /// The vector work of a GMRES iteration.
    pub gmres_s: f64,
    /// The vector work of an exponential method's Krylov iteration, which looks at few earlier vectors.
    pub projection_s: f64,
    /// The vector work of a step, in a one-step method and in a multistep method.
    pub step_s: f64,
    pub multistep_s: f64,
}

/// The counts of a run, with what is needed to price them.
#[derive(Clone, Copy)]
pub(crate) struct Usage<'a> {
    pub method: &'a Info,
    pub control: Control,
    pub preconditioner: Option<Preconditioning>,
    pub work: &'a Work,
    /// The steps with the rejected ones.
    pub attempts: u64,
}

impl Prices {
    /// For a compiled system whose every operation is a pass or two over its unknowns.
    pub fn typical(unknowns: usize) -> Self {
        let rhs_s = CALL_S + UNKNOWN_S * unknowns as f64;
        Self {
            rhs_s,
            jac_vec_s: 1.3 * rhs_s,
            part_apply_s: 0.35 * rhs_s,
            part_solve_s: 0.35 * rhs_s,
            part_setup_s: 0.0,
            own_solve_s: rhs_s,
            own_setup_s: 0.0,
            gmres_s: 3.0 * rhs_s,
            projection_s: 0.8 * rhs_s,
            step_s: 0.5 * rhs_s,
            multistep_s: 4.5 * rhs_s,
        }
    }

    /// For a system that states no prices, in whatever language it is written.
    pub(super) fn assumed(unknowns: usize) -> Self {
        let mut prices = Self::typical(unknowns);
        prices.step_s += STEP_OVERHEAD_S;
        prices.multistep_s += MULTISTEP_OVERHEAD_S;
        prices.gmres_s += ITERATION_OVERHEAD_S;
        prices.projection_s += ITERATION_OVERHEAD_S;
        prices
    }

    /// For a method whose every call and step passes through an interpreter.
    pub fn interpreted(self) -> Self {
        let (step_s, multistep_s) = (self.step_s + INTERPRETER_S, self.multistep_s + INTERPRETER_S);
        Self { step_s, multistep_s, ..self.with_dearer_calls(INTERPRETER_S) }
    }

    /// With so much added to each call of the system.
    pub fn with_dearer_calls(mut self, extra_s: f64) -> Self {
        let Self { rhs_s, jac_vec_s, part_apply_s, part_solve_s, own_solve_s, .. } = &mut self;
        for price_s in [rhs_s, jac_vec_s, part_apply_s, part_solve_s, own_solve_s] {
            *price_s += extra_s;
        }
        self
    }

    /// The modelled cost of a run.
    pub fn cost_s(&self, Usage { method, control, preconditioner, work, attempts }: Usage) -> f64 {
        let (solve_s, setup_s) = match preconditioner {
            _ if work.part_solves == 0 => (0.0, 0.0),
            Some(Preconditioning::System) => (self.own_solve_s, self.own_setup_s),
            _ if matches!(control, Control::Step(_)) => (self.part_solve_s, 0.0),
            _ => (self.part_solve_s, self.part_setup_s),
        };
        let step_s = match method.order {
            Some(_) => self.step_s + setup_s,
            None => self.multistep_s + MULTISTEP_SETUPS * setup_s,
        };
        let items = [
            (work.rhs_evals, self.rhs_s),
            (work.jac_vecs, self.jac_vec_s),
            (work.part_applies, self.part_apply_s),
            (work.part_solves, solve_s),
            (work.linear_iters, if preconditioner.is_some() { self.gmres_s } else { self.projection_s }),
            (attempts, step_s),
        ];
        items.iter().map(|&(count, price_s)| count as f64 * price_s).sum::<f64>() + work.matrix_cost.as_secs_f64()
    }
}

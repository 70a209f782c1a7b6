//! An incomplete LU of the Jacobian that a run finds, as a preconditioner.

mod factors;
mod pipeline;
mod sweep;
mod wear;

use std::sync::Arc;
use std::time::Instant;

pub(super) use factors::IncompletePlan;

use super::direct::nanoseconds;
use super::kept_jacobian::KeptJacobian;
use super::{LinearSolver, Structure};
use crate::{Control, Counted, Preconditioner, Settings};
use factors::Factors;
use wear::Wear;

/// What a factorisation and a solve take for each entry, on a typical core.
const FACTORISE_NS: f64 = 4.0;
const SOLVE_NS: f64 = 0.8;

pub(crate) struct IncompleteLu<'a> {
    system: &'a Counted<'a>,
    /// None before the first set-up, and if the Jacobian is no sparse matrix. A solve then changes nothing.
    jacobian: Option<KeptJacobian<'a>>,
    factors: Option<Factors>,
    /// The shift of the factors, if they may be used.
    shift: Option<f64>,
    wear: Wear,
    slope: Vec<f64>,
    spare: Vec<f64>,
}

impl<'a> IncompleteLu<'a> {
    pub fn new(system: &'a Counted<'a>) -> Self {
        Self {
            system,
            jacobian: None,
            factors: None,
            shift: None,
            wear: Wear::default(),
            slope: Vec::new(),
            spare: Vec::new(),
        }
    }

    /// None if there is no Jacobian to be had at (t, y).
    fn renew(&mut self, t: f64, y: &[f64]) -> Option<()> {
        let Self { system, jacobian, slope, .. } = self;
        if jacobian.is_none() {
            let structure = Structure::of_run(system, t, y, &Settings::new(t, Control::Step(1.0))).ok()?;
            *jacobian = KeptJacobian::new(system, structure, LinearSolver::Gmres, None).ok();
        }
        let jacobian = jacobian.as_mut()?;
        if !jacobian.is_final {
            slope.resize(y.len(), 0.0);
            system.undivided_rhs(t, y, slope);
            // Entries that are not finite fail the factorisation.
            let _ = jacobian.renew(t, y, slope);
            self.shift = None;
        }
        self.factors.take_if(|factors| !Arc::ptr_eq(&factors.plan, &jacobian.layout.plan));
        self.factors.get_or_insert_with(|| Factors::new(jacobian.layout.plan.clone())).choose_side(&jacobian.values);
        Some(())
    }

    fn tally(&self, entry_ns: f64, count: impl FnOnce(&mut crate::Work)) {
        let entries = self.jacobian.as_ref().map_or(0, |jacobian| jacobian.values.len());
        self.system.tally(|work| {
            work.matrix_cost += nanoseconds(entry_ns * entries as f64);
            count(work);
        });
    }
}

impl Preconditioner for IncompleteLu<'_> {
    fn setup(&mut self, t: f64, y: &[f64], shift: f64) {
        if self.wear.is_due_at(t) || self.shift.is_none() {
            self.renew(t, y);
            self.wear.renew(t);
        }
        let (Some(jacobian), Some(factors)) = (&self.jacobian, &mut self.factors) else { return };
        if self.shift != Some(shift) {
            let clock = Instant::now();
            self.shift = factors.factorise(shift, &jacobian.layout.mass, &jacobian.values).then_some(shift);
            self.tally(FACTORISE_NS, |work| {
                work.factorisations += 1;
                work.factorisation_time += clock.elapsed();
            });
        }
    }

    /// (σ·I − M⁻¹J)⁻¹ = (σ·M − J)⁻¹·M.
    fn solve(&mut self, x: &mut [f64]) {
        let Some(factors) = self.factors.as_ref().filter(|_| self.shift.is_some()) else { return };
        self.system.mass().into_iter().for_each(|mass| mass.multiply(self.system, x, &mut self.spare));
        factors.solve(x);
        self.tally(SOLVE_NS, |work| work.matrix_solves += 1);
    }

    fn note(&mut self, iterations: usize, gain: f64) {
        let Some(jacobian) = &self.jacobian else { return };
        let is_given = self.system.system().jacobian_matrix().is_some();
        self.wear.note(iterations as f64, gain, if is_given { 0 } else { jacobian.layout.colouring().count() });
    }

    fn wants_setup(&mut self, t: f64) -> bool {
        self.wear.is_due_at(t)
    }
}

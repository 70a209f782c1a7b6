//! What direct solvers ask of a system, and the record of the solver that a run took.

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;

use super::Counted;
use crate::driver::check_start;
use crate::linear::{Escalation, LinearSolver, Mass, Matrix, Structure};
use crate::{Error, System};

#[derive(Default)]
pub(super) struct Choices {
    solver: Cell<Option<LinearSolver>>,
    remark: RefCell<Option<String>>,
    /// Set when a mended pattern rules out the direct solver that the method is using.
    needs_restart: Cell<bool>,
    /// The structure that a method of the run has needed. All its legs share it.
    structure: OnceCell<Arc<Structure>>,
    escalation: Escalation,
}

impl<'a> Counted<'a> {
    /// The system with the scale of a run from y, after the checks that such a run would make.
    pub(crate) fn at_start(system: &'a dyn System, y: &[f64]) -> Result<Self, Error> {
        let (scale, _) = (check_start(system, y, None)?, Mass::of(system)?);
        let counted = Self::new(system);
        counted.scale.set(scale);
        Ok(counted)
    }

    #[inline]
    pub(crate) fn scale_of(&self, component: usize) -> f64 {
        self.stated_scales().map_or(self.scale(), |scales| scales[component])
    }

    pub(crate) fn mass(&self) -> Option<&Mass> {
        self.mass.as_deref()
    }

    /// Replaces F with M⁻¹F.
    pub(crate) fn divide(&self, slope: &mut [f64]) {
        if let Some(mass) = self.mass() {
            mass.divide(self, slope);
        }
    }

    /// Writes the F of M·y′ = F.
    pub(crate) fn undivided_rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.evaluate(|system, t, y, out| system.rhs(t, y, out), t, y, out);
    }

    /// The same at a state that the solution need not come to.
    pub(crate) fn probe(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.evaluate(|system, t, y, out| system.probe(t, y, out), t, y, out);
    }

    /// The same at a finite difference from a state of the run.
    pub(crate) fn probe_nearby(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.evaluate(|system, t, y, out| system.probe_nearby(t, y, out), t, y, out);
    }

    /// Writes the exact product of ∂F/∂y with v. The system must offer it.
    pub(crate) fn undivided_jac_vec(&self, t: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        if let Some(jacobian) = self.system.jacobian() {
            self.record(|work| work.jac_vecs += 1, || jacobian.apply(self.inside(t), y, v, out));
            self.orient(out);
        }
    }

    /// ∂F/∂y, if the system gives it as a matrix.
    pub(crate) fn jacobian_matrix(&self, t: f64, y: &[f64]) -> Option<Matrix> {
        let given = self.system.jacobian_matrix()?;
        let matrix = self.record(|_| (), || given.matrix(self.inside(t), y));
        Some(if self.backward.get() { -matrix } else { matrix })
    }

    pub(crate) fn own_structure(&self) -> &OnceCell<Arc<Structure>> {
        &self.choices.structure
    }

    pub(crate) fn escalation(&self) -> &Escalation {
        &self.choices.escalation
    }

    /// Whether the method should start again with another linear solver, for the system or for its stiff part.
    pub(crate) fn changes_solver(&self, has_failed: bool) -> bool {
        has_failed && self.needs_restart().take()
            || self.escalation().moves_on(self, has_failed)
            || self.stiff_part().is_some_and(|part| part.changes_solver(has_failed))
    }

    pub(crate) fn needs_restart(&self) -> &Cell<bool> {
        &self.choices.needs_restart
    }

    pub(crate) fn take_linear_solver(&self, solver: LinearSolver) {
        self.choices.solver.set(Some(solver));
    }

    pub(crate) fn linear_solver_taken(&self) -> Option<LinearSolver> {
        self.choices.solver.get()
    }

    /// Leaves a remark for the outcome.
    pub(crate) fn remark(&self, text: String) {
        self.choices.remark.replace(Some(text));
    }

    pub(crate) fn last_remark(&self) -> Option<String> {
        self.choices.remark.borrow().clone()
    }
}

//! A system as diffsol sees it.
//!
//! diffsol's matrices have no entries here: the linear solver keeps the true ones. All that it needs from diffsol comes
//! through the operators. γ is the factor of F in the residual, and a request for the Jacobian asks for a new one.

use diffsol::matrix::sparsity::MatrixSparsity;
use diffsol::{
    ConstantOp, FaerContext, FaerSparseMat, FaerVec, LinearOp, Matrix, NonLinearOp, NonLinearOpJacobian, OdeEquations,
    OdeEquationsRef, Op, Vector as _, VectorCommon,
};

use super::linear::Shared;
use crate::vector;

pub type State = FaerVec<f64>;
pub type Empty = FaerSparseMat<f64>;

pub fn values(state: &State) -> &[f64] {
    state.inner().col_as_slice(0)
}

pub fn values_mut(state: &mut State) -> &mut [f64] {
    state.inner_mut().col_as_slice_mut(0)
}

/// The equations, the right-hand side, the mass matrix and the start, all in one.
#[derive(Clone, Copy)]
pub struct Equations<'a, 'b> {
    pub shared: &'b Shared<'a>,
    pub start: &'b [f64],
    pub context: FaerContext,
}

impl Op for Equations<'_, '_> {
    type T = f64;
    type V = State;
    type M = Empty;
    type C = FaerContext;

    fn context(&self) -> &FaerContext {
        &self.context
    }

    fn nstates(&self) -> usize {
        self.start.len()
    }

    fn nout(&self) -> usize {
        self.start.len()
    }

    fn nparams(&self) -> usize {
        0
    }
}

impl NonLinearOp for Equations<'_, '_> {
    fn call_inplace(&self, y: &State, t: f64, out: &mut State) {
        self.shared.borrow_mut().evaluate(t, values(y), values_mut(out));
    }
}

impl NonLinearOpJacobian for Equations<'_, '_> {
    fn jac_mul_inplace(&self, y: &State, t: f64, v: &State, out: &mut State) {
        self.shared.borrow().system.jac_vec(t, values(y), values(v), values_mut(out));
    }

    fn jacobian_inplace(&self, _: &State, _: f64, _: &mut Empty) {
        self.shared.borrow_mut().ask_for_jacobian();
    }

    fn jacobian_sparsity(&self) -> Option<<Empty as Matrix>::Sparsity> {
        LinearOp::sparsity(self)
    }
}

impl LinearOp for Equations<'_, '_> {
    /// diffsol calls this only for Newton's residual M·x − γ·F, with F in `out`.
    fn gemv_inplace(&self, x: &State, _: f64, minus_gamma: f64, out: &mut State) {
        self.shared.borrow_mut().residual(values(x), -minus_gamma, values_mut(out));
    }

    fn matrix_inplace(&self, _: f64, _: &mut Empty) {}

    fn sparsity(&self) -> Option<<Empty as Matrix>::Sparsity> {
        let pattern = MatrixSparsity::<Empty>::try_from_indices(self.nstates(), self.nstates(), Vec::new());
        // Without a pattern diffsol would allocate a dense matrix.
        Some(pattern.expect("a pattern without entries is valid"))
    }
}

impl ConstantOp for Equations<'_, '_> {
    fn call_inplace(&self, _: f64, out: &mut State) {
        vector::copy(values_mut(out), self.start);
    }
}

impl<'c> OdeEquationsRef<'c> for Equations<'_, '_> {
    type Rhs = Self;
    type Init = Self;
    type Mass = Self;
    type Root = Self;
    type Out = Self;
    type Reset = Self;
}

impl OdeEquations for Equations<'_, '_> {
    fn rhs(&self) -> Self {
        *self
    }

    fn init(&self) -> Self {
        *self
    }

    fn mass(&self) -> Option<<Self as OdeEquationsRef<'_>>::Mass> {
        Some(*self)
    }

    fn set_params(&mut self, _: &State) {}

    fn get_params(&self, _: &mut State) {}
}

//! A system as diffsol sees it.
//!
//! diffsol hands its linear solver nothing but the matrix I − γJ. So the "Jacobian" given to it has one entry, a
//! marker, from which the linear solver reads γ. The true Jacobian is applied by the system, and never formed.

use diffsol::matrix::sparsity::MatrixSparsity;
use diffsol::{
    ConstantOp, FaerContext, FaerSparseMat, FaerVec, Matrix, MatrixCommon, NonLinearOp, NonLinearOpJacobian,
    OdeEquations, OdeEquationsRef, Op, ParameterisedOp, UnitCallable, Vector as _, VectorCommon,
};

use super::linear::Shared;
use crate::vector;

pub type State = FaerVec<f64>;
pub type Marked = FaerSparseMat<f64>;

/// So large that the 1 of 1 + γ·MARKER is lost to rounding, and γ is not.
const MARKER: f64 = 1e200;

pub fn values(state: &State) -> &[f64] {
    state.inner().col_as_slice(0)
}

pub fn values_mut(state: &mut State) -> &mut [f64] {
    state.inner_mut().col_as_slice_mut(0)
}

/// γ, from the matrix that diffsol takes for I − γJ.
pub fn gamma_of(matrix: &Marked) -> f64 {
    (matrix.inner()[0].val()[0] - 1.0) / MARKER
}

/// The equations, the right-hand side and the start, all in one.
#[derive(Clone, Copy)]
pub struct Equations<'a, 'b> {
    pub shared: &'b Shared<'a>,
    pub start: &'b [f64],
    pub context: FaerContext,
}

impl Op for Equations<'_, '_> {
    type T = f64;
    type V = State;
    type M = Marked;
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

    fn jacobian_inplace(&self, _: &State, _: f64, matrix: &mut Marked) {
        matrix.inner_mut()[0].val_mut()[0] = -MARKER;
    }

    fn jacobian_sparsity(&self) -> Option<<Marked as Matrix>::Sparsity> {
        let pattern = MatrixSparsity::<Marked>::try_from_indices(self.nstates(), self.nstates(), vec![(0, 0)]);
        // Without a pattern diffsol would allocate a dense matrix.
        Some(pattern.expect("the first entry lies within the matrix"))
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
    type Mass = ParameterisedOp<'c, UnitCallable<Marked>>;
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
        None
    }

    fn set_params(&mut self, _: &State) {}

    fn get_params(&self, _: &mut State) {}
}

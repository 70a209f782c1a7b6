//! The linear solver under diffsol's Newton iteration: matrix-free, preconditioned GMRES.

use std::cell::RefCell;

use diffsol::{FaerContext, LaError, LaLinearOp, Matrix};
use diffsol_la::LinearSolver;

use super::equations::{Marked, State, gamma_of, values_mut};
use crate::methods::shifted::{Point, Shifted};
use crate::vector::{self, Vector};
use crate::{Counted, Preconditioner};

/// The residual that a solve may leave, in units of the step's tolerance.
const RESIDUAL: f64 = 0.05;

/// The right-hand side and the linear solver both use it, and diffsol holds both.
pub type Shared<'a> = RefCell<Newton<'a>>;

/// The latest Newton iterate, and the work space to solve (I − γJ)·x = b there.
pub struct Newton<'a> {
    pub system: &'a Counted<'a>,
    linear: Shifted<'a>,
    tolerance: f64,
    gamma: f64,
    t: f64,
    y: Vector,
    /// F(t, y), kept only for products by differences.
    slope: Option<Vector>,
    /// Whether the iterate is the predictor of a step.
    predicted: bool,
}

impl<'a> Newton<'a> {
    pub fn new(system: &'a Counted<'a>, preconditioner: Option<Box<dyn Preconditioner + 'a>>, tolerance: f64) -> Self {
        let zeros = || Vector::zeros(system.dimension());
        Self {
            system,
            linear: Shifted::new(system, preconditioner),
            tolerance,
            gamma: 0.0,
            t: f64::NAN,
            y: zeros(),
            slope: (!system.has_jacobian()).then(zeros),
            predicted: true,
        }
    }

    /// Writes F(t, y), and keeps the point: diffsol's next solve is there.
    pub fn evaluate(&mut self, t: f64, y: &[f64], out: &mut [f64]) {
        self.system.rhs(t, y, out);
        (self.predicted, self.t) = (t != self.t, t);
        vector::copy(&mut self.y, y);
        if let Some(slope) = &mut self.slope {
            vector::copy(slope, out);
        }
    }

    /// Replaces b with x.
    fn solve(&mut self, b: &mut [f64]) -> bool {
        if self.predicted {
            self.linear.weigh(&self.y, self.tolerance);
        }
        let size = self.linear.load(b);
        if !size.is_finite() {
            // diffsol tries again from the predictor at the same time, which must not be taken for a later iterate.
            self.t = f64::NAN;
            return false;
        }
        if size <= RESIDUAL {
            // The first correction is also the step's error estimate, so it must not be rounded to nothing.
            vector::update(b, f64::from(self.predicted), &[]);
            return true;
        }
        let at = Point { t: self.t, y: &self.y, slope: self.slope.as_deref() };
        self.linear.solve(at, self.gamma, RESIDUAL, b) <= RESIDUAL
    }
}

/// What diffsol holds. Its bound `Default` serves only to clone a solver, which is never done here.
#[derive(Default)]
pub struct MatrixFree<'a, 'b> {
    shared: Option<&'b Shared<'a>>,
    matrix: Option<Marked>,
}

impl<'a, 'b> MatrixFree<'a, 'b> {
    pub fn new(shared: &'b Shared<'a>) -> Self {
        Self { shared: Some(shared), matrix: None }
    }
}

impl LinearSolver<Marked> for MatrixFree<'_, '_> {
    fn set_sparsity<C: LaLinearOp<V = State, T = f64, M = Marked, C = FaerContext>>(&mut self, op: &C) {
        self.matrix = Some(Marked::new_from_sparsity(op.nrows(), op.ncols(), op.sparsity(), *op.context()));
    }

    fn set_linearisation<C: LaLinearOp<V = State, T = f64, M = Marked, C = FaerContext>>(&mut self, op: &C) {
        if let (Some(shared), Some(matrix)) = (self.shared, &mut self.matrix) {
            op.matrix_inplace(matrix);
            shared.borrow_mut().gamma = gamma_of(matrix);
        }
    }

    fn solve_in_place(&self, b: &mut State) -> Result<(), LaError> {
        let solved = self.shared.is_some_and(|shared| shared.borrow_mut().solve(values_mut(b)));
        if solved { Ok(()) } else { Err(LaError::Other("GMRES did not converge".into())) }
    }

    fn solve_transpose_in_place(&self, _: &mut State) -> Result<(), LaError> {
        Err(LaError::Other("a system offers no transposed Jacobian".into()))
    }
}

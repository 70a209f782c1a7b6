//! The linear solver under diffsol's Newton iteration.

use std::cell::RefCell;

use diffsol::{FaerContext, LaError, LaLinearOp, Matrix};
use diffsol_la::LinearSolver;

use super::equations::{Empty, State, values_mut};
use crate::linear::Backend;
use crate::linear::gmres::Point;
use crate::vector::{self, Vector};
use crate::{Counted, Error};

/// The residual that a solve may leave, in units of the step's tolerance.
const RESIDUAL: f64 = 0.05;

/// The right-hand side and the linear solver both use it, and diffsol holds both.
pub type Shared<'a> = RefCell<Newton<'a>>;

/// The latest Newton iterate, and the work space to solve (M − γJ)·x = b there.
pub struct Newton<'a> {
    pub system: &'a Counted<'a>,
    linear: Backend<'a>,
    tolerance: f64,
    gamma: f64,
    t: f64,
    y: Vector,
    /// F(t, y), kept only for differences.
    slope: Option<Vector>,
    /// Whether the iterate is the predictor of a step.
    predicted: bool,
    /// What diffsol has asked for since the last solve. It is done at the next iterate, where F is at hand.
    is_jacobian_due: bool,
    are_factors_due: bool,
    /// Why the latest direct solve failed.
    pub failure: Option<Error>,
}

impl<'a> Newton<'a> {
    pub fn new(system: &'a Counted<'a>, linear: Backend<'a>, tolerance: f64) -> Self {
        let zeros = || Vector::zeros(system.dimension());
        Self {
            system,
            tolerance,
            gamma: 0.0,
            t: f64::NAN,
            y: zeros(),
            slope: (linear.is_direct() || !system.has_jacobian()).then(zeros),
            linear,
            predicted: true,
            is_jacobian_due: true,
            are_factors_due: true,
            failure: None,
        }
    }

    /// Writes F(t, y), and keeps the point: diffsol's next solve is there.
    pub fn evaluate(&mut self, t: f64, y: &[f64], out: &mut [f64]) {
        if self.linear.is_direct() {
            self.system.undivided_rhs(t, y, out)
        } else {
            self.system.rhs(t, y, out)
        }
        (self.predicted, self.t) = (t != self.t, t);
        if self.linear.is_direct() && !self.is_jacobian_due && !self.are_factors_due {
            return;
        }
        vector::copy(&mut self.y, y);
        if let Some(slope) = &mut self.slope {
            vector::copy(slope, out);
        }
    }

    pub fn ask_for_jacobian(&mut self) {
        self.is_jacobian_due = true;
    }

    /// Replaces F with M·x − γ·F.
    pub fn residual(&mut self, x: &[f64], gamma: f64, out: &mut [f64]) {
        self.gamma = gamma;
        match self.system.mass().filter(|_| self.linear.is_direct()) {
            Some(mass) => {
                vector::update(out, -gamma, &[]);
                mass.add_product(self.system, 1.0, x, out);
            }
            None => vector::map(out, [x], move |slope, [x]| x - gamma * slope),
        }
    }

    /// Replaces b with x.
    fn solve(&mut self, b: &mut [f64]) -> bool {
        let gmres = match &mut self.linear {
            Backend::Gmres(gmres) => gmres,
            Backend::Direct(_) => {
                self.failure = self.solve_directly(b).err();
                return self.failure.is_none();
            }
        };
        if self.predicted {
            gmres.weigh(&self.y, self.tolerance);
        }
        let size = gmres.load(b);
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
        gmres.solve_into(at, self.gamma, RESIDUAL, b) <= RESIDUAL
    }

    fn solve_directly(&mut self, b: &mut [f64]) -> Result<(), Error> {
        let (Backend::Direct(direct), Some(slope)) = (&mut self.linear, &self.slope) else { return Ok(()) };
        if !vector::max_abs(b).is_finite() {
            return Err(Error::NotFinite);
        }
        if self.is_jacobian_due || self.are_factors_due && direct.is_outgrown(self.gamma) {
            direct.linearise(self.t, &self.y, slope)?;
            self.is_jacobian_due = false;
        }
        if std::mem::take(&mut self.are_factors_due) || direct.gamma().is_none() {
            direct.factorise(self.gamma)?;
        }
        direct.solve(b);
        Ok(())
    }
}

/// What diffsol holds. Its bound `Default` serves only to clone a solver, which is never done here.
#[derive(Default)]
pub struct Delegate<'a, 'b> {
    shared: Option<&'b Shared<'a>>,
    matrix: Option<Empty>,
}

impl<'a, 'b> Delegate<'a, 'b> {
    pub fn new(shared: &'b Shared<'a>) -> Self {
        Self { shared: Some(shared), matrix: None }
    }
}

impl LinearSolver<Empty> for Delegate<'_, '_> {
    fn set_sparsity<C: LaLinearOp<V = State, T = f64, M = Empty, C = FaerContext>>(&mut self, op: &C) {
        self.matrix = Some(Empty::new_from_sparsity(op.nrows(), op.ncols(), op.sparsity(), *op.context()));
    }

    fn set_linearisation<C: LaLinearOp<V = State, T = f64, M = Empty, C = FaerContext>>(&mut self, op: &C) {
        if let (Some(shared), Some(matrix)) = (self.shared, &mut self.matrix) {
            // This reaches the equations if diffsol holds the Jacobian for stale.
            op.matrix_inplace(matrix);
            shared.borrow_mut().are_factors_due = true;
        }
    }

    fn solve_in_place(&self, b: &mut State) -> Result<(), LaError> {
        let solved = self.shared.is_some_and(|shared| shared.borrow_mut().solve(values_mut(b)));
        if solved { Ok(()) } else { Err(LaError::Other("the linear solve failed".into())) }
    }

    fn solve_transpose_in_place(&self, _: &mut State) -> Result<(), LaError> {
        Err(LaError::Other("a system offers no transposed Jacobian".into()))
    }
}

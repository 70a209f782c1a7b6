//! The linear solver under diffsol's Newton iteration: matrix-free, preconditioned GMRES.

use std::cell::RefCell;

use diffsol::{FaerContext, LaError, LaLinearOp, Matrix};
use diffsol_la::LinearSolver;

use super::equations::{Marked, State, gamma_of, values_mut};
use crate::krylov::Gmres;
use crate::vector::{self, Vector};
use crate::{Counted, Preconditioner};

pub const RESTART: usize = 20;
const MOST_ITERATIONS: usize = 40;
/// The residual that a solve may leave, in units of the step's tolerance.
const RESIDUAL: f64 = 0.05;
/// The preconditioner is set up again when γ has changed by this share, or after this many solves.
const STALE_CHANGE: f64 = 0.3;
const STALE_SOLVES: u32 = 30;

/// The right-hand side and the linear solver both use it, and diffsol holds both.
pub type Shared<'a> = RefCell<Newton<'a>>;

/// The latest Newton iterate, and the work space to solve (I − γJ)·x = b there.
pub struct Newton<'a> {
    pub system: &'a Counted<'a>,
    preconditioner: Option<Box<dyn Preconditioner + 'a>>,
    tolerance: f64,
    gamma: f64,
    /// γ at the preconditioner's set-up, and the solves since then. None if a set-up is due.
    prepared: Option<(f64, u32)>,
    t: f64,
    y: Vector,
    /// F(t, y), kept only for products by differences.
    slope: Option<Vector>,
    /// Whether the iterate is the predictor of a step.
    predicted: bool,
    gmres: Gmres,
    /// The error that each component may have, and a right-hand side in those units.
    work: [Vector; 2],
}

impl<'a> Newton<'a> {
    pub fn new(system: &'a Counted<'a>, preconditioner: Option<Box<dyn Preconditioner + 'a>>, tolerance: f64) -> Self {
        let zeros = || Vector::zeros(system.dimension());
        Self {
            system,
            preconditioner,
            tolerance,
            gamma: 0.0,
            prepared: None,
            t: f64::NAN,
            y: zeros(),
            slope: (!system.has_jacobian()).then(zeros),
            predicted: true,
            gmres: Gmres::new(system.dimension(), RESTART),
            work: std::array::from_fn(|_| zeros()),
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

    /// Replaces b with x. GMRES works on values divided by their tolerances, so that it minimises the norm that counts.
    fn solve(&mut self, b: &mut [f64]) -> bool {
        let (relative, absolute) = (self.tolerance, self.tolerance * self.system.scale());
        let [allowed, scaled] = &mut self.work;
        if self.predicted {
            vector::map(allowed, [&self.y], move |_, [y]| absolute + relative * y.abs());
        }
        vector::map(scaled, [b, allowed], |_, [b, allowed]| b / allowed);
        let limit = RESIDUAL * (self.system.unknowns() as f64).sqrt();
        if vector::norm(scaled) <= limit {
            // The first correction is also the step's error estimate, so it must not be rounded to nothing.
            vector::update(b, f64::from(self.predicted), &[]);
            return true;
        }

        self.prepare();
        let Self { system, gamma, t, y, slope, preconditioner, work: [allowed, scaled], .. } = self;
        let precondition = |v: &mut [f64]| {
            vector::map(v, [allowed], |v, [allowed]| v * allowed);
            preconditioner.iter_mut().for_each(|preconditioner| preconditioner.solve(v));
        };
        let apply = |v: &[f64], out: &mut [f64]| {
            match slope {
                Some(slope) => system.jac_vec_with_slope(*t, y, slope, v, out),
                None => system.jac_vec(*t, y, v, out),
            }
            let gamma = *gamma;
            vector::map(out, [v, allowed], move |product, [v, allowed]| (v - gamma * product) / allowed);
        };
        let convergence = self.gmres.solve(apply, precondition, scaled, b, limit, MOST_ITERATIONS);
        system.add_linear_iters(convergence.iterations as u64);
        self.prepared = self.prepared.filter(|_| convergence.converged);
        convergence.converged
    }

    fn prepare(&mut self) {
        let fresh =
            |&(gamma, solves): &(f64, u32)| (self.gamma / gamma - 1.0).abs() < STALE_CHANGE && solves < STALE_SOLVES;
        let (gamma, solves) = self.prepared.filter(fresh).unwrap_or_else(|| {
            if let Some(preconditioner) = &mut self.preconditioner {
                preconditioner.setup(self.t, &self.y, 1.0 / self.gamma);
            }
            (self.gamma, 0)
        });
        self.prepared = Some((gamma, solves + 1));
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

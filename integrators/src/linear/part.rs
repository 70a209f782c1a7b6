//! A constant matrix as one part of a right-hand side.

use std::sync::Arc;

use super::lu::{Lu, Plan};
use super::{LinearSolver, Matrix, Pattern};
use crate::method::Error;

/// A tableau has few different entries on its diagonal, and a step that is cut short adds as many.
const KEPT: usize = 4;

/// A constant matrix A, with the solves that [`Split`](crate::Split) asks of a part.
///
/// It keeps its latest factorisations. A clone shares the matrix and its ordering, and starts with none.
pub struct MatrixPart {
    shared: Arc<Shared>,
    /// Each with its value of a, the most recently used first.
    factors: Vec<(f64, Lu<f64>)>,
    shifted: Vec<f64>,
}

struct Shared {
    matrix: Matrix,
    plan: Arc<Plan>,
    solver: LinearSolver,
    /// The values of M and of A, on the plan's pattern.
    values: [Vec<f64>; 2],
}

impl MatrixPart {
    /// The part A of a system with this mass matrix M, or with M = I.
    pub fn new(matrix: Matrix, mass: Option<&Matrix>) -> Result<Self, Error> {
        let n = matrix.dimension();
        let identity = Matrix::diagonal(&vec![1.0; n]);
        let mass = mass.unwrap_or(&identity);
        matrix.check("the matrix of the part", n)?;
        mass.check("the mass matrix", n)?;
        let plan = Arc::new(Plan::new(Pattern::union(n, [matrix.pattern(), mass.pattern()])));
        let values = [mass, &matrix].map(|matrix| {
            let mut values = vec![0.0; plan.pattern.count()];
            matrix.spread_over(&plan.pattern, &mut values);
            values
        });
        let solver = plan.fastest();
        plan.prepare(solver);
        Ok(Self { shared: Arc::new(Shared { matrix, plan, solver, values }), factors: Vec::new(), shifted: Vec::new() })
    }

    /// The matrix A.
    pub fn matrix(&self) -> &Matrix {
        &self.shared.matrix
    }

    /// Writes A·x to `out`.
    pub fn apply(&self, x: &[f64], out: &mut [f64]) {
        self.shared.matrix.apply(x, out);
    }

    /// Replaces x with (M − a·A)⁻¹·x, for either sign of a. If that matrix is singular, x is filled with NaN.
    pub fn solve(&mut self, a: f64, x: &mut [f64]) {
        assert_eq!(x.len(), self.matrix().dimension(), "a vector and the matrix differ in size");
        let Shared { plan, solver, values: [mass, values], .. } = &*self.shared;
        let found = self.factors.iter().position(|kept| kept.0 == a);
        if found.is_none() && self.factors.len() < KEPT {
            self.factors.push((f64::NAN, Lu::new(plan.clone(), *solver)));
        }
        let used = found.unwrap_or(self.factors.len() - 1);
        self.factors[..=used].rotate_right(1);
        let (kept, lu) = &mut self.factors[0];
        if found.is_none() {
            self.shifted.clear();
            self.shifted.extend(mass.iter().zip(values).map(|(mass, value)| mass - a * value));
            *kept = if lu.factorise(&self.shifted) { a } else { f64::NAN };
        }
        if kept.is_nan() { x.fill(f64::NAN) } else { lu.solve(x) }
    }
}

impl Clone for MatrixPart {
    fn clone(&self) -> Self {
        Self { shared: self.shared.clone(), factors: Vec::new(), shifted: Vec::new() }
    }
}

impl std::fmt::Debug for MatrixPart {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_tuple("MatrixPart").field(self.matrix()).finish()
    }
}

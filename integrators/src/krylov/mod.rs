//! Restarted GMRES for operators that are known only by their action.

mod basis;
mod bicgstab;

use crate::vector::{self, Term, Vector};
use basis::Basis;
pub(crate) use basis::Combination;
pub(crate) use bicgstab::BiCgStab;

/// Classical Gram-Schmidt loses orthogonality as the square of the residual's fall, so past this fall it runs twice.
const SECOND_PASS_BELOW: f64 = 1e-5;
/// A length by Pythagoras's theorem has lost as many digits again as it has fallen, on top of that loss.
const PYTHAGORAS_ABOVE: f64 = 1e-4;

/// How a linear solve ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Convergence {
    /// Iterations, each with one product and one preconditioner solve.
    pub iterations: usize,
    /// The Euclidean norm of b − A·x, as the recurrence knows it.
    pub residual: f64,
    /// Whether the residual is within the tolerance.
    pub converged: bool,
}

type InPlace<'a> = &'a mut dyn FnMut(&mut [f64]);

/// A = `identity`·I + `factor`·B, with its preconditioner and the norm in which to solve.
pub(crate) struct Operator<'a> {
    /// Writes B·v.
    pub multiply: &'a mut dyn FnMut(&[f64], &mut [f64]),
    pub identity: f64,
    pub factor: f64,
    /// Replaces v with any fixed multiple of about A⁻¹·v.
    pub precondition: Option<InPlace<'a>>,
    /// The norm is the Euclidean one of the values times these.
    pub weights: Option<&'a [f64]>,
}

/// How one cycle between restarts ended.
#[derive(Clone, Copy)]
pub(crate) struct Cycle {
    pub convergence: Convergence,
    /// Whether a restart could help, and iterations are left for it.
    pub wants_restart: bool,
}

/// The work space of right-preconditioned GMRES. A basis vector is allocated when a solve first needs it.
pub struct Gmres {
    basis: Basis,
    /// The number of terms in the last cycle's correction.
    terms: usize,
    /// The columns of the Hessenberg matrix, made triangular by the rotations.
    columns: Vec<Vec<f64>>,
    /// The cosine and sine of each Givens rotation.
    rotations: Vec<(f64, f64)>,
    /// The rotated right-hand side, and after a cycle the weights of the correction.
    coordinates: Vec<f64>,
    overlaps: Vec<f64>,
}

impl Gmres {
    /// For vectors of this length, restarting after `restart` iterations. It holds up to `restart` + 6 vectors.
    pub fn new(dimension: usize, restart: usize) -> Self {
        let restart = restart.min(vector::spread::whole_len(dimension)).max(1);
        Self {
            basis: Basis::new(dimension, restart + 1),
            terms: 0,
            columns: (0..restart).map(|k| vec![0.0; k + 1]).collect(),
            rotations: vec![(1.0, 0.0); restart],
            coordinates: vec![0.0; restart + 1],
            overlaps: vec![0.0; restart],
        }
    }

    /// Solves A·x = b from x = 0, until ‖b − A·x‖ ≤ `tolerance` or `max_iterations` are spent.
    ///
    /// `apply(v, out)` writes A·v, and `precondition(v)` replaces v with about A⁻¹·v. Both must be linear.
    /// Without convergence, x is the best that was found.
    pub fn solve(
        &mut self,
        mut apply: impl FnMut(&[f64], &mut [f64]),
        mut precondition: impl FnMut(&mut [f64]),
        b: &[f64],
        x: &mut [f64],
        tolerance: f64,
        max_iterations: usize,
    ) -> Convergence {
        let (multiply, precondition) = (&mut apply, Some(&mut precondition as _));
        let mut operator = Operator { multiply, identity: 0.0, factor: 1.0, precondition, weights: None };
        self.load(0.0, &[(1.0, b)], None, true);
        let mut last = self.cycle(&mut operator, tolerance, max_iterations);
        let mut iterations = last.convergence.iterations;
        vector::combine(x, &self.correction());
        while last.wants_restart {
            (operator.multiply)(x, self.right_side());
            self.load(-1.0, &[(1.0, b)], None, true);
            last = self.cycle(&mut operator, tolerance, max_iterations - iterations);
            iterations += last.convergence.iterations;
            vector::update(x, 1.0, &self.correction());
        }
        Convergence { iterations, ..last.convergence }
    }

    /// Where the right-hand side of the next cycle stands.
    pub(crate) fn right_side(&mut self) -> &mut Vector {
        self.basis.first_mut()
    }

    pub(crate) fn loaded(&self) -> &[f64] {
        self.basis.first()
    }

    pub(crate) fn loaded_norm(&self) -> f64 {
        self.basis.first_length()
    }

    /// The right-hand side ← `keep` times itself + Σ c·v. Gives its norm, with these weights.
    ///
    /// If a preconditioned cycle is likely to follow, `copies` saves it a pass.
    pub(crate) fn load(&mut self, keep: f64, terms: &[Term], weights: Option<&[f64]>, copies: bool) -> f64 {
        self.basis.load(keep, terms, weights, copies)
    }

    /// Solves for the right-hand side that was loaded, as far as that goes without a restart.
    pub(crate) fn cycle(&mut self, operator: &mut Operator, tolerance: f64, max_iterations: usize) -> Cycle {
        let initial = self.basis.first_length();
        self.coordinates[0] = initial;
        let (mut size, mut iterations, mut residual, mut stuck) = (0, 0, initial, !initial.is_finite());
        while size < self.columns.len().min(max_iterations) && residual > tolerance && !stuck {
            let length = self.extend(size, operator, residual / initial, tolerance / residual);
            iterations += 1;
            stuck = !self.rotate(size, length);
            if !stuck {
                size += 1;
                residual = self.coordinates[size].abs();
            }
        }
        self.substitute(size);
        self.terms = self.basis.gather(&mut self.coordinates[..size], operator);
        let converged = residual <= tolerance;
        let wants_restart = !(converged || stuck || iterations == max_iterations);
        Cycle { convergence: Convergence { iterations, residual, converged }, wants_restart }
    }

    /// What the last cycle found.
    pub(crate) fn correction(&self) -> Combination<'_> {
        self.basis.correction(&self.coordinates[..self.terms])
    }

    /// One Arnoldi step: fills column k, and returns the length of what is new in the product.
    ///
    /// The residual is the share `fall` of the cycle's first, and the solve ends at the share `wanted` of it.
    fn extend(&mut self, k: usize, operator: &mut Operator, fall: f64, wanted: f64) -> f64 {
        let (column, overlaps) = (&mut self.columns[k], &mut self.overlaps[..=k]);
        let (whole, known) = (self.basis.extend(k, operator, column), vector::local::norm(column));

        // The last iteration of a solve needs only the new vector's length, which saves the pass that forms it.
        let length = ((whole - known) * (whole + known)).sqrt();
        let rotated = |above: f64, (&(cos, sin), entry): (&(f64, f64), &f64)| cos * entry - sin * above;
        let diagonal = self.rotations.iter().zip(&column[1..]).fold(column[0], rotated);
        if fall * length > PYTHAGORAS_ABOVE * whole && length < 0.999 * wanted * diagonal.hypot(length) {
            return length;
        }

        let mut length = self.basis.project_out(k, operator, column);
        if fall < SECOND_PASS_BELOW || length < SECOND_PASS_BELOW * known {
            self.basis.overlaps(k, operator.weights, overlaps);
            length = self.basis.project_out(k, operator, overlaps);
            vector::update(column, 1.0, &[(1.0, overlaps)]);
        }
        length
    }

    /// Rotates away the entry `below` column k. False if the column is singular or not finite.
    fn rotate(&mut self, k: usize, below: f64) -> bool {
        let column = &mut self.columns[k];
        for (i, &(cos, sin)) in self.rotations[..k].iter().enumerate() {
            (column[i], column[i + 1]) = (cos * column[i] + sin * column[i + 1], cos * column[i + 1] - sin * column[i]);
        }
        let diagonal = column[k].hypot(below);
        if !diagonal.is_normal() {
            return false;
        }
        let (cos, sin) = (column[k] / diagonal, below / diagonal);
        (self.rotations[k], column[k]) = ((cos, sin), diagonal);
        (self.coordinates[k], self.coordinates[k + 1]) = (cos * self.coordinates[k], -sin * self.coordinates[k]);
        true
    }

    /// Finds the coordinates of the least-squares correction in the first `size` basis vectors.
    fn substitute(&mut self, size: usize) {
        for (k, column) in self.columns[..size].iter().enumerate().rev() {
            self.coordinates[k] /= column[k];
            for (i, entry) in column[..k].iter().enumerate() {
                self.coordinates[i] -= entry * self.coordinates[k];
            }
        }
    }
}

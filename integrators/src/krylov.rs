//! Restarted GMRES for operators that are known only by their action.

use crate::vector::{self, Vector};

/// Classical Gram-Schmidt loses orthogonality as the square of the residual's fall, so past this fall it runs twice.
const SECOND_PASS_BELOW: f64 = 1e-5;

/// A cycle keeps its first preconditioned vectors. If it ends within them, its result needs no further solve.
const KEPT: usize = 4;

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

/// The work space of right-preconditioned GMRES. A basis vector is allocated when a solve first needs it.
pub struct Gmres {
    basis: Vec<Vector>,
    /// The first [`KEPT`] basis vectors after the preconditioner, and one for all later ones.
    preconditioned: Vec<Vector>,
    /// The columns of the Hessenberg matrix, made triangular by the rotations.
    columns: Vec<Vec<f64>>,
    /// The cosine and sine of each Givens rotation.
    rotations: Vec<(f64, f64)>,
    /// The rotated right-hand side, and after a cycle the coordinates of the correction.
    coordinates: Vec<f64>,
    overlaps: Vec<f64>,
}

impl Gmres {
    /// For vectors of this length, restarting after `restart` iterations. It holds up to `restart` + 6 vectors.
    pub fn new(dimension: usize, restart: usize) -> Self {
        let restart = restart.min(vector::spread::whole_len(dimension)).max(1);
        Self {
            basis: vec![Vector::zeros(dimension)],
            preconditioned: Vec::new(),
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
        vector::combine(x, &[]);
        vector::copy(&mut self.basis[0], b);
        let (mut iterations, mut residual) = (0, vector::norm(b));
        while residual > tolerance && residual.is_finite() && iterations < max_iterations {
            let initial = residual;
            vector::update(&mut self.basis[0], 1.0 / initial, &[]);
            self.coordinates[0] = initial;
            let (mut size, mut stuck) = (0, false);
            while size < self.columns.len() && residual > tolerance && iterations < max_iterations && !stuck {
                let length = self.extend(size, &mut apply, &mut precondition, residual < SECOND_PASS_BELOW * initial);
                iterations += 1;
                stuck = !self.rotate(size, length);
                if !stuck {
                    size += 1;
                    residual = self.coordinates[size].abs();
                }
            }
            self.correct(size, &mut precondition, x);
            if stuck || residual <= tolerance || iterations == max_iterations {
                break;
            }
            apply(x, &mut self.basis[0]);
            vector::update(&mut self.basis[0], -1.0, &[(1.0, b)]);
            residual = vector::norm(&self.basis[0]);
        }
        Convergence { iterations, residual, converged: residual <= tolerance }
    }

    /// One Arnoldi step: fills column k and basis vector k + 1, and returns the length that the latter had.
    fn extend(
        &mut self,
        k: usize,
        apply: &mut impl FnMut(&[f64], &mut [f64]),
        precondition: &mut impl FnMut(&mut [f64]),
        twice: bool,
    ) -> f64 {
        if self.basis.len() == k + 1 {
            let dimension = self.basis[0].len();
            self.basis.push(Vector::zeros(dimension));
            self.preconditioned.extend((k <= KEPT).then(|| Vector::zeros(dimension)));
        }
        let (known, new) = self.basis.split_at_mut(k + 1);
        let (new, column, overlaps) = (&mut new[0], &mut self.columns[k], &mut self.overlaps[..=k]);
        let direction = &mut self.preconditioned[k.min(KEPT)];
        vector::copy(direction, &known[k]);
        precondition(direction);
        apply(direction, new);

        let mut length = project_out(new, known, column);
        if twice || length < SECOND_PASS_BELOW * vector::local::norm(column) {
            length = project_out(new, known, overlaps);
            vector::update(column, 1.0, &[(1.0, overlaps)]);
        }
        if length > 0.0 {
            vector::update(new, 1.0 / length, &[]);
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

    /// Adds to x the least-squares correction in the first `size` basis vectors.
    fn correct(&mut self, size: usize, precondition: &mut impl FnMut(&mut [f64]), x: &mut [f64]) {
        for (k, column) in self.columns[..size].iter().enumerate().rev() {
            self.coordinates[k] /= column[k];
            for (i, entry) in column[..k].iter().enumerate() {
                self.coordinates[i] -= entry * self.coordinates[k];
            }
        }
        let coordinates = self.coordinates[..size].iter().copied();
        if size <= KEPT {
            return vector::accumulate(x, 1.0, coordinates.zip(self.preconditioned.iter().map(|v| &v[..])));
        }
        let correction = &mut self.preconditioned[KEPT];
        vector::accumulate(correction, 0.0, coordinates.zip(self.basis.iter().map(|v| &v[..])));
        precondition(correction);
        vector::update(x, 1.0, &[(1.0, correction)]);
    }
}

/// Removes from `new` its `overlaps` with the orthonormal vectors, and returns the length that is left.
fn project_out(new: &mut [f64], known: &[Vector], overlaps: &mut [f64]) -> f64 {
    vector::dots(new, |k| &known[k], overlaps);
    vector::accumulate(new, 1.0, overlaps.iter().zip(known).map(|(&c, v)| (-c, &v[..])));
    vector::norm(new)
}

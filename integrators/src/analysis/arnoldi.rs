//! The outer eigenvalues of a Jacobian, from its products with vectors.

use faer::Mat;

use super::Complex;
use crate::vector::{self, Term, Vector};
use crate::{Counted, Error, System};

/// A new direction that is this much smaller than the product it came from is rounding.
const BREAKDOWN: f64 = 1e-13;

/// An estimate of an eigenvalue.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RitzValue {
    /// The estimate θ.
    pub value: Complex,
    /// ‖J·x − θ·x‖ for its vector x of length 1: θ is an exact eigenvalue of a matrix this close to J.
    pub residual: f64,
}

/// Arnoldi's process J·Vₘ = Vₘ₊₁·H, for the Jacobian at one state.
pub struct Arnoldi<'a> {
    system: Counted<'a>,
    t: f64,
    y: &'a [f64],
    basis: Vec<Vector>,
    /// The columns of the Hessenberg matrix H, each one longer than the last.
    columns: Vec<Vec<f64>>,
}

impl<'a> Arnoldi<'a> {
    /// Starts from the vector `probe`, which should hold every mode, and must be zero in any padding.
    pub fn new(system: &'a dyn System, t: f64, y: &'a [f64], probe: &[f64]) -> Result<Self, Error> {
        let length = vector::norm(probe);
        if y.len() != system.dimension() || probe.len() != y.len() || !length.is_normal() {
            return Err(Error::Input("Arnoldi needs a state and a nonzero probe of the system's dimension".into()));
        }
        let mut first = Vector::zeros(y.len());
        vector::combine(&mut first, &[(1.0 / length, probe)]);
        Ok(Self { system: Counted::new(system), t, y, basis: vec![first], columns: Vec::new() })
    }

    /// The steps taken.
    pub fn steps(&self) -> usize {
        self.columns.len()
    }

    /// Whether the basis spans all that the probe can reach, so that every Ritz value is an eigenvalue.
    pub fn is_complete(&self) -> bool {
        self.basis.len() == self.columns.len()
    }

    /// Adds J·vₘ, made orthogonal to the basis by two passes of Gram-Schmidt. It does nothing once complete.
    pub fn step(&mut self) -> Result<(), Error> {
        let Some(last) = self.basis.get(self.columns.len()) else { return Ok(()) };
        let mut product = Vector::zeros(self.y.len());
        self.system.jac_vec(self.t, self.y, last, &mut product);
        let size = vector::norm(&product);
        if !size.is_finite() {
            return Err(Error::Failed("the Jacobian is not finite at this state".into()));
        }
        let mut column = vec![0.0; self.basis.len()];
        for _ in 0..2 {
            let terms: Vec<Term> = self.basis.iter().map(|v| (-vector::dot(v, &product), &v[..])).collect();
            vector::update(&mut product, 1.0, &terms);
            column.iter_mut().zip(&terms).for_each(|(entry, (coefficient, _))| *entry -= coefficient);
        }
        let remainder = vector::norm(&product);
        column.push(remainder);
        self.columns.push(column);
        if remainder > BREAKDOWN * size && self.basis.len() < self.system.unknowns() {
            vector::update(&mut product, 1.0 / remainder, &[]);
            self.basis.push(product);
        }
        Ok(())
    }

    /// The eigenvalues of the square part of H, largest first.
    pub fn ritz_values(&self) -> Result<Vec<RitzValue>, Error> {
        let m = self.steps();
        let Some(remainder) = self.columns.last().map(|column| column[m]) else { return Ok(Vec::new()) };
        let hessenberg = Mat::from_fn(m, m, |i, j| self.columns[j].get(i).copied().unwrap_or(0.0));
        let eigen = hessenberg.eigen().map_err(|_| Error::Failed("the Ritz values did not converge".into()))?;
        let ritz = |k: usize| {
            let (value, vector) = (eigen.S()[k], eigen.U().col(k));
            // The vector of a defective eigenvalue may not be finite, and `min` then gives the worst case.
            let last_share = (vector[m - 1].norm() / vector.norm_l2()).min(1.0);
            RitzValue { value: (value.re, value.im), residual: remainder * last_share }
        };
        let mut values: Vec<_> = (0..m).map(ritz).collect();
        values.sort_by(|a, b| b.modulus().total_cmp(&a.modulus()));
        Ok(values)
    }
}

impl RitzValue {
    /// |θ|.
    pub fn modulus(&self) -> f64 {
        self.value.0.hypot(self.value.1)
    }
}

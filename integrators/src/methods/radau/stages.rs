//! The equations of the three stages, and one Newton step on them.

use faer::c64;

use super::coefficients::*;
use crate::Error;
use crate::linear::Linearised;
use crate::vector::{self, Vector};

/// The increments Zᵢ = Yᵢ − y, which solve (A⁻¹ ⊗ M)·Z = h·F(t + c·h, y + Z).
pub struct Stages<'a> {
    pub linear: Linearised<'a>,
    pub increments: [Vector; 3],
    slopes: [Vector; 3],
    /// M·Zᵢ, if M is not the identity.
    weighted: Option<[Vector; 3]>,
    real: Vector,
    complex: Vec<c64>,
}

impl<'a> Stages<'a> {
    pub const VECTORS: usize = 12;

    pub fn new(linear: Linearised<'a>, n: usize) -> Self {
        let three = || std::array::from_fn(|_| Vector::zeros(n));
        let (weighted, real, complex) = (linear.has_mass().then(three), Vector::zeros(n), vec![c64::default(); n]);
        Self { linear, increments: three(), slopes: three(), weighted, real, complex }
    }

    pub fn factorise(&mut self, h: f64) -> Result<(), Error> {
        self.linear.factorise(h / REAL_EIGENVALUE)?;
        self.linear.factorise_complex(h / COMPLEX_EIGENVALUE)
    }

    /// With W = T⁻¹Z and γ = h/λ for each eigenvalue λ of A⁻¹, solves (M − γJ)·ΔW = γ·T⁻¹F − M·W.
    ///
    /// It gives the sum of the squares of ΔZ times the `weights`. GMRES may leave `limit` tolerances.
    pub fn improve(&mut self, (t, h, y): (f64, f64, &[f64]), weights: &[f64], limit: f64) -> Result<f64, Error> {
        let Self { linear, increments, slopes, weighted, real, complex } = self;
        let (real, complex) = (&mut real[..], &mut complex[..]);
        for ((node, increment), slope) in NODES.iter().zip(&*increments).zip(&mut *slopes) {
            real.iter_mut().zip(y).zip(&increment[..]).for_each(|((value, y), increment)| *value = y + increment);
            linear.rhs(t + node * h, real, slope);
        }
        for (product, increment) in weighted.iter_mut().flatten().zip(&*increments) {
            product.fill(0.0);
            linear.add_mass(1.0, increment, product);
        }
        let gammas = (h / REAL_EIGENVALUE, h / COMPLEX_EIGENVALUE);
        let [slopes, weighted] =
            [slopes, weighted.as_ref().unwrap_or(increments)].map(|three| three.each_ref().map(|v| &v[..]));
        vector::arch().dispatch(
            #[inline(always)]
            || residuals(gammas, slopes, weighted, real, complex),
        );
        linear.solve(real, limit)?;
        linear.solve_complex(complex, limit)?;
        let [first, second, third] = increments;
        vector::arch().dispatch(
            #[inline(always)]
            || correct(first, second, third, weights, real, complex),
        );
        Ok(vector::reduce([real], |[square]| square, |a, b| a + b))
    }

    /// Whether a component's last increment is far from the parabola through the others, beside its size and its
    /// allowed error, whose reciprocals are the `weights`.
    pub fn holds_a_jump(&self, weights: &[f64]) -> bool {
        let ([a, b, _], [first, second, last]) = (NODES, &self.increments);
        let [of_first, of_second] = [(1.0 - b) / (a * (a - b)), (1.0 - a) / (b * (b - a))];
        (0..weights.len()).any(|i| {
            let miss = (last[i] - of_first * first[i] - of_second * second[i]).abs();
            miss > 0.5 * last[i].abs() && miss * weights[i] > 10.0
        })
    }

    /// Writes (M − γJ)⁻¹·(γ·`slope` + M·Σ eᵢ·Zᵢ/λ) for the real eigenvalue λ.
    pub fn estimate(&mut self, h: f64, slope: &[f64], error: &mut [f64]) -> Result<(), Error> {
        let terms: [_; 3] = std::array::from_fn(|i| (ERROR_WEIGHTS[i] / REAL_EIGENVALUE, &self.increments[i][..]));
        vector::combine(&mut self.real, &terms);
        vector::combine(error, &[(h / REAL_EIGENVALUE, slope)]);
        self.linear.add_mass(1.0, &self.real, error);
        self.linear.solve(error, 0.1)
    }
}

#[inline(always)]
fn residuals(gammas: (f64, c64), slopes: [&[f64]; 3], weighted: [&[f64]; 3], real: &mut [f64], complex: &mut [c64]) {
    let n = real.len();
    let ([f1, f2, f3], [z1, z2, z3]) = (slopes, weighted);
    let (f1, f2, f3, z1, z2, z3, complex) =
        (&f1[..n], &f2[..n], &f3[..n], &z1[..n], &z2[..n], &z3[..n], &mut complex[..n]);
    for i in 0..n {
        let (f, w) = (transform(&T_INVERSE, [f1[i], f2[i], f3[i]]), transform(&T_INVERSE, [z1[i], z2[i], z3[i]]));
        real[i] = gammas.0 * f[0] - w[0];
        complex[i] = gammas.1 * c64::new(f[1], f[2]) - c64::new(w[1], w[2]);
    }
}

/// Adds T·ΔW to the increments, and leaves the weighted squares of that change in `real`.
#[inline(always)]
fn correct(z1: &mut [f64], z2: &mut [f64], z3: &mut [f64], weights: &[f64], real: &mut [f64], complex: &[c64]) {
    let n = real.len();
    let (z1, z2, z3, weights, complex) = (&mut z1[..n], &mut z2[..n], &mut z3[..n], &weights[..n], &complex[..n]);
    for i in 0..n {
        let [a, b, c] = transform(&T, [real[i], complex[i].re, complex[i].im]);
        (z1[i], z2[i], z3[i]) = (z1[i] + a, z2[i] + b, z3[i] + c);
        real[i] = (a * weights[i]).powi(2) + (b * weights[i]).powi(2) + (c * weights[i]).powi(2);
    }
}

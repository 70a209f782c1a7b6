//! Systems y′ = L·y + N(y) in Fourier modes, whose stiff part L is diagonal. A state holds complex numbers as pairs.

use bytemuck::{cast_slice, cast_slice_mut};
use faer::c64;

use crate::system::{Jacobian, Part, Role, Split, System};
use crate::vector;

const PARTS: [Part; 1] = [Part::new("linear", Role::Stiff)];

pub struct Semilinear<N> {
    pub linear: Diagonal,
    pub nonlinear: N,
    pub scale: f64,
}

pub trait Nonlinearity: Sync {
    /// Writes N(y) to `out`.
    fn value(&self, y: &[c64], out: &mut [c64]);

    /// Writes the derivative of N at y, in the direction v, to `out`.
    fn derivative(&self, y: &[c64], v: &[c64], out: &mut [c64]);
}

/// Either kind is as long as a state.
pub enum Diagonal {
    /// A factor for each component.
    Real(Vec<f64>),
    /// A complex factor for each pair of components.
    Complex(Vec<f64>),
}

fn pairs(x: &[f64]) -> &[c64] {
    cast_slice(x)
}

fn pairs_mut(x: &mut [f64]) -> &mut [c64] {
    cast_slice_mut(x)
}

impl Diagonal {
    /// Adds L·x to `out`.
    fn add_product(&self, x: &[f64], out: &mut [f64]) {
        match self {
            Self::Real(factors) => out.iter_mut().zip(factors).zip(x).for_each(|((out, l), x)| *out += l * x),
            Self::Complex(factors) => {
                pairs_mut(out).iter_mut().zip(pairs(factors)).zip(pairs(x)).for_each(|((out, l), x)| *out += l * x);
            }
        }
    }
}

impl<N: Nonlinearity> System for Semilinear<N> {
    fn dimension(&self) -> usize {
        let (Diagonal::Real(factors) | Diagonal::Complex(factors)) = &self.linear;
        factors.len()
    }

    fn rhs(&self, _: f64, y: &[f64], out: &mut [f64]) {
        self.nonlinear.value(pairs(y), pairs_mut(out));
        self.linear.add_product(y, out);
    }

    fn scale(&self) -> f64 {
        self.scale
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        Some(self)
    }

    fn split(&self) -> Option<Box<dyn Split + '_>> {
        let zeros = || vec![0.0; self.dimension()];
        let (linear, nonlinear) = (&self.linear, &self.nonlinear);
        Some(Box::new(Parts { linear, nonlinear, frozen: zeros(), source: zeros(), source_is_stale: true }))
    }
}

impl<N: Nonlinearity> Jacobian for Semilinear<N> {
    fn apply(&self, _: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        self.nonlinear.derivative(pairs(y), pairs(v), pairs_mut(out));
        self.linear.add_product(v, out);
    }
}

/// One part, L, whose source is N at the frozen state.
struct Parts<'a> {
    linear: &'a Diagonal,
    nonlinear: &'a dyn Nonlinearity,
    frozen: Vec<f64>,
    source: Vec<f64>,
    /// The source is found only when it is asked for, so a method that needs only L pays for no transform.
    source_is_stale: bool,
}

impl Parts<'_> {
    fn source(&mut self) -> &[f64] {
        if std::mem::take(&mut self.source_is_stale) {
            self.nonlinear.value(pairs(&self.frozen), pairs_mut(&mut self.source));
        }
        &self.source
    }
}

impl Split for Parts<'_> {
    fn parts(&self) -> &[Part] {
        &PARTS
    }

    fn freeze(&mut self, _: f64, y: &[f64]) {
        self.frozen.copy_from_slice(y);
        self.source_is_stale = true;
    }

    fn apply(&mut self, _: usize, x: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.linear.add_product(x, out);
    }

    fn add_source(&mut self, _: usize, factor: f64, out: &mut [f64]) {
        vector::update(out, 1.0, &[(factor, self.source())]);
    }

    fn solve(&mut self, _: usize, a: f64, x: &mut [f64]) {
        match self.linear {
            Diagonal::Real(factors) => x.iter_mut().zip(factors).for_each(|(x, l)| *x /= 1.0 - a * l),
            Diagonal::Complex(factors) => {
                pairs_mut(x).iter_mut().zip(pairs(factors)).for_each(|(x, l)| *x /= 1.0 - a * l);
            }
        }
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        out.copy_from_slice(self.source());
        self.linear.add_product(x, out);
    }

    fn spectral_bound(&self, _: usize) -> Option<f64> {
        Some(match self.linear {
            Diagonal::Real(factors) => vector::max_abs(factors),
            Diagonal::Complex(factors) => pairs(factors).iter().map(c64::l1_norm).fold(0.0, f64::max),
        })
    }

    fn diagonal(&self) -> Option<&[f64]> {
        if let Diagonal::Real(factors) = self.linear { Some(factors) } else { None }
    }

    fn complex_diagonal(&self) -> Option<&[f64]> {
        if let Diagonal::Complex(factors) = self.linear { Some(factors) } else { None }
    }
}

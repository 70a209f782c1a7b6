//! A user's right-hand side as two parts: a constant stiff part A, and the rest.

use std::sync::Arc;

use wigner_integrators::linear::{Matrix, MatrixPart};
use wigner_integrators::{Part, Role, Split, System, vector};

use super::Slope;
use super::calls::{CallResult, Caller, Occasion};
use crate::Result;

const PARTS: [Part; 2] = [Part::new("stiff part", Role::Stiff), Part::new("rest", Role::Local)];
const STIFF: usize = 0;

type Apply = Arc<dyn Fn(&[f64], &mut [f64]) -> CallResult + Send + Sync>;

#[derive(Clone)]
pub(super) enum Stiff {
    /// x ↦ A·x, and (a, x) ↦ (M − a·A)⁻¹·x.
    Functions {
        apply: Apply,
        solve: Slope,
    },
    Diagonal(Vec<f64>),
    /// For a complex state, with each real part before its imaginary part.
    ComplexDiagonal(Vec<f64>),
    Matrix(MatrixPart),
}

impl Stiff {
    pub fn of_matrix(matrix: Matrix, mass: Option<&Matrix>, is_complex: bool) -> Result<Self> {
        // A matrix that treats real and imaginary parts differently has no complex diagonal.
        let is_complex = is_complex && is_complex_linear(&matrix);
        let width = 1 + usize::from(is_complex);
        if mass.is_some() || matrix.triplets().any(|(row, column, _)| row / width != column / width) {
            return Ok(Self::Matrix(MatrixPart::new(matrix, mass)?));
        }
        // The first column of each block holds a diagonal entry's real part, and below that any imaginary part.
        let mut rates = vec![0.0; matrix.dimension()];
        matrix.triplets().filter(|entry| entry.1 % width == 0).for_each(|(row, _, value)| rates[row] = value);
        Ok(if is_complex { Self::ComplexDiagonal(rates) } else { Self::Diagonal(rates) })
    }

    pub fn parts<'a>(&'a self, system: &'a dyn System, caller: &'a Caller) -> Box<dyn Split + 'a> {
        let [y, rest, spare] = [(); 3].map(|()| vec![0.0; system.dimension()]);
        Box::new(Parts { system, stiff: self, caller, factors: None, y, rest, spare, rest_due_at: None })
    }

    fn apply(&self, caller: &Caller, x: &[f64], out: &mut [f64]) {
        match self {
            Self::Functions { apply, .. } => _ = caller.write(Occasion::Reached, None, out, |out| apply(x, out)),
            Self::Diagonal(rates) => out.iter_mut().zip(x).zip(rates).for_each(|((out, x), rate)| *out = rate * x),
            Self::ComplexDiagonal(rates) => {
                for ((out, &x), &rate) in out.as_chunks_mut().0.iter_mut().zip(x.as_chunks().0).zip(rates.as_chunks().0)
                {
                    *out = product(rate, x);
                }
            }
            Self::Matrix(part) => part.apply(x, out),
        }
    }
}

/// Whether it commutes with multiplication by i, as far as one product shows.
fn is_complex_linear(matrix: &Matrix) -> bool {
    let times_i = |x: &[f64]| x.as_chunks().0.iter().flat_map(|&[re, im]: &[f64; 2]| [-im, re]).collect::<Vec<_>>();
    let product = |x: &[f64]| {
        let mut out = vec![0.0; x.len()];
        matrix.apply(x, &mut out);
        out
    };
    let reals = [1.0, 0.0].repeat(matrix.dimension() / 2);
    product(&times_i(&reals)) == times_i(&product(&reals))
}

/// The stiff part, and the rest as a source: F(t, y) − A·y at the frozen state.
struct Parts<'a> {
    system: &'a dyn System,
    stiff: &'a Stiff,
    caller: &'a Caller,
    /// This run's factorisations, if the stiff part is a matrix.
    factors: Option<MatrixPart>,
    y: Vec<f64>,
    rest: Vec<f64>,
    spare: Vec<f64>,
    /// The frozen time, until the rest is found. An IMEX method never needs the rest.
    rest_due_at: Option<f64>,
}

fn product([a, b]: [f64; 2], [c, d]: [f64; 2]) -> [f64; 2] {
    [a * c - b * d, a * d + b * c]
}

impl Split for Parts<'_> {
    fn parts(&self) -> &[Part] {
        &PARTS
    }

    fn freeze(&mut self, t: f64, y: &[f64]) {
        self.y.copy_from_slice(y);
        self.rest_due_at = Some(t);
    }

    fn apply(&mut self, part: usize, x: &[f64], out: &mut [f64]) {
        if part == STIFF { self.stiff.apply(self.caller, x, out) } else { out.fill(0.0) }
    }

    fn has_source(&self, part: usize) -> bool {
        part != STIFF
    }

    fn add_source(&mut self, part: usize, factor: f64, out: &mut [f64]) {
        if part == STIFF {
            return;
        }
        if let Some(t) = self.rest_due_at.take() {
            self.stiff.apply(self.caller, &self.y, &mut self.spare);
            self.system.stage(t, &self.y, 1.0, &[(-1.0, &self.spare)], &mut self.rest);
        }
        vector::update(out, 1.0, &[(factor, &self.rest)]);
    }

    fn solve(&mut self, part: usize, a: f64, x: &mut [f64]) {
        match self.stiff {
            // The rest has no matrix, so its solve is with M alone.
            _ if part != STIFF && self.system.mass().is_none() => {}
            _ if part != STIFF => self.solve(STIFF, 0.0, x),
            Stiff::Functions { solve, .. } => {
                self.spare.copy_from_slice(x);
                self.caller.write(Occasion::Reached, None, x, |x| solve(a, &self.spare, x));
            }
            Stiff::Diagonal(diagonal) => x.iter_mut().zip(diagonal).for_each(|(x, rate)| *x /= 1.0 - a * rate),
            Stiff::ComplexDiagonal(diagonal) => {
                for (x, &[re, im]) in x.as_chunks_mut().0.iter_mut().zip(diagonal.as_chunks().0) {
                    let (re, im) = (1.0 - a * re, -a * im);
                    *x = product([re, -im], *x).map(|part| part / (re * re + im * im));
                }
            }
            Stiff::Matrix(part) => self.factors.get_or_insert_with(|| part.clone()).solve(a, x),
        }
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        self.apply(STIFF, x, out);
        self.add_source(STIFF + 1, 1.0, out);
    }

    fn diagonal(&self) -> Option<&[f64]> {
        if let Stiff::Diagonal(diagonal) = self.stiff { Some(diagonal) } else { None }
    }

    fn complex_diagonal(&self) -> Option<&[f64]> {
        if let Stiff::ComplexDiagonal(diagonal) = self.stiff { Some(diagonal) } else { None }
    }
}

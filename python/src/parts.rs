//! A user's right-hand side as two parts: a constant stiff part A, and the rest.

use pyo3::prelude::*;
use wigner_testbed::integrators::linear::{Matrix, MatrixPart};
use wigner_testbed::integrators::{Part, Role, Split, System, vector};

use crate::callback::Callback;
use crate::equations::matrix;
use crate::job::{Job, exception};
use crate::subject::values;

const PARTS: [Part; 2] = [Part::new("stiff part", Role::Stiff), Part::new("rest", Role::Local)];
const STIFF: usize = 0;

pub enum Stiff {
    /// x ↦ A·x, and (a, x) ↦ (M − a·A)⁻¹·x.
    Functions(Box<[Callback; 2]>),
    Diagonal(Vec<f64>),
    /// For a complex state, with each real part before its imaginary part.
    ComplexDiagonal(Vec<f64>),
    Matrix(MatrixPart),
}

impl Stiff {
    /// From the Python half's pair of a kind and a value.
    pub fn new(given: &Bound<PyAny>, mass: Option<&Matrix>) -> PyResult<Self> {
        let (kind, value): (String, Bound<PyAny>) = given.extract()?;
        Ok(match kind.as_str() {
            "functions" => Self::Functions(Box::new(value.extract()?)),
            "diagonal" => Self::Diagonal(values(&value)?),
            "complex diagonal" => Self::ComplexDiagonal(values(&value)?),
            _ => Self::Matrix(MatrixPart::new(matrix(&value)?, mass).map_err(|cause| exception(cause.into()))?),
        })
    }

    pub fn is_interpreted(&self) -> bool {
        matches!(self, Self::Functions(_))
    }
}

/// The stiff part, and the rest as a source: F(t, y) − A·y at the frozen state.
pub struct Parts<'a> {
    system: &'a dyn System,
    stiff: &'a Stiff,
    job: &'a Job,
    /// This run's factorisations, if the stiff part is a matrix.
    factors: Option<MatrixPart>,
    y: Vec<f64>,
    rest: Vec<f64>,
    spare: Vec<f64>,
    /// The frozen time, until the rest is found. An IMEX method never needs the rest.
    rest_due_at: Option<f64>,
}

impl<'a> Parts<'a> {
    pub fn new(system: &'a dyn System, stiff: &'a Stiff, job: &'a Job) -> Self {
        let [y, rest, spare] = [(); 3].map(|()| vec![0.0; system.dimension()]);
        Self { system, stiff, job, factors: None, y, rest, spare, rest_due_at: None }
    }
}

fn apply(stiff: &Stiff, job: &Job, x: &[f64], out: &mut [f64]) {
    match stiff {
        Stiff::Functions(functions) => functions[0].call(job, 0.0, &[x], out),
        Stiff::Diagonal(diagonal) => out.iter_mut().zip(x).zip(diagonal).for_each(|((out, x), rate)| *out = rate * x),
        Stiff::ComplexDiagonal(diagonal) => {
            for ((out, &x), &rate) in out.as_chunks_mut().0.iter_mut().zip(x.as_chunks().0).zip(diagonal.as_chunks().0)
            {
                *out = product(rate, x);
            }
        }
        Stiff::Matrix(part) => part.apply(x, out),
    }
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
        if part == STIFF { apply(self.stiff, self.job, x, out) } else { out.fill(0.0) }
    }

    fn has_source(&self, part: usize) -> bool {
        part != STIFF
    }

    fn add_source(&mut self, part: usize, factor: f64, out: &mut [f64]) {
        if part == STIFF {
            return;
        }
        if let Some(t) = self.rest_due_at.take() {
            apply(self.stiff, self.job, &self.y, &mut self.spare);
            self.system.stage(t, &self.y, 1.0, &[(-1.0, &self.spare)], &mut self.rest);
        }
        vector::update(out, 1.0, &[(factor, &self.rest)]);
    }

    fn solve(&mut self, part: usize, a: f64, x: &mut [f64]) {
        match self.stiff {
            // The rest has no matrix, so its solve is with M alone.
            _ if part != STIFF && self.system.mass().is_none() => {}
            _ if part != STIFF => self.solve(STIFF, 0.0, x),
            Stiff::Functions(functions) => {
                self.spare.copy_from_slice(x);
                functions[1].call(self.job, a, &[&self.spare], x);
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

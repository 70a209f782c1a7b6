//! All that a problem file or a library states, read and checked.

use std::ffi::c_int;

use wigner_integrators::linear::{Matrix, Pattern};

use super::compiled::Compiled;
use super::storage::Storage;
use super::test_set::Routines;
use crate::problem::ErrorMeasure;
use crate::problem::stepping::Stepping;
use crate::problem::stiff::Stiff;
use crate::store::Array;

/// States are real here: a complex number counts as its real and then its imaginary part.
pub(super) struct Statement {
    pub name: String,
    pub shape: Vec<usize>,
    pub is_complex: bool,
    pub t_span: [f64; 2],
    pub initial: Vec<f64>,
    pub snapshots: Vec<f64>,
    pub rhs: Code,
    pub jac: Option<Jac>,
    pub jac_vec: Option<Function>,
    pub sparsity: Option<Pattern>,
    pub mass: Option<Matrix>,
    pub stiff: Option<Stiff<Function>>,
    pub preconditioner: Option<Function>,
    pub preconditioner_setup: Option<Function>,
    pub stepping: Stepping,
    pub error: Option<ErrorMeasure>,
    /// For each component, the size below which the test set's error is absolute.
    pub floors: Option<Vec<f64>>,
    pub exact: Option<Exact>,
    /// The components that a run writes out, counted from 0.
    pub shown: Option<Vec<usize>>,
}

/// A function of the library, with the name that the problem file calls it by.
#[derive(Clone)]
pub(super) struct Function {
    pub name: std::sync::Arc<str>,
    pub compiled: Compiled,
}

/// The code of a right-hand side or of its Jacobian.
pub(super) enum Code {
    Function(Function),
    TestSet(Routines),
}

pub(super) enum Jac {
    Constant(Matrix),
    Computed(Code, Storage),
}

pub(super) enum Exact {
    AtEnd(Vec<f64>),
    Function(Function),
}

impl Code {
    /// Writes F(t, y), or NaN if the code gives a status.
    pub fn slope(&self, t: f64, y: &[f64], out: &mut [f64]) -> Result<(), c_int> {
        match self {
            Self::Function(function) => function.compiled.call(&[t], &[y], out),
            Self::TestSet(routines) => routines.feval(t, y, out),
        }
    }

    /// Writes entries of ∂F/∂y.
    pub fn entries(&self, t: f64, y: &[f64], out: &mut [f64]) -> Result<(), c_int> {
        match self {
            Self::Function(function) => function.compiled.call_over(&[t], &[y], out),
            Self::TestSet(routines) => routines.jeval(t, y, out),
        }
    }
}

impl Statement {
    /// With the default of everything that is optional.
    pub fn new(name: String, rhs: Code, t_span: [f64; 2], start: Array) -> Self {
        let Array { shape, values: initial, is_complex } = start;
        Self {
            name,
            shape: if is_complex || shape.is_empty() { vec![initial.len()] } else { shape },
            is_complex,
            t_span,
            initial,
            snapshots: Vec::new(),
            rhs,
            jac: None,
            jac_vec: None,
            sparsity: None,
            mass: None,
            stiff: None,
            preconditioner: None,
            preconditioner_setup: None,
            stepping: Stepping::default(),
            error: None,
            floors: None,
            exact: None,
            shown: None,
        }
    }

    pub fn size(&self) -> usize {
        self.initial.len()
    }

    /// The values of a state. The error is the cause, to follow the array's name.
    pub fn state(&self, Array { shape, values, is_complex }: Array) -> Result<Vec<f64>, String> {
        let long_axes = |shape: &[usize]| shape.iter().copied().filter(|&extent| extent > 1).collect::<Vec<_>>();
        let (given, own) = (long_axes(&shape), long_axes(&self.shape));
        match values.len() {
            _ if is_complex && !self.is_complex => Err("is complex, and the problem is real".into()),
            count if self.is_complex && !is_complex && 2 * count == self.size() => {
                Ok(values.into_iter().flat_map(|real| [real, 0.0]).collect())
            }
            count if count != self.size() => Err(self.wrong_count(count)),
            _ if given.len() > 1 && own.len() > 1 && given != own => {
                Err(format!("has the shape {shape:?}, but a state has the shape {:?}", self.shape))
            }
            _ => Ok(values),
        }
    }

    pub fn wrong_count(&self, count: usize) -> String {
        let kind = if self.is_complex { " real and imaginary parts" } else { "" };
        format!("has {count} values, but a state of {} has {}{kind}", self.name, self.size())
    }
}

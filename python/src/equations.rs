//! A user's own problem, as a system.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use wigner_testbed::api::{ErrorMeasure, by_name};
use wigner_testbed::integrators::linear::{Matrix, Pattern};
use wigner_testbed::integrators::{Bounds, Jacobian, JacobianMatrix, Preconditioner, Split, System, vector};
use wigner_testbed::internal::{Stepping, Stiff};
use wigner_testbed::{Error, Problem, Result};

use crate::callback::{Callback, is_any_exception, refuses_state};
use crate::job::{Job, exception};
use crate::subject::{Start, values};

/// The Python half's `Entries`: a square matrix as the rows, the columns and the values of its entries.
#[derive(FromPyObject)]
struct Entries<'py> {
    size: usize,
    rows: PyReadonlyArray1<'py, usize>,
    columns: PyReadonlyArray1<'py, usize>,
    values: PyReadonlyArray1<'py, f64>,
}

pub fn matrix(entries: &Bound<PyAny>) -> PyResult<Matrix> {
    let Entries { size, rows, columns, values } = entries.extract()?;
    let places = rows.as_slice()?.iter().zip(columns.as_slice()?);
    let triplets = places.zip(values.as_slice()?).map(|((&row, &column), &value)| (row, column, value));
    Matrix::from_triplets(size, triplets).map_err(|cause| exception(cause.into()))
}

fn optional<T>(given: &Bound<PyAny>, read: impl FnOnce(&Bound<PyAny>) -> PyResult<T>) -> PyResult<Option<T>> {
    (!given.is_none()).then(|| read(given)).transpose()
}

/// What the Python half's `Problem` states, checked, real and flat.
struct Statement {
    name: String,
    size: usize,
    is_complex: bool,
    t_span: (f64, f64),
    rhs: Callback,
    jac_vec: Option<Callback>,
    /// (t, y) ↦ `Entries`.
    jac: Option<Py<PyAny>>,
    constant_jac: Option<Matrix>,
    sparsity: Option<Matrix>,
    mass: Option<Matrix>,
    stiff: Option<Stiff<Callback>>,
    /// (t, y, γ) ↦ a `Callback` that applies about (M − γJ)⁻¹.
    preconditioner: Option<Py<PyAny>>,
    stepping: Stepping,
    /// `norm` or `components`, if that was chosen.
    error_name: Option<String>,
    /// (y, reference) ↦ a number.
    error: Option<Py<PyAny>>,
    /// The exact solution from the first start: at the end time, or as a function of t.
    answer: Option<Vec<f64>>,
    exact: Option<Py<PyAny>>,
}

/// A user's equations, with their interval.
#[pyclass(frozen, module = "wigner_testbed._native")]
pub struct Equations(Arc<Statement>);

#[pymethods]
impl Equations {
    #[new]
    fn new(statement: &Bound<PyAny>) -> PyResult<Self> {
        let field = |name: &str| statement.getattr(name);
        let (mass, is_complex) = (optional(&field("mass")?, matrix)?, field("is_complex")?.extract()?);
        let stiff = |given: &Bound<PyAny>| {
            if given.is_instance_of::<PyTuple>() {
                return Ok(Stiff::Functions(Box::new(given.extract()?)));
            }
            Stiff::of_matrix(matrix(given)?, mass.as_ref(), is_complex).map_err(exception)
        };
        Ok(Self(Arc::new(Statement {
            name: field("name")?.extract()?,
            size: field("size")?.extract()?,
            is_complex,
            t_span: field("t_span")?.extract()?,
            rhs: field("rhs")?.extract()?,
            jac_vec: field("jac_vec")?.extract()?,
            jac: field("jac")?.extract()?,
            constant_jac: optional(&field("constant_jac")?, matrix)?,
            sparsity: optional(&field("sparsity")?, matrix)?,
            stiff: optional(&field("stiff")?, stiff)?,
            mass,
            preconditioner: field("preconditioner")?.extract()?,
            stepping: Stepping {
                scale: field("scale")?.extract()?,
                scales: optional(&field("scales")?, values)?,
                max_step: field("max_step")?.extract()?,
                bounds: field("bounds")?.extract::<Option<Vec<(f64, f64)>>>()?.map(Bounds::each),
                discontinuities: field("discontinuities")?.extract()?,
            },
            error_name: field("error_name")?.extract()?,
            error: field("error")?.extract()?,
            answer: optional(&field("answer")?, values)?,
            exact: field("exact")?.extract()?,
        })))
    }
}

impl Equations {
    /// Whether a run calls into Python.
    pub fn is_interpreted(&self) -> bool {
        let Statement { rhs, jac_vec, jac, stiff, preconditioner, .. } = &*self.0;
        let callbacks = [Some(rhs), jac_vec.as_ref()].into_iter().flatten().any(Callback::is_interpreted);
        callbacks || jac.is_some() || preconditioner.is_some() || matches!(stiff, Some(Stiff::Functions(_)))
    }

    pub fn problem(&self, job: &Arc<Job>, starts: Vec<Start>) -> Result<Problem> {
        let (statement, (t_start, t_end)) = (&self.0, self.0.t_span);
        let own = || Own { statement: statement.clone(), job: job.clone() };
        let mut problem = Problem::new(&statement.name, own(), t_end).with_start_time(t_start);
        problem = if statement.rhs.is_interpreted() { problem.interpreted() } else { problem };
        problem = if statement.is_complex { problem.complex() } else { problem };
        if let Some(name) = &statement.error_name {
            let by_norm = by_name("error", name, &["norm", "components"], |name| name)? == "norm";
            problem = problem.with_error(if by_norm { ErrorMeasure::Norm } else { ErrorMeasure::Components });
        } else if statement.error.is_some() {
            let own = own();
            problem = problem.with_error(ErrorMeasure::Function(Arc::new(move |y, reference| own.error(y, reference))));
        }
        starts.into_iter().try_fold(problem, |problem, start| match (start, &statement.answer) {
            (Start::State(name, values), Some(answer)) => problem.with_solved_start(&name, &values, answer),
            (Start::State(name, values), None) if statement.exact.is_some() => {
                let own = own();
                problem.with_exact_start(&name, &values, move |t| own.exact(t))
            }
            (Start::State(name, values), None) => problem.with_start(&name, &values),
            (Start::Word(word), _) => {
                Err(Error::Input(format!("a start of your own problem is an array, not `{word}`")))
            }
        })
    }
}

struct Own {
    statement: Arc<Statement>,
    job: Arc<Job>,
}

impl Own {
    /// Calls one of the statement's Python functions. If it raises, the job ends with that exception.
    fn ask<T>(&self, function: &Option<Py<PyAny>>, call: impl FnOnce(&Bound<PyAny>) -> PyResult<T>) -> Option<T> {
        let function = function.as_ref().filter(|_| !self.job.has_stopped())?;
        Python::attach(|py| call(function.bind(py))).map_err(|error| self.job.fail(error)).ok()
    }

    fn error(&self, y: &[f64], reference: &[f64]) -> f64 {
        let call = |error: &Bound<PyAny>| {
            error.call1((PyArray1::from_slice(error.py(), y), PyArray1::from_slice(error.py(), reference)))?.extract()
        };
        self.ask(&self.statement.error, call).unwrap_or(f64::NAN)
    }

    fn exact(&self, t: f64) -> Vec<f64> {
        self.ask(&self.statement.exact, |exact| values(&exact.call1((t,))?)).unwrap_or_default()
    }
}

impl System for Own {
    fn dimension(&self) -> usize {
        self.statement.size
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.statement.rhs.call(&self.job, t, &[y], out);
    }

    fn probe(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.statement.rhs.try_call(&self.job, t, y, out, is_any_exception);
    }

    fn probe_nearby(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.statement.rhs.try_call(&self.job, t, y, out, refuses_state);
    }

    fn scale(&self) -> f64 {
        self.statement.stepping.scale
    }

    fn scales(&self) -> Option<&[f64]> {
        self.statement.stepping.scales.as_deref()
    }

    fn max_step(&self) -> f64 {
        self.statement.stepping.max_step
    }

    fn bounds(&self) -> Option<Bounds> {
        self.statement.stepping.bounds.clone()
    }

    fn discontinuities(&self) -> Vec<f64> {
        self.statement.stepping.discontinuities.clone()
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        (self.statement.jac_vec.is_some() || self.statement.constant_jac.is_some()).then_some(self)
    }

    fn jacobian_matrix(&self) -> Option<&dyn JacobianMatrix> {
        match &self.statement.constant_jac {
            Some(matrix) => Some(matrix),
            None => self.statement.jac.is_some().then_some(self),
        }
    }

    fn sparsity(&self) -> Option<&Pattern> {
        self.statement.sparsity.as_ref().map(Matrix::pattern)
    }

    fn mass(&self) -> Option<&Matrix> {
        self.statement.mass.as_ref()
    }

    fn split(&self) -> Option<Box<dyn Split + '_>> {
        let stiff = self.statement.stiff.as_ref()?;
        Some(stiff.parts(self, |function, a, x, out| function.call(&self.job, a.unwrap_or(0.0), &[x], out)))
    }

    fn preconditioner(&self) -> Option<Box<dyn Preconditioner + '_>> {
        self.statement.preconditioner.as_ref()?;
        Some(Box::new(Prepared { own: self, inverse: None, gamma: 0.0, spare: Vec::new() }))
    }
}

impl Jacobian for Own {
    fn apply(&self, t: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        match (&self.statement.jac_vec, &self.statement.constant_jac) {
            (Some(jac_vec), _) => jac_vec.call(&self.job, t, &[y, v], out),
            (None, matrix) => matrix.iter().for_each(|matrix| matrix.apply(v, out)),
        }
    }
}

impl JacobianMatrix for Own {
    /// A matrix that is not finite, or that raised, makes the step fail.
    fn matrix(&self, t: f64, y: &[f64]) -> Matrix {
        let call = |jac: &Bound<PyAny>| match matrix(&jac.call1((t, PyArray1::from_slice(jac.py(), y)))?) {
            Err(error) if error.is_instance_of::<PyValueError>(jac.py()) => Ok(None),
            other => other.map(Some),
        };
        self.ask(&self.statement.jac, call).flatten().unwrap_or_else(|| Matrix::diagonal(&vec![f64::NAN; y.len()]))
    }
}

/// The user's preconditioner, as it was last set up.
struct Prepared<'a> {
    own: &'a Own,
    inverse: Option<Callback>,
    gamma: f64,
    spare: Vec<f64>,
}

impl Preconditioner for Prepared<'_> {
    fn setup(&mut self, t: f64, y: &[f64], shift: f64) {
        self.gamma = 1.0 / shift;
        let call =
            |prepare: &Bound<PyAny>| prepare.call1((t, PyArray1::from_slice(prepare.py(), y), self.gamma))?.extract();
        self.inverse = self.own.ask(&self.own.statement.preconditioner, call);
    }

    /// (σM − J)⁻¹ = γ·(M − γJ)⁻¹.
    fn solve(&mut self, x: &mut [f64]) {
        let Some(inverse) = &self.inverse else { return x.fill(f64::NAN) };
        x.clone_into(&mut self.spare);
        inverse.call(&self.own.job, 0.0, &[&self.spare], x);
        vector::update(x, self.gamma, &[]);
    }
}

//! A user's function of a number and some vectors, in Python or compiled.

use numpy::{PyArray1, PyArrayMethods};
use pyo3::exceptions::{PyArithmeticError, PyAssertionError, PyException, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyList, PyTuple};
use wigner_testbed::internal::Compiled;

use crate::job::Job;

/// The Python half's `Callback`.
#[derive(FromPyObject)]
struct Given {
    name: String,
    function: Py<PyAny>,
    /// Turns any result into a flat array of the right length, or says what is wrong with it.
    convert: Py<PyAny>,
    /// The address of a compiled function, which `function` keeps alive.
    address: Option<usize>,
    returns_status: bool,
    /// What a compiled function gets after its output. One that declares nothing there never sees it.
    last_argument: usize,
    /// What to say after a status that is not 0.
    advice: String,
}

pub struct Callback {
    given: Given,
    compiled: Option<Compiled>,
}

impl<'py> FromPyObject<'_, 'py> for Callback {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let given: Given = object.extract()?;
        // SAFETY: the Python half has checked the signature, `given` keeps the function alive, and the user vouches
        // that it stays within the state's length.
        let compile = |address| unsafe { Compiled::new(address, given.returns_status, given.last_argument) };
        Ok(Self { compiled: given.address.map(compile), given })
    }
}

impl Callback {
    pub fn is_interpreted(&self) -> bool {
        self.compiled.is_none()
    }

    /// The function gets copies, so it may keep or change them. Once the job has stopped, the result is NaN.
    pub fn call(&self, job: &Job, number: f64, vectors: &[&[f64]], out: &mut [f64]) {
        if let Err(error) = self.attempt(job, number, vectors, out) {
            job.fail(error);
        }
    }

    /// As [`call`](Self::call), at a state that the solution need not come to. An error that `is_harmless` only gives NaN.
    pub fn try_call(&self, job: &Job, t: f64, y: &[f64], out: &mut [f64], is_harmless: fn(Python, &PyErr) -> bool) {
        let Err(error) = self.attempt(job, t, &[y], out) else { return };
        if !Python::attach(|py| is_harmless(py, &error)) {
            job.fail(error);
        }
    }

    fn attempt(&self, job: &Job, number: f64, vectors: &[&[f64]], out: &mut [f64]) -> PyResult<()> {
        let called = match &self.compiled {
            _ if job.has_stopped() => None,
            Some(compiled) => {
                Some(compiled.call(&[number], vectors, out).map_err(|status| self.refusal(status, number)))
            }
            None => Some(Python::attach(|py| self.call_interpreted(py, number, vectors, out))),
        };
        if !matches!(called, Some(Ok(()))) {
            out.fill(f64::NAN);
        }
        called.unwrap_or(Ok(()))
    }

    fn call_interpreted(&self, py: Python, number: f64, vectors: &[&[f64]], out: &mut [f64]) -> PyResult<()> {
        let (function, array) = (self.given.function.bind(py), |index: usize| PyArray1::from_slice(py, vectors[index]));
        let result = if vectors.len() == 1 {
            function.call1((number, array(0)))
        } else {
            function.call1((number, array(0), array(1)))
        }?;
        if !read_plain(&result, out) && !read_plain(&self.given.convert.bind(py).call1((result,))?, out) {
            return Err(PyRuntimeError::new_err(format!("the result of {} cannot be read", self.given.name)));
        }
        Ok(())
    }

    fn refusal(&self, status: i32, t: f64) -> PyErr {
        let Given { name, advice, .. } = &self.given;
        PyRuntimeError::new_err(format!("the compiled {name} returned {status} at t = {t}{advice}"))
    }
}

/// Ctrl-C is no `Exception`.
pub fn is_any_exception(py: Python, error: &PyErr) -> bool {
    error.is_instance_of::<PyException>(py)
}

/// Whether this is one of the usual ways to say that a state lies outside a function's domain.
pub fn refuses_state(py: Python, error: &PyErr) -> bool {
    error.is_instance_of::<PyValueError>(py)
        || error.is_instance_of::<PyArithmeticError>(py)
        || error.is_instance_of::<PyAssertionError>(py)
        || error.is_instance_of::<PyRuntimeError>(py)
}

/// Copies a flat array of float64, or a list or a tuple of floats, if that is what this is and its length is right.
fn read_plain(value: &Bound<PyAny>, out: &mut [f64]) -> bool {
    if let Ok(array) = value.cast_exact::<PyArray1<f64>>() {
        let Ok(array) = array.try_readonly() else { return false };
        let values = array.as_slice().ok().filter(|values| values.len() == out.len() && values.as_ptr().is_aligned());
        return values.map(|values| out.copy_from_slice(values)).is_some();
    }
    let is_sequence = value.is_exact_instance_of::<PyList>() || value.is_exact_instance_of::<PyTuple>();
    let item = |index: usize| Some(value.get_item(index).ok()?.cast::<PyFloat>().ok()?.value());
    is_sequence
        && value.len().is_ok_and(|length| length == out.len())
        && out.iter_mut().enumerate().all(|(index, slot)| item(index).map(|value| *slot = value).is_some())
}

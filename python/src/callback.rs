//! A user's function of some numbers and then some states, in Python or compiled.

use std::sync::Mutex;

use numpy::{PyReadonlyArray1, PyUntypedArray};
use pyo3::exceptions::{PyArithmeticError, PyAssertionError, PyException, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyTuple};
use wigner_testbed::integrators::linear::Matrix;
use wigner_testbed::internal::{BadCall, Callee, Compiled};
use wigner_testbed::{CallError, CallErrorKind, CallResult};

use crate::arrays::{Space, plain_number};
use crate::equations::matrix;
use crate::job::TimeLimitPassed;

/// The Python half's `Callback`.
#[derive(FromPyObject)]
struct Given {
    name: String,
    function: Py<PyAny>,
    space: Space,
    /// Brings any result into the plain form, or says what is wrong with it.
    convert: Py<PyAny>,
    /// They follow the states.
    args: Vec<Py<PyAny>>,
    compiled: Option<Address>,
}

/// The Python half's `Compiled`. The callback's `function` keeps it alive.
#[derive(FromPyObject)]
struct Address {
    address: usize,
    signature: String,
    returns_status: bool,
    /// What it gets after its output. A function that declares nothing there never sees it.
    last_argument: usize,
    /// What to say after a status that is not 0.
    advice: String,
}

pub struct Callback {
    given: Given,
    callee: Callee,
    compiled: Option<Compiled>,
    /// The arrays of the last call.
    spare: Mutex<[Option<Py<PyUntypedArray>>; 2]>,
}

impl<'py> FromPyObject<'_, 'py> for Callback {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let given: Given = object.extract()?;
        let Some(Address { address, signature, returns_status, last_argument, .. }) = &given.compiled else {
            return Ok(Self {
                callee: Callee::new(given.name.clone()),
                given,
                compiled: None,
                spare: Mutex::default(),
            });
        };
        let name = format!("the compiled {}", given.name);
        let callee = Callee::new(format!("{name}, called as `{signature}`,"));
        // SAFETY: the Python half has checked the signature, `given` keeps the function alive, and the user vouches
        // that it stays within the state's length.
        let compiled = unsafe { Compiled::new(&name, callee, *address, *returns_status, *last_argument) };
        Ok(Self { given, callee, compiled: Some(compiled), spare: Mutex::default() })
    }
}

impl Callback {
    pub fn is_interpreted(&self) -> bool {
        self.compiled.is_none()
    }

    /// Calls a function that gives a state.
    pub fn state(&self, numbers: &[f64], states: &[&[f64]], out: &mut [f64]) -> CallResult {
        let Some(compiled) = &self.compiled else {
            return self.call(numbers, states, |result| {
                if !self.given.space.read(result, out) {
                    let flat: PyReadonlyArray1<f64> = self.converted(result)?.extract()?;
                    out.copy_from_slice(flat.as_slice()?);
                }
                Ok(())
            });
        };
        compiled.call(numbers, states, out).map_err(|bad| match (&bad, &self.given.compiled) {
            (BadCall::Status(..), Some(Address { advice, .. })) => {
                CallError::new(CallErrorKind::Domain, PyRuntimeError::new_err(format!("{bad}{advice}")))
            }
            _ => bad.into(),
        })
    }

    /// Calls a function that gives a number.
    pub fn number(&self, numbers: &[f64], states: &[&[f64]]) -> CallResult<f64> {
        self.call(numbers, states, |result| plain_number(result).map_or_else(|| self.converted(result)?.extract(), Ok))
    }

    /// Calls a function that gives a matrix.
    pub fn matrix(&self, t: f64, y: &[f64]) -> CallResult<Matrix> {
        self.call(&[t], &[y], |result| match self.given.space.read_matrix(result) {
            Some(values) => {
                Matrix::from_dense(y.len(), &values).map_err(|cause| PyValueError::new_err(cause.to_string()))
            }
            None => matrix(&self.converted(result)?),
        })
    }

    /// Calls a function that gives another.
    pub fn callback(&self, numbers: &[f64], states: &[&[f64]]) -> CallResult<Self> {
        self.call(numbers, states, |result| self.converted(result)?.extract())
    }

    fn converted<'py>(&self, result: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.given.convert.bind(result.py()).call1((result,))
    }

    /// The function gets copies of the states, so it may keep or change them.
    fn call<T>(
        &self,
        numbers: &[f64],
        states: &[&[f64]],
        read: impl FnOnce(&Bound<PyAny>) -> PyResult<T>,
    ) -> CallResult<T> {
        let Given { function, space, args, .. } = &self.given;
        Python::attach(|py| {
            // A call from within a call, or from another thread, gets new arrays.
            let (mut spare, mut own) = (self.spare.try_lock(), [None, None]);
            let spare = spare.as_deref_mut().unwrap_or(&mut own);
            let argument = |index: usize| match index.checked_sub(numbers.len()) {
                None => PyFloat::new(py, numbers[index]).into_any(),
                Some(index) if index >= states.len() => args[index - states.len()].bind(py).clone(),
                Some(index) => {
                    let array = space.array(py, states[index], spare[index].take());
                    spare[index] = Some(array.clone().unbind());
                    array.into_any()
                }
            };
            let arguments = PyTuple::new(py, (0..numbers.len() + states.len() + args.len()).map(argument));
            let result = arguments.and_then(|arguments| self.callee.watched(|| function.bind(py).call1(arguments)));
            let result = result.map_err(|error| self.classified(py, error))?;
            // A result of the wrong form is a bug, whatever its exception.
            read(&result).map_err(|error| match error.is_instance_of::<PyException>(py) {
                true => CallError::new(CallErrorKind::Bug, error),
                false => self.classified(py, error),
            })
        })
    }

    #[cold]
    fn classified(&self, py: Python, error: PyErr) -> CallError {
        if error.is_instance_of::<TimeLimitPassed>(py) {
            let cause = format!("{} did not return, and was stopped after the time limit", self.given.name);
            return CallError::new(CallErrorKind::Rejected, cause);
        }
        let kind = match &error {
            raised if raised.is_instance_of::<PyValueError>(py) || raised.is_instance_of::<PyArithmeticError>(py) => {
                CallErrorKind::Domain
            }
            raised if raised.is_instance_of::<PyAssertionError>(py) || raised.is_instance_of::<PyRuntimeError>(py) => {
                CallErrorKind::Assertion
            }
            raised if raised.is_instance_of::<PyException>(py) => CallErrorKind::Bug,
            _ => CallErrorKind::Interrupt,
        };
        CallError::new(kind, error)
    }
}

//! The system of a run, as a method in Python reaches it: through our counts, in the documented order of a state and
//! in the problem's own direction of time.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::thread::ThreadId;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyFloatingPointError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use wigner_testbed::integrators::internal::{direction, system_of};
use wigner_testbed::integrators::linear::{Pattern, Structure};
use wigner_testbed::integrators::{Counted, Error, Split, Vector, vector};

use crate::job::Job;

type Input<'py> = PyReadonlyArray1<'py, f64>;
type Output<'py> = PyResult<Bound<'py, PyArray1<f64>>>;
/// The rows and the columns of a matrix's entries.
type Places<'py> = [Bound<'py, PyArray1<usize>>; 2];

/// What one run lends to Python.
struct Loan<'a> {
    system: &'a Counted<'a>,
    structure: Option<Arc<Structure>>,
    /// −1 in a backward run, which the driver shows to its methods mirrored. Python sees the true times and slopes.
    sign: f64,
    /// Two inputs and a result, in the system's own order.
    states: RefCell<[Vector; 3]>,
    split: RefCell<Option<Box<dyn Split + 'a>>>,
    /// Whether the last result was not finite.
    overflowed: Cell<bool>,
    /// Why the method cannot run here, once it has asked for something that the system lacks.
    lack: Cell<Option<Error>>,
}

/// Keeps a run's system within Python's reach until it is dropped.
pub struct Lease<'a> {
    pub access: Py<Access>,
    loan: Box<Loan<'a>>,
}

impl<'a> Lease<'a> {
    pub fn new(
        py: Python,
        system: &'a Counted<'a>,
        structure: Option<Arc<Structure>>,
        job: &Arc<Job>,
    ) -> Result<Self, Error> {
        let states = RefCell::new(std::array::from_fn(|_| Vector::zeros(system.dimension())));
        let (split, overflowed, lack) = Default::default();
        let loan = Box::new(Loan { system, structure, sign: direction(system), states, split, overflowed, lack });
        let access = Access { loan: AtomicPtr::default(), thread: std::thread::current().id(), job: job.clone() };
        let lease = Self { access: Py::new(py, access).map_err(|error| Error::Failed(error.to_string()))?, loan };
        lease.access.get().loan.store(std::ptr::from_ref(&*lease.loan).cast_mut().cast(), Ordering::Relaxed);
        Ok(lease)
    }

    /// A time or a step of the driver as Python's, or the reverse.
    pub fn oriented(&self, time: f64) -> f64 {
        self.loan.sign * time + 0.0
    }

    pub fn export<'py>(&self, py: Python<'py>, state: &[f64]) -> Bound<'py, PyArray1<f64>> {
        self.loan.export(py, state)
    }

    pub fn import(&self, values: &Input, state: &mut [f64]) -> PyResult<()> {
        self.loan.import(values, state)
    }

    /// An exception of the method ends the whole job, unless it only tells of a divergence or of a lack of parts.
    pub fn ending(&self, error: PyErr) -> Error {
        let arithmetic =
            |py: Python| error.is_instance_of::<PyValueError>(py) || error.is_instance_of::<PyFloatingPointError>(py);
        if let Some(lack) = self.loan.lack.take() {
            return lack;
        }
        if !(self.loan.overflowed.get() && Python::attach(arithmetic)) {
            self.access.get().job.fail(error);
        }
        Error::NotFinite
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.access.get().loan.store(std::ptr::null_mut(), Ordering::Relaxed);
    }
}

impl Loan<'_> {
    fn export<'py>(&self, py: Python<'py>, state: &[f64]) -> Bound<'py, PyArray1<f64>> {
        let mut values = vec![0.0; self.system.unknowns()];
        system_of(self.system).export_to(state, &mut values);
        PyArray1::from_vec(py, values)
    }

    fn import(&self, values: &Input, state: &mut [f64]) -> PyResult<()> {
        let (values, size) = (values.as_slice()?, self.system.unknowns());
        if values.len() != size {
            return Err(PyValueError::new_err(format!("a state has the shape ({size},), not ({},)", values.len())));
        }
        system_of(self.system).import_to(values, state);
        Ok(())
    }

    /// From up to two states to one, which is multiplied by `sign`.
    fn map<'py>(
        &self,
        py: Python<'py>,
        inputs: &[Input],
        sign: f64,
        work: impl FnOnce(&[f64], &[f64], &mut [f64]) -> PyResult<()>,
    ) -> Output<'py> {
        let mut states = self.states.try_borrow_mut().map_err(|_| PyRuntimeError::new_err("the system is in use"))?;
        inputs.iter().zip(states.iter_mut()).try_for_each(|(values, state)| self.import(values, state))?;
        let [first, second, result] = &mut *states;
        work(first, second, result)?;
        if sign < 0.0 {
            vector::update(result, sign, &[]);
        }
        self.overflowed.set(!vector::max_abs(result).is_finite());
        Ok(self.export(py, result))
    }

    fn with_split<T>(&self, part: usize, work: impl FnOnce(&mut dyn Split) -> T) -> PyResult<T> {
        let mut slot = self.split.try_borrow_mut().map_err(|_| PyRuntimeError::new_err("the system is in use"))?;
        let split = match &mut *slot {
            Some(split) => split,
            empty => empty.insert(self.system.split().map_err(|lack| {
                let error = PyValueError::new_err(lack.to_string());
                self.lack.set(Some(lack));
                error
            })?),
        };
        if part >= split.parts().len() {
            return Err(PyValueError::new_err(format!("there is no part {part}")));
        }
        Ok(work(&mut **split))
    }
}

#[pyclass(frozen, module = "wigner_testbed._native")]
pub struct Access {
    /// The run's `Loan`, and null once the run has ended.
    loan: AtomicPtr<()>,
    thread: ThreadId,
    job: Arc<Job>,
}

impl Access {
    fn loan(&self) -> PyResult<&Loan<'_>> {
        let loan = self.loan.load(Ordering::Relaxed);
        if loan.is_null() || std::thread::current().id() != self.thread || self.job.has_stopped() {
            return Err(PyRuntimeError::new_err(
                "the system can be called only during its run, and on the run's thread",
            ));
        }
        // SAFETY: the lease owns the loan, lives on this thread, and sets the pointer to null when it is dropped. That
        // cannot happen during a call, since the lease's own run is further up this thread's stack.
        Ok(unsafe { &*loan.cast::<Loan>() })
    }
}

#[pymethods]
impl Access {
    fn rhs<'py>(&self, t: f64, y: Input<'py>) -> Output<'py> {
        let loan = self.loan()?;
        // With a step that is not a number, SciPy's own solvers would try again for ever.
        if t.is_nan() {
            loan.overflowed.set(true);
            return Err(PyFloatingPointError::new_err("the time is not a number"));
        }
        loan.map(y.py(), &[y], loan.sign, |y, _, out| {
            loan.system.rhs(loan.sign * t, y, out);
            Ok(())
        })
    }

    fn jac_vec<'py>(&self, t: f64, y: Input<'py>, v: Input<'py>) -> Output<'py> {
        let loan = self.loan()?;
        loan.map(y.py(), &[y, v], loan.sign, |y, v, out| {
            loan.system.jac_vec(loan.sign * t, y, v, out);
            Ok(())
        })
    }

    fn part_names(&self) -> PyResult<Vec<&'static str>> {
        self.loan()?.with_split(0, |split| split.parts().iter().map(|part| part.name).collect())
    }

    fn freeze(&self, t: f64, y: Input) -> PyResult<()> {
        let loan = self.loan()?;
        let mut state = Vector::zeros(loan.system.dimension());
        loan.import(&y, &mut state)?;
        loan.with_split(0, |split| split.freeze(loan.sign * t, &state))
    }

    fn apply_part<'py>(&self, part: usize, x: Input<'py>) -> Output<'py> {
        let loan = self.loan()?;
        loan.map(x.py(), &[x], loan.sign, |x, _, out| loan.with_split(part, |split| split.apply(part, x, out)))
    }

    fn source_of_part<'py>(&self, py: Python<'py>, part: usize) -> Output<'py> {
        let loan = self.loan()?;
        loan.map(py, &[], loan.sign, |_, _, out| {
            out.fill(0.0);
            loan.with_split(part, |split| split.add_source(part, 1.0, out))
        })
    }

    fn solve_part<'py>(&self, part: usize, a: f64, x: Input<'py>) -> Output<'py> {
        let loan = self.loan()?;
        loan.map(x.py(), &[x], 1.0, |x, _, out| {
            out.copy_from_slice(x);
            loan.with_split(part, |split| split.solve(part, loan.sign * a, out))
        })
    }

    /// Whether the problem's Jacobian is constant, if it gives a matrix that suits a solver of y′ = F.
    fn jacobian_is_constant(&self) -> PyResult<Option<bool>> {
        let system = system_of(self.loan()?.system);
        Ok(system.jacobian_matrix().filter(|_| system.mass().is_none()).map(|jacobian| jacobian.is_constant()))
    }

    /// The rows, the columns and the values of that matrix.
    fn jacobian<'py>(&self, t: f64, y: Input<'py>) -> PyResult<(Places<'py>, Bound<'py, PyArray1<f64>>)> {
        let jacobian = system_of(self.loan()?.system).jacobian_matrix();
        let matrix = jacobian.ok_or_else(|| PyValueError::new_err("there is no Jacobian"))?.matrix(t, y.as_slice()?);
        Ok((places(y.py(), matrix.pattern()), PyArray1::from_iter(y.py(), matrix.triplets().map(|entry| entry.2))))
    }

    fn is_matrix_free(&self) -> PyResult<bool> {
        Ok(system_of(self.loan()?.system).is_matrix_free())
    }

    /// The rows and the columns of the Jacobian's entries, if they are known or can be found from this start.
    fn pattern<'py>(&self, t_span: (f64, f64), y0: Input<'py>) -> PyResult<Option<Places<'py>>> {
        let (py, loan) = (y0.py(), self.loan()?);
        let (system, y0) = (system_of(loan.system), y0.as_slice()?);
        // With a mass matrix the solver sees M⁻¹F, whose Jacobian is dense.
        if system.mass().is_some() || system.is_matrix_free() {
            return Ok(None);
        }
        let find = || Structure::find(system, t_span, y0, u64::MAX).ok().map(Arc::new);
        let pattern = loan.structure.clone().or_else(find).and_then(|structure| structure.pattern());
        Ok(pattern.map(|pattern| places(py, &pattern)))
    }
}

fn places<'py>(py: Python<'py>, pattern: &Pattern) -> Places<'py> {
    <[Vec<usize>; 2]>::from(pattern.entries().unzip::<_, _, Vec<_>, Vec<_>>())
        .map(|places| PyArray1::from_vec(py, places))
}

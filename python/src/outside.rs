//! A subclass of SciPy's `OdeSolver`, as a method. It reaches the system through our counts alone.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
use std::thread::ThreadId;

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::{PyFloatingPointError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use wigner_testbed::integrators::internal::intern;
use wigner_testbed::integrators::{Control, Counted, Error, Info, Method, Settings, Solver, Started, Stepping, vector};

use crate::callback::read_plain;
use crate::job::Job;

/// The Python half's `Outsider`.
#[derive(FromPyObject)]
pub struct Outsider {
    name: String,
    explicit: bool,
    /// Why it cannot run on this problem.
    refusal: Option<String>,
    /// (fun, t0, y0, t_end, rtol, atol) ↦ a `Stepper` of the Python half.
    begin: Py<PyAny>,
}

pub struct Outside {
    info: Info,
    outsider: Outsider,
    job: Arc<Job>,
}

impl Outside {
    pub fn new(outsider: Outsider, job: &Arc<Job>) -> Self {
        let mut info = Info::new(intern(&outsider.name), "a solver in Python", 0);
        (info.stepping, info.order, info.explicit, info.work_vectors) =
            (Stepping::VariableOrder, None, outsider.explicit, 24);
        info.interpreted = true;
        Self { info, outsider, job: job.clone() }
    }
}

impl Method for Outside {
    fn info(&self) -> Info {
        self.info
    }

    fn start<'a>(&self, system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        let (None, Control::Tolerance(tolerance)) = (&self.outsider.refusal, settings.control) else {
            return Err(Error::Unsupported(self.outsider.refusal.clone().unwrap_or("it takes a tolerance".into())));
        };
        Python::attach(|py| {
            let rhs = Rhs {
                system: AtomicPtr::new(std::ptr::from_ref(system).cast_mut().cast()),
                thread: std::thread::current().id(),
                job: self.job.clone(),
                overflowed: AtomicBool::new(false),
            };
            let rhs = Py::new(py, rhs).map_err(|error| Error::Failed(error.to_string()))?;
            let mut run = Run { rhs, stepper: py.None(), y: y.to_vec(), _system: system };
            let arguments =
                (&run.rhs, t, PyArray1::from_slice(py, y), settings.t_end, tolerance, tolerance * system.scale());
            run.stepper = self.outsider.begin.call1(py, arguments).map_err(|error| run.rhs.get().ending(error))?;
            Ok(Started::Solver(Box::new(run)))
        })
    }
}

/// The `fun` that the solver is given.
#[pyclass(frozen, module = "wigner_testbed._native")]
struct Rhs {
    /// The run's `Counted`, and null once the run has ended.
    system: AtomicPtr<()>,
    thread: ThreadId,
    job: Arc<Job>,
    /// Whether the last slope was not finite.
    overflowed: AtomicBool,
}

#[pymethods]
impl Rhs {
    fn __call__<'py>(&self, t: f64, y: PyReadonlyArray1<'py, f64>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let system = self.system.load(Ordering::Relaxed);
        if system.is_null() || std::thread::current().id() != self.thread || self.job.has_stopped() {
            return Err(PyRuntimeError::new_err("fun can be called only during its run, and on the run's thread"));
        }
        // SAFETY: the run borrows the system, lives on this thread, and sets the pointer to null when it is dropped.
        let system = unsafe { &*system.cast::<Counted>() };
        if y.len()? != system.dimension() {
            return Err(PyValueError::new_err(format!(
                "fun takes the shape ({},), not ({},)",
                system.dimension(),
                y.len()?
            )));
        }
        // With a step that is not a number, SciPy's own solvers would try again for ever.
        if t.is_nan() {
            self.overflowed.store(true, Ordering::Relaxed);
            return Err(PyFloatingPointError::new_err("the time is not a number"));
        }
        let out = PyArray1::zeros(y.py(), system.dimension(), false);
        let mut slope = out.readwrite();
        system.rhs(t, y.as_slice()?, slope.as_slice_mut()?);
        self.overflowed.store(!vector::max_abs(slope.as_slice()?).is_finite(), Ordering::Relaxed);
        Ok(out)
    }
}

impl Rhs {
    /// An exception of the solver ends the whole job, unless it only tells of a divergence.
    fn ending(&self, error: PyErr) -> Error {
        let arithmetic =
            |py: Python| error.is_instance_of::<PyValueError>(py) || error.is_instance_of::<PyFloatingPointError>(py);
        if !(self.overflowed.load(Ordering::Relaxed) && Python::attach(arithmetic)) {
            self.job.fail(error);
        }
        Error::NotFinite
    }
}

struct Run<'a> {
    rhs: Py<Rhs>,
    stepper: Py<PyAny>,
    y: Vec<f64>,
    _system: &'a Counted<'a>,
}

impl Drop for Run<'_> {
    fn drop(&mut self) {
        self.rhs.get().system.store(std::ptr::null_mut(), Ordering::Relaxed);
    }
}

/// Calls a method of the stepper, which gives a time and a state, or else why it failed.
fn ask(
    rhs: &Rhs,
    out: &mut [f64],
    call: impl for<'py> FnOnce(Python<'py>) -> PyResult<Py<PyAny>>,
) -> Result<f64, Error> {
    Python::attach(|py| {
        let answer = call(py).map_err(|error| rhs.ending(error))?.into_bound(py);
        match answer.extract::<(f64, Bound<PyAny>)>() {
            Ok((t, state)) if read_plain(&state, out) => Ok(t),
            Ok(_) => Err(Error::Failed("the solver's state has the wrong length".into())),
            Err(_) => Err(Error::Failed(answer.to_string())),
        }
    })
}

impl Solver for Run<'_> {
    fn advance(&mut self, _: f64) -> Result<f64, Error> {
        ask(self.rhs.get(), &mut self.y, |py| self.stepper.call_method0(py, "advance"))
    }

    fn state(&self) -> &[f64] {
        &self.y
    }

    fn interpolate(&mut self, t: f64, out: &mut [f64]) -> Result<(), Error> {
        ask(self.rhs.get(), out, |py| self.stepper.call_method1(py, "interpolate", (t,))).map(drop)
    }

    /// SciPy's solvers do not tell.
    fn rejected(&self) -> u64 {
        0
    }
}

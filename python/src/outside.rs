//! A method in Python: a subclass of SciPy's `OdeSolver`, or a function that takes one step.

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use wigner_testbed::integrators::internal::intern;
use wigner_testbed::integrators::{
    Control, Counted, Error, Info, Method, Settings, Solver, Started, Stepper, Stepping,
};

use crate::access::Lease;
use crate::job::Job;

/// About the states that one of SciPy's solvers holds.
const WORK_VECTORS: usize = 24;

/// The Python half's `Outsider`.
#[derive(FromPyObject)]
pub struct Outsider {
    name: String,
    family: String,
    /// The order of a function that takes fixed steps. A solver has none.
    order: Option<u32>,
    /// For a solver, (access, t0, y0, t_end, rtol, atol, max_step) ↦ a `Running`, or the reason why it cannot run.
    /// For a function, access ↦ the function (t, y, h).
    begin: Py<PyAny>,
}

pub struct Outside {
    info: Info,
    begin: Py<PyAny>,
    job: Arc<Job>,
}

impl Outside {
    pub fn new(Outsider { name, family, order, begin }: Outsider, job: &Arc<Job>) -> Self {
        let mut info = Info::new(intern(&name), "a method in Python", 0);
        info.stepping = if order.is_some() { Stepping::Fixed } else { Stepping::VariableOrder };
        (info.order, info.work_vectors, info.interpreted) = (order, WORK_VECTORS, true);
        (info.explicit, info.factorised) = (family == "explicit", family == "split");
        info.needs_parts = info.factorised || family == "imex";
        Self { info, begin, job: job.clone() }
    }
}

impl Method for Outside {
    fn info(&self) -> Info {
        self.info
    }

    fn start<'a>(&self, system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        Python::attach(|py| {
            let lease = Lease::new(py, system, settings.structure.clone(), &self.job)?;
            let Control::Tolerance(tolerance) = settings.control else {
                let step = self.begin.call1(py, (&lease.access,)).map_err(|error| lease.ending(error))?;
                return Ok(Started::Stepper(Box::new(Steps { lease, step })));
            };
            let atol = match system.scales() {
                Some(scales) => PyArray1::from_iter(py, scales.iter().map(|scale| tolerance * scale)).into_any(),
                None => pyo3::types::PyFloat::new(py, tolerance * system.scale()).into_any(),
            };
            let [t0, t_end] = [t, settings.t_end].map(|time| lease.oriented(time));
            let arguments = (&lease.access, t0, lease.export(py, y), t_end, tolerance, atol, system.max_step());
            let running = self.begin.call1(py, arguments).map_err(|error| lease.ending(error))?;
            match running.extract::<String>(py) {
                Ok(refusal) => Err(Error::Unsupported(refusal)),
                Err(_) => Ok(Started::Solver(Box::new(Run { lease, running, y: y.to_vec() }))),
            }
        })
    }
}

struct Steps<'a> {
    lease: Lease<'a>,
    step: Py<PyAny>,
}

impl Stepper for Steps<'_> {
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        let lease = &self.lease;
        let call = |py: Python| {
            let result = self.step.bind(py).call1((lease.oriented(t), lease.export(py, y), lease.oriented(h)))?;
            lease.import(&result.extract()?, next)
        };
        Python::attach(call).map_err(|error| lease.ending(error))
    }
}

struct Run<'a> {
    lease: Lease<'a>,
    running: Py<PyAny>,
    y: Vec<f64>,
}

/// Calls a method of the running solver, which gives a time and a state, or else why it failed.
fn ask(
    lease: &Lease,
    out: &mut [f64],
    call: impl for<'py> FnOnce(Python<'py>) -> PyResult<Py<PyAny>>,
) -> Result<f64, Error> {
    Python::attach(|py| {
        let answer = call(py).map_err(|error| lease.ending(error))?.into_bound(py);
        match answer.extract::<(f64, PyReadonlyArray1<f64>)>() {
            Ok((t, state)) if lease.import(&state, out).is_ok() => Ok(lease.oriented(t)),
            Ok(_) => Err(Error::Failed("the solver's state has the wrong length".into())),
            Err(_) => Err(Error::Failed(answer.to_string())),
        }
    })
}

impl Solver for Run<'_> {
    fn advance(&mut self, _: f64) -> Result<f64, Error> {
        ask(&self.lease, &mut self.y, |py| self.running.call_method0(py, "advance"))
    }

    fn state(&self) -> &[f64] {
        &self.y
    }

    fn interpolate(&mut self, t: f64, out: &mut [f64]) -> Result<(), Error> {
        ask(&self.lease, out, |py| self.running.call_method1(py, "interpolate", (self.lease.oriented(t),))).map(drop)
    }

    /// SciPy's solvers do not tell.
    fn rejected(&self) -> u64 {
        0
    }
}

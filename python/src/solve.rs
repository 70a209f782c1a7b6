//! One run, and its solution as a function of time.

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use wigner_testbed::api;
use wigner_testbed::integrators::{self, Cause};

use crate::job::{Job, go_solo};
use crate::options::{Integration, seconds};
use crate::subject::{Subject, values};

/// The Python half's `Outputs`.
#[derive(FromPyObject)]
pub struct Outputs(#[pyo3(from_py_with = values)] Vec<f64>, bool, bool);

/// Makes one run, and gives the fields of a `Solution`. Several states come as one flat array.
#[pyfunction]
pub fn solve<'py>(
    subject: Subject,
    integration: Integration,
    outputs: Outputs,
    budget: Option<f64>,
    first_step: Option<f64>,
    absolute_tolerance: Option<PyReadonlyArray1<f64>>,
    listener: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let absolute_tolerance = absolute_tolerance.map(|values| values.as_array().to_vec());
    let (solution, exception) = Job::run(listener, subject.place(), move |job, context| {
        let mut solve = api::Solve::default();
        Outputs(solve.times, solve.keeps_steps, solve.dense_output) = outputs;
        (solve.integration, solve.budget) = (integration.typed(job)?, seconds("budget", budget)?);
        (solve.first_step, solve.absolute_tolerance) = (first_step, absolute_tolerance);
        Ok((api::solve(subject.open(job)?.subject(), &solve, context)?, job.take_rejection()))
    })?;
    let api::Solution { timing, outcome, message, last, states, steps, events, .. } = solution;
    let (py, work, size) = (listener.py(), outcome.work, last.len());
    let fields = PyDict::new(py);
    macro_rules! set {
        ($($name:ident: $value:expr),* $(,)?) => { $(fields.set_item(pyo3::intern!(py, stringify!($name)), $value)?;)* };
    }
    let mut flat = vec![f64::NAN; size * states.len()];
    for (slot, state) in flat.chunks_exact_mut(size).zip(&states) {
        state.iter().for_each(|state| slot.copy_from_slice(state));
    }
    let arrays = |path: api::Samples| [path.times, path.states].map(|values| PyArray1::from_vec(py, values));
    set! {
        method: &timing.method,
        status: timing.status(),
        message: message.unwrap_or_default(),
        t: outcome.t,
        y: PyArray1::from_vec(py, last),
        states: PyArray1::from_vec(py, flat),
        reached: states.iter().flatten().count(),
        path: arrays(steps),
        events: events.into_iter().map(arrays).collect::<Vec<_>>(),
        is_terminated: matches!(outcome.cause, Some(Cause::Terminal { .. })),
        exception: exception.map(|raised| raised.into_value(py)),
        steps: outcome.steps,
        rejected: outcome.rejected,
        rhs_evals: work.rhs_evals,
        jac_vecs: work.jac_vecs,
        part_solves: work.part_solves,
        linear_iters: work.linear_iters,
        jacobians: work.jacobians,
        factorisations: work.factorisations,
        wall_s: outcome.wall.as_secs_f64(),
        linear_solver: outcome.linear_solver.map(|solver| solver.name()),
        sol: outcome.solution.map(DenseOutput),
    }
    Ok(fields)
}

#[pyclass(frozen, module = "wigner_testbed._native")]
pub struct DenseOutput(integrators::DenseOutput);

#[pymethods]
impl DenseOutput {
    /// The start time and the end of each step.
    fn times<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_vec(py, self.0.times())
    }

    /// The states at these times, one after another.
    fn at<'py>(&self, times: PyReadonlyArray1<'py, f64>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        go_solo();
        let (py, times) = (times.py(), times.as_slice()?);
        // NumPy takes the memory, and so raises an exception if there is too little.
        let states = py
            .import("numpy")?
            .call_method1("empty", (times.len() * self.0.dimension(),))?
            .cast_into::<PyArray1<f64>>()?;
        let mut values = numpy::PyArrayMethods::readwrite(&states);
        times
            .iter()
            .zip(values.as_slice_mut()?.chunks_exact_mut(self.0.dimension()))
            .for_each(|(&t, out)| self.0.at(t, out));
        Ok(states)
    }
}

//! The Wigner-Poisson system, on flat arrays in the order of a file.

use std::sync::{Arc, Mutex};

use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::ThreadPool;
use wigner_testbed::api::by_name;
use wigner_testbed::integrators::{Jacobian, Split, System, Vector};
use wigner_testbed::model::{Initial, Wigner};

use crate::job::{Job, Place, exception, go_solo, lock};
use crate::subject::Source;

/// A smaller state is not worth waking a thread for.
const THREADED_FROM: usize = 100_000;
/// Two inputs and an output, here and in the caller's arrays.
const STATES: usize = 6;

type Input<'py> = PyReadonlyArray1<'py, f64>;
type Output<'py> = PyReadwriteArray1<'py, f64>;

#[pyclass(frozen, module = "wigner_testbed._native")]
pub struct Diode {
    system: Wigner,
    threads: usize,
    /// States in the system's own order, kept between calls. Each caller takes a set of its own.
    spare: Mutex<Vec<[Vector; 3]>>,
    /// With the process that started it, since a forked child has none of its threads.
    pool: Mutex<Option<(u32, Arc<ThreadPool>)>>,
}

#[pymethods]
impl Diode {
    #[new]
    fn new(source: &Source, listener: &Bound<PyAny>) -> PyResult<Self> {
        let (system, threads) = Job::run(listener, Place::Pool, |_, context| {
            Ok((source.0.system(STATES, context)?, rayon::current_num_threads()))
        })?;
        Ok(Self { system, threads, spare: Mutex::default(), pool: Mutex::default() })
    }

    fn scale(&self) -> f64 {
        go_solo();
        self.system.scale()
    }

    /// The centres of the shells and of the z cells, and the radial and the axial wave numbers.
    fn axes(&self) -> [Vec<f64>; 4] {
        [self.system.r_nm(), self.system.z_nm(), self.system.kr_per_nm(), self.system.kz_per_nm()].map(<[f64]>::to_vec)
    }

    fn part_names(&self) -> Vec<&'static str> {
        go_solo();
        self.system.split().map_or(Vec::new(), |split| split.parts().iter().map(|part| part.name).collect())
    }

    fn initial(&self, name: &str, mut out: Output) -> PyResult<()> {
        let start = by_name("start", name, Initial::ALL, Initial::name).map_err(exception)?;
        let out = out.as_slice_mut()?;
        self.check(out)?;
        go_solo();
        self.system.export_initial_to(start, out);
        Ok(())
    }

    fn rhs(&self, y: Input, mut out: Output) -> PyResult<()> {
        let (py, out) = (y.py(), out.as_slice_mut()?);
        self.check(out)?;
        self.with_states(py, &[y], |[y, ..]| self.system.export_rhs_to(y, out))
    }

    fn jac_vec(&self, t: f64, y: Input, v: Input, out: Output) -> PyResult<()> {
        self.map(&[y, v], out, |y, v, result| self.system.apply(t, y, v, result))
    }

    fn apply_part(&self, part: usize, y: Input, x: Input, out: Output) -> PyResult<()> {
        self.with_part(part, &[y, x], out, |split, x, result| split.apply(part, x, result))
    }

    fn source_of_part(&self, part: usize, y: Input, out: Output) -> PyResult<()> {
        self.with_part(part, &[y], out, |split, _, result| {
            result.fill(0.0);
            split.add_source(part, 1.0, result);
        })
    }

    fn solve_part(&self, part: usize, a: f64, y: Input, x: Input, out: Output) -> PyResult<()> {
        if !(a >= 0.0 && a.is_finite()) {
            return Err(PyValueError::new_err(format!("a must be finite and not negative, not {a}")));
        }
        self.with_part(part, &[y, x], out, |split, x, result| {
            result.copy_from_slice(x);
            split.solve(part, a, result);
        })
    }

    /// One number, or one for each shell and z cell.
    fn observe<'py>(&self, name: &str, y: Input<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let observe: fn(&Wigner, &[f64]) -> Vec<f64> = match name {
            "norm" => |system, f| vec![system.norm(f)],
            "electrons" => |system, f| vec![system.electrons(f)],
            "current" => |system, f| vec![system.mean_current_a_cm2(f)],
            "current_profile" => Wigner::current_a_cm2,
            "density" => Wigner::density_cm3,
            "energy" => Wigner::energy_ev,
            _ => return Err(PyValueError::new_err(format!("there is no observable {name}"))),
        };
        let values = self.with_states(y.py(), std::slice::from_ref(&y), |[f, ..]| observe(&self.system, f))?;
        Ok(PyArray1::from_vec(y.py(), values))
    }
}

impl Diode {
    fn with_part(
        &self,
        part: usize,
        inputs: &[Input],
        out: Output,
        work: impl FnOnce(&mut dyn Split, &[f64], &mut [f64]) + Send,
    ) -> PyResult<()> {
        if part >= self.part_names().len() {
            return Err(PyValueError::new_err(format!("there is no part {part}")));
        }
        self.map(inputs, out, |y, x, result| {
            if let Some(mut split) = self.system.split() {
                split.freeze(0.0, y);
                work(&mut *split, x, result);
            }
        })
    }

    /// From up to two states to one.
    fn map(
        &self,
        inputs: &[Input],
        mut out: Output,
        work: impl FnOnce(&[f64], &[f64], &mut Vector) + Send,
    ) -> PyResult<()> {
        let py = out.py();
        let out = out.as_slice_mut()?;
        self.check(out)?;
        self.with_states(py, inputs, |[first, second, result]| {
            work(first, second, result);
            self.system.export_to(result, out);
        })
    }

    /// Works without the interpreter's lock on three states, of which the first ones hold the inputs.
    fn with_states<T: Send>(
        &self,
        py: Python,
        inputs: &[Input],
        work: impl FnOnce(&mut [Vector; 3]) -> T + Send,
    ) -> PyResult<T> {
        let inputs = inputs.iter().map(|input| self.check(input.as_slice()?)).collect::<PyResult<Vec<_>>>()?;
        let job = || {
            let spare = lock(&self.spare).pop();
            let mut states = spare.unwrap_or_else(|| std::array::from_fn(|_| Vector::zeros(self.system.dimension())));
            inputs.iter().zip(&mut states).for_each(|(values, state)| self.system.import_to(values, state));
            let found = work(&mut states);
            lock(&self.spare).push(states);
            found
        };
        go_solo();
        let pool = (self.threads > 1 && self.system.dimension() >= THREADED_FROM).then(|| self.pool()).transpose()?;
        Ok(py.detach(|| if let Some(pool) = pool { pool.install(job) } else { job() }))
    }

    fn check<'a>(&self, values: &'a [f64]) -> PyResult<&'a [f64]> {
        let unknowns = self.system.unknowns();
        let error = || PyValueError::new_err(format!("a state has {unknowns} values, not {}", values.len()));
        (values.len() == unknowns).then_some(values).ok_or_else(error)
    }

    fn pool(&self) -> PyResult<Arc<ThreadPool>> {
        let mut slot = lock(&self.pool);
        if let Some((_, pool)) = slot.as_ref().filter(|(process, _)| *process == std::process::id()) {
            return Ok(pool.clone());
        }
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads).build();
        let pool =
            Arc::new(pool.map_err(|cause| PyRuntimeError::new_err(format!("cannot start the threads: {cause}")))?);
        std::mem::forget(slot.replace((std::process::id(), pool.clone())));
        Ok(pool)
    }
}

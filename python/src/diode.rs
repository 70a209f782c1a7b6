//! The Wigner-Poisson system, on flat arrays in the order of a file.

use std::sync::{Arc, Mutex};

use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use rayon::ThreadPool;
use wigner_testbed::Result;
use wigner_testbed::integrators::System;
use wigner_testbed::internal::OnArrays;
use wigner_testbed::model::Wigner;

use crate::job::{Job, Place, exception, go_solo, lock};
use crate::subject::Source;

type Input<'py> = PyReadonlyArray1<'py, f64>;
type Output<'py> = PyReadwriteArray1<'py, f64>;

#[pyclass(frozen, module = "wigner_testbed._native")]
pub struct Diode {
    arrays: OnArrays,
    threads: usize,
    /// With the process that started it, since a forked child has none of its threads.
    pool: Mutex<Option<(u32, Arc<ThreadPool>)>>,
}

#[pymethods]
impl Diode {
    #[new]
    fn new(source: &Source, listener: &Bound<PyAny>) -> PyResult<Self> {
        let named = source.0.clone();
        let (arrays, threads) = Job::run(listener, Place::Pool, move |_, context| {
            Ok((OnArrays::new(&named, context)?, rayon::current_num_threads()))
        })?;
        Ok(Self { arrays, threads, pool: Mutex::default() })
    }

    fn scale(&self) -> f64 {
        go_solo();
        self.arrays.system().scale()
    }

    /// The centres of the shells and of the z cells, and the radial and the axial wave numbers.
    fn axes(&self) -> [Vec<f64>; 4] {
        let system = self.arrays.system();
        [system.r_nm(), system.z_nm(), system.kr_per_nm(), system.kz_per_nm()].map(<[f64]>::to_vec)
    }

    fn part_names(&self) -> Vec<&'static str> {
        self.arrays.part_names().to_vec()
    }

    fn initial(&self, name: &str, out: Output) -> PyResult<()> {
        self.map([], out, |[], out| self.arrays.initial(name, out))
    }

    fn rhs(&self, y: Input, out: Output) -> PyResult<()> {
        self.map([&y], out, |[y], out| {
            self.arrays.rhs(y, out);
            Ok(())
        })
    }

    fn jac_vec(&self, t: f64, y: Input, v: Input, out: Output) -> PyResult<()> {
        self.map([&y, &v], out, |[y, v], out| {
            self.arrays.jac_vec(t, y, v, out);
            Ok(())
        })
    }

    fn apply_part(&self, part: usize, y: Input, x: Input, out: Output) -> PyResult<()> {
        self.map([&y, &x], out, |[y, x], out| self.arrays.apply_part(part, 0.0, y, x, out))
    }

    fn source_of_part(&self, part: usize, y: Input, out: Output) -> PyResult<()> {
        self.map([&y], out, |[y], out| self.arrays.source_of_part(part, 0.0, y, out))
    }

    fn solve_part(&self, part: usize, a: f64, y: Input, x: Input, out: Output) -> PyResult<()> {
        self.map([&y, &x], out, |[y, x], out| self.arrays.solve_part(part, 0.0, y, a, x, out))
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
        let f = self.check(y.as_slice()?)?;
        Ok(PyArray1::from_vec(y.py(), self.work(y.py(), || self.arrays.observe(f, observe))?))
    }
}

impl Diode {
    /// From some states to one.
    fn map<const N: usize>(
        &self,
        inputs: [&Input; N],
        mut out: Output,
        job: impl FnOnce([&[f64]; N], &mut [f64]) -> Result<()> + Send,
    ) -> PyResult<()> {
        let (py, out) = (out.py(), out.as_slice_mut()?);
        self.check(out)?;
        let mut states = [&[][..]; N];
        for (state, input) in states.iter_mut().zip(inputs) {
            *state = self.check(input.as_slice()?)?;
        }
        self.work(py, || job(states, out))?.map_err(exception)
    }

    /// Works without the interpreter's lock.
    fn work<T: Send>(&self, py: Python, job: impl FnOnce() -> T + Send) -> PyResult<T> {
        go_solo();
        let pool = (self.threads > 1 && self.arrays.is_worth_threads()).then(|| self.pool()).transpose()?;
        Ok(py.detach(|| if let Some(pool) = pool { pool.install(job) } else { job() }))
    }

    fn check<'a>(&self, values: &'a [f64]) -> PyResult<&'a [f64]> {
        let unknowns = self.arrays.system().unknowns();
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

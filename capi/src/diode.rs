//! The diode on arrays in the order of a file, with work space for each caller.

use std::ffi::{CStr, CString};
use std::sync::{Mutex, PoisonError};

use wigner_testbed::api::{Context, Named, by_name};
use wigner_testbed::case::Case;
use wigner_testbed::integrators::{Jacobian, Split, System, Vector};
use wigner_testbed::model::{Initial, Wigner};
use wigner_testbed::{Error, Result};

/// A smaller state is not worth waking a thread for.
const THREADED_FROM: usize = 100_000;
/// Two inputs and an output, here and in the caller's arrays.
const STATES: usize = 6;

/// What `wigner_diode` points to.
pub struct Diode {
    /// Each call takes one, so there are as many as there have been calls at once. They are dropped before `system`.
    spare: Mutex<Vec<Workspace>>,
    system: Box<Wigner>,
    part_names: Vec<CString>,
    t_end_fs: f64,
}

struct Workspace {
    /// In the system's own order and basis.
    states: [Vector; 3],
    /// They borrow the diode's system.
    parts: Option<Box<dyn Split>>,
}

// SAFETY: the diode's parts hold only buffers of their own and a reference to the system, which is `Sync`.
unsafe impl Send for Workspace {}

impl Diode {
    pub(crate) fn open(name_or_path: &std::path::Path, overrides: &[&str]) -> Result<Self> {
        let case = Case::load(name_or_path, overrides)?;
        let t_end_fs = case.run.t_end_fs;
        let system = Box::new(Named::from(case).system(STATES, &Context::default())?);
        let names =
            |split: Box<dyn Split + '_>| split.parts().iter().flat_map(|part| CString::new(part.name)).collect();
        Ok(Self {
            spare: Mutex::default(),
            part_names: system.split().map(names).unwrap_or_default(),
            system,
            t_end_fs,
        })
    }

    pub(crate) fn system(&self) -> &Wigner {
        &self.system
    }

    pub(crate) fn t_end_fs(&self) -> f64 {
        self.t_end_fs
    }

    pub(crate) fn part_count(&self) -> usize {
        self.part_names.len()
    }

    pub(crate) fn part_name(&self, part: usize) -> Result<&CStr> {
        let missing = || Error::Input(format!("there is no part {part}; they are 0 to {}", self.part_count() - 1));
        self.part_names.get(part).map(CString::as_c_str).ok_or_else(missing)
    }

    pub(crate) fn initial(&self, name: &str, out: &mut [f64]) -> Result<()> {
        let start = by_name("start", name, Initial::ALL, Initial::name)?;
        self.system.export_initial_to(start, out);
        Ok(())
    }

    /// The equation does not depend on the time.
    pub(crate) fn rhs(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        self.work(|Workspace { states: [state, ..], .. }| {
            self.system.import_to(y, state);
            self.system.export_rhs_to(state, out);
        });
    }

    pub(crate) fn jac_vec(&self, t: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        self.work(|Workspace { states: [state, direction, product], .. }| {
            self.system.import_to(y, state);
            self.system.import_to(v, direction);
            self.system.apply(t, state, direction, product);
            self.system.export_to(product, out);
        });
    }

    pub(crate) fn observe(&self, y: &[f64], observable: fn(&Wigner, &[f64]) -> f64) -> f64 {
        self.work(|Workspace { states: [state, ..], .. }| {
            self.system.import_to(y, state);
            observable(&self.system, state)
        })
    }

    pub(crate) fn apply_part(&self, part: usize, t: f64, y: &[f64], x: &[f64], out: &mut [f64]) -> Result<()> {
        self.with_part(part, t, y, out, |parts, input, result| {
            self.system.import_to(x, input);
            parts.apply(part, input, result);
        })
    }

    pub(crate) fn source_of_part(&self, part: usize, t: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        self.with_part(part, t, y, out, |parts, _, result| {
            result.fill(0.0);
            parts.add_source(part, 1.0, result);
        })
    }

    pub(crate) fn solve_part(&self, part: usize, t: f64, y: &[f64], a: f64, x: &[f64], out: &mut [f64]) -> Result<()> {
        if !(a >= 0.0 && a.is_finite()) {
            return Err(Error::Input(format!("a must be finite and not negative, not {a}")));
        }
        self.with_part(part, t, y, out, |parts, _, result| {
            self.system.import_to(x, result);
            parts.solve(part, a, result);
        })
    }

    /// `job` gets the parts frozen at (t, y), a spare state, and the state that goes to `out`.
    fn with_part(
        &self,
        part: usize,
        t: f64,
        y: &[f64],
        out: &mut [f64],
        job: impl FnOnce(&mut dyn Split, &mut [f64], &mut [f64]) + Send,
    ) -> Result<()> {
        self.part_name(part)?;
        self.work(|Workspace { states: [state, spare, result], parts }| {
            // SAFETY: the system is boxed and never changed, and every workspace is dropped before it.
            let system: &'static Wigner = unsafe { &*std::ptr::from_ref(&*self.system) };
            let parts = parts.get_or_insert_with(|| system.split().expect("a diode has parts"));
            system.import_to(y, state);
            parts.freeze(t, state);
            job(&mut **parts, spare, result);
            system.export_to(result, out);
        });
        Ok(())
    }

    fn work<T: Send>(&self, job: impl FnOnce(&mut Workspace) -> T + Send) -> T {
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let run = || {
            let found = spare().pop();
            let mut workspace = found.unwrap_or_else(|| Workspace {
                states: std::array::from_fn(|_| Vector::zeros(self.system.dimension())),
                parts: None,
            });
            let result = job(&mut workspace);
            spare().push(workspace);
            result
        };
        // A call has several parallel passes. Inside the pool, the caller is put to sleep only once for all of them.
        let is_threaded = self.system.dimension() >= THREADED_FROM && rayon::current_num_threads() > 1;
        if is_threaded { rayon::scope(|_| run()) } else { run() }
    }
}

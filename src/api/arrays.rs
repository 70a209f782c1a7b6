//! The diode on arrays in the order of a file, for callers in Python and C. Several may call at once.

use std::sync::{Mutex, PoisonError};

use wigner_integrators::{Jacobian, Split, System, Vector};

use super::{Context, Named, by_name};
use crate::model::{Initial, Wigner};
use crate::{Error, Result};

/// A smaller state is not worth waking a thread for.
const THREADED_FROM: usize = 100_000;
/// Two inputs and an output, here and in the caller's arrays.
const STATES: usize = 6;

/// Every array must have [`unknowns`](System::unknowns) values. The work runs in the caller's pool of threads.
pub struct OnArrays {
    /// Each call takes one, so there are as many as there have been calls at once. They are dropped before `system`.
    spare: Mutex<Vec<Workspace>>,
    system: Box<Wigner>,
    part_names: Vec<&'static str>,
}

struct Workspace {
    /// In the system's own order and basis.
    states: [Vector; 3],
    /// They borrow the diode's system.
    parts: Option<Box<dyn Split>>,
}

// SAFETY: the diode's parts hold only buffers of their own and a reference to the system, which is `Sync`.
unsafe impl Send for Workspace {}

impl OnArrays {
    pub fn new(named: &Named, context: &Context) -> Result<Self> {
        let system = Box::new(named.system(STATES, context)?);
        let part_names =
            system.split().map_or(Vec::new(), |split| split.parts().iter().map(|part| part.name).collect());
        Ok(Self { spare: Mutex::default(), system, part_names })
    }

    pub fn system(&self) -> &Wigner {
        &self.system
    }

    pub fn is_worth_threads(&self) -> bool {
        self.system.dimension() >= THREADED_FROM
    }

    pub fn part_names(&self) -> &[&'static str] {
        &self.part_names
    }

    pub fn check_part(&self, part: usize) -> Result<()> {
        let count = self.part_names.len();
        (part < count)
            .then_some(())
            .ok_or_else(|| Error::Input(format!("there is no part {part}; they are 0 to {}", count - 1)))
    }

    pub fn initial(&self, name: &str, out: &mut [f64]) -> Result<()> {
        let start = by_name("start", name, Initial::ALL, Initial::name)?;
        self.system.export_initial_to(start, out);
        Ok(())
    }

    /// The equation does not depend on the time.
    pub fn rhs(&self, y: &[f64], out: &mut [f64]) {
        self.work(|Workspace { states: [state, ..], .. }| {
            self.system.import_to(y, state);
            self.system.export_rhs_to(state, out);
        });
    }

    pub fn jac_vec(&self, t: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        self.work(|Workspace { states: [state, direction, product], .. }| {
            self.system.import_to(y, state);
            self.system.import_to(v, direction);
            self.system.apply(t, state, direction, product);
            self.system.export_to(product, out);
        });
    }

    pub fn observe<T>(&self, y: &[f64], observable: fn(&Wigner, &[f64]) -> T) -> T {
        self.work(|Workspace { states: [state, ..], .. }| {
            self.system.import_to(y, state);
            observable(&self.system, state)
        })
    }

    pub fn apply_part(&self, part: usize, t: f64, y: &[f64], x: &[f64], out: &mut [f64]) -> Result<()> {
        self.with_part(part, t, y, out, |parts, input, result| {
            self.system.import_to(x, input);
            parts.apply(part, input, result);
        })
    }

    pub fn source_of_part(&self, part: usize, t: f64, y: &[f64], out: &mut [f64]) -> Result<()> {
        self.with_part(part, t, y, out, |parts, _, result| {
            result.fill(0.0);
            parts.add_source(part, 1.0, result);
        })
    }

    pub fn solve_part(&self, part: usize, t: f64, y: &[f64], a: f64, x: &[f64], out: &mut [f64]) -> Result<()> {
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
        job: impl FnOnce(&mut dyn Split, &mut [f64], &mut [f64]),
    ) -> Result<()> {
        self.check_part(part)?;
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

    fn work<T>(&self, job: impl FnOnce(&mut Workspace) -> T) -> T {
        let spare = || self.spare.lock().unwrap_or_else(PoisonError::into_inner);
        let found = spare().pop();
        let mut workspace = found.unwrap_or_else(|| Workspace {
            states: std::array::from_fn(|_| Vector::zeros(self.system.dimension())),
            parts: None,
        });
        let result = job(&mut workspace);
        spare().push(workspace);
        result
    }
}

//! What every run of a SUNDIALS solver owns, and the meaning of its return codes.

use std::ffi::{c_int, c_long, c_void};
use std::ptr::null_mut;
use std::rc::Rc;

use sundials_sys as sys;

use super::callbacks::Client;
use super::nvector;
use super::objects::{SolverOperations, free_solver, solver_fields};
use crate::{Error, vector};

/// Every pointer is null or owned by it. A solver's memory must be freed before this is.
pub struct Context<'a> {
    pub raw: sys::SUNContext,
    pub state: sys::N_Vector,
    /// Room for an interpolated state, made when the first is asked for.
    sample: sys::N_Vector,
    pub linear_solver: sys::SUNLinearSolver,
    /// A matrix without content, which tells CVODE that its linear solver is a direct one.
    pub matrix: sys::SUNMatrix,
    /// The solver holds its address, which stays valid when this moves.
    pub client: Rc<Client<'a>>,
}

impl<'a> Context<'a> {
    pub fn new(client: Client<'a>, y: &[f64]) -> Result<Self, Error> {
        let mut context = Self {
            raw: null_mut(),
            state: null_mut(),
            sample: null_mut(),
            linear_solver: null_mut(),
            matrix: null_mut(),
            client: Rc::new(client),
        };
        // SAFETY: each object is checked before it is used, and `drop` frees those that exist if a later call fails.
        unsafe {
            check(sys::SUNContext_Create(sys::comm_no_mpi(), &mut context.raw))?;
            // Failures are reported through return codes; the default handler would also print them.
            check(sys::SUNContext_ClearErrHandlers(context.raw))?;
            context.state = created(nvector::create(Rc::as_ptr(&context.client), context.raw))?;
            vector::copy(nvector::write(context.state), y);
        }
        Ok(context)
    }

    pub fn user_data(&self) -> *mut c_void {
        Rc::as_ptr(&self.client).cast_mut().cast()
    }

    /// Makes the linear solver, with the client for its content, and gives its table of operations to be filled.
    pub fn new_linear_solver(&mut self) -> Result<&mut SolverOperations, Error> {
        // SAFETY: a solver that is not null comes with a table, and nothing else refers to either yet.
        unsafe {
            self.linear_solver = created(sys::SUNLinSolNewEmpty(self.raw))?;
            let fields = &mut *solver_fields(self.linear_solver);
            fields.content = self.user_data();
            (*fields.operations).free = Some(free_solver);
            Ok(&mut *fields.operations)
        }
    }

    pub fn values(&self) -> &[f64] {
        // SAFETY: only a solver changes the state, and its owner needs this mutably for that.
        unsafe { nvector::read(self.state) }
    }

    /// Copies out what `fill` writes to a vector.
    pub fn sample(&mut self, out: &mut [f64], fill: impl FnOnce(sys::N_Vector) -> c_int) -> Result<(), Error> {
        // SAFETY: the vector is checked, used by this function alone, and freed by `drop`.
        let code = unsafe {
            if self.sample.is_null() {
                self.sample = created(sys::N_VClone(self.state))?;
            }
            let code = fill(self.sample);
            vector::copy(out, nvector::read(self.sample));
            code
        };
        self.client.resume_panic();
        check(code)
    }
}

impl Drop for Context<'_> {
    fn drop(&mut self) {
        // SAFETY: each of these accepts null, and the context goes last. Freeing has no failure to act on.
        unsafe {
            sys::SUNLinSolFree(self.linear_solver);
            sys::SUNMatFreeEmpty(self.matrix);
            sys::N_VDestroy(self.sample);
            sys::N_VDestroy(self.state);
            sys::SUNContext_Free(&mut self.raw);
        }
    }
}

/// # Safety
/// The memory must be that of the getter's solver, and initialised.
pub unsafe fn counter(
    memory: *mut c_void,
    get: unsafe extern "C" fn(*mut c_void, *mut c_long) -> c_int,
) -> Result<u64, Error> {
    let mut count = 0;
    // SAFETY: a getter only writes the count.
    check(unsafe { get(memory, &mut count) })?;
    Ok(count as u64)
}

pub fn created<T>(object: *mut T) -> Result<*mut T, Error> {
    if object.is_null() { check(sys::CV_MEM_FAIL).map(|()| object) } else { Ok(object) }
}

/// Every function that is called here returns 0 for success. ARKODE's codes are CVODE's as far as they matter.
pub fn check(code: c_int) -> Result<(), Error> {
    let cause = match code {
        sys::CV_SUCCESS => return Ok(()),
        sys::CV_TOO_MUCH_ACC => "the tolerance is below rounding",
        sys::CV_ERR_FAILURE => "the error test kept failing",
        sys::CV_CONV_FAILURE => "the corrector's iteration kept failing",
        sys::CV_LINIT_FAIL | sys::CV_LSETUP_FAIL | sys::CV_LSOLVE_FAIL => "the linear solver failed",
        sys::CV_NLS_INIT_FAIL | sys::CV_NLS_SETUP_FAIL | sys::CV_NLS_FAIL => "the nonlinear solver failed",
        sys::CV_TOO_CLOSE => "the end time is too close to the start",
        sys::CV_MEM_FAIL => "memory ran out",
        sys::CV_ILL_INPUT => "an input was refused",
        _ => "a call failed",
    };
    Err(Error::Failed(format!("{cause} (SUNDIALS code {code})")))
}

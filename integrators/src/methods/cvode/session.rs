//! One run of CVODE: its objects, their lifetimes, and its return codes.

use std::ffi::{c_int, c_long, c_void};
use std::ptr::null_mut;
use std::rc::Rc;

use sundials_sys as sys;

use super::callbacks::{self, Client};
use super::{Family, nvector};
use crate::{Error, Solver, vector};

/// The most iterations of a linear solve. Most take one to three.
pub const KRYLOV_DIMENSION: usize = 20;
/// The residual that a linear solve may leave, as a share of Newton's tolerance. A looser one costs stiff problems steps.
const LINEAR_TOLERANCE: f64 = 0.05;

/// Every pointer is null or owned by the session.
pub struct Session<'a> {
    context: sys::SUNContext,
    state: sys::N_Vector,
    linear_solver: sys::SUNLinearSolver,
    memory: *mut c_void,
    /// CVODE holds its address, which stays valid when the session moves.
    client: Rc<Client<'a>>,
    rejected: u64,
    linear_iters: u64,
}

impl<'a> Session<'a> {
    pub fn new(family: &Family, client: Client<'a>, t: f64, y: &[f64], first_step: f64) -> Result<Self, Error> {
        let (unknowns, preconditioned) = (client.system.unknowns(), client.preconditioner.is_some());
        let side = if preconditioned { sys::SUN_PREC_RIGHT } else { sys::SUN_PREC_NONE };
        let krylov_dimension = KRYLOV_DIMENSION.min(unknowns) as c_int;
        let mut session = Self {
            context: null_mut(),
            state: null_mut(),
            linear_solver: null_mut(),
            memory: null_mut(),
            client: Rc::new(client),
            rejected: 0,
            linear_iters: 0,
        };
        // SAFETY: each object is checked before it is used, and `drop` frees those that exist if a later call fails.
        unsafe {
            check(sys::SUNContext_Create(sys::comm_no_mpi(), &mut session.context))?;
            let context = session.context;
            // Failures are reported through return codes; the default handler would also print them.
            check(sys::SUNContext_ClearErrHandlers(context))?;
            session.state = created(nvector::create(y.len(), unknowns, context))?;
            vector::copy(nvector::write(session.state), y);

            session.linear_solver =
                created(sys::SUNLinSol_SPGMR(session.state, side as c_int, krylov_dimension, context))?;
            check(sys::SUNLinSol_SPGMRSetGSType(session.linear_solver, sys::SUN_CLASSICAL_GS as c_int))?;

            session.memory = created(sys::CVodeCreate(family.code, context))?;
            let memory = session.memory;
            check(sys::CVodeSetMaxOrd(memory, family.highest_order))?;
            check(sys::CVodeInit(memory, Some(callbacks::rhs), t, session.state))?;
            check(sys::CVodeSetUserData(memory, Rc::as_ptr(&session.client).cast_mut().cast()))?;
            check(sys::CVodeWFtolerances(memory, Some(callbacks::weights)))?;
            check(sys::CVodeSetInitStep(memory, first_step))?;
            // The driver ends a run whose step underflows.
            check(sys::CVodeSetMaxHnilWarns(memory, -1))?;
            check(sys::CVodeSetMaxErrTestFails(memory, 20))?;
            check(sys::CVodeSetMaxConvFails(memory, 20))?;
            check(sys::CVodeSetLinearSolver(memory, session.linear_solver, null_mut()))?;
            check(sys::CVodeSetEpsLin(memory, LINEAR_TOLERANCE))?;
            check(sys::CVodeSetJacTimes(memory, None, Some(callbacks::jac_vec)))?;
            if preconditioned {
                let (set_up, solve) = (callbacks::set_up_preconditioner, callbacks::precondition);
                check(sys::CVodeSetPreconditioner(memory, Some(set_up), Some(solve)))?;
            }
        }
        Ok(session)
    }

    fn counter(&self, get: unsafe extern "C" fn(*mut c_void, *mut c_long) -> c_int) -> Result<u64, Error> {
        let mut count = 0;
        // SAFETY: the memory is initialised, and a getter only writes the count.
        check(unsafe { get(self.memory, &mut count) })?;
        Ok(count as u64)
    }
}

impl Solver for Session<'_> {
    fn advance(&mut self, t_end: f64) -> Result<f64, Error> {
        let mut t = 0.0;
        // SAFETY: the session is complete, and no slice of the state is alive while `self` is borrowed mutably.
        let code = unsafe {
            check(sys::CVodeSetStopTime(self.memory, t_end))?;
            sys::CVode(self.memory, t_end, self.state, &mut t, sys::CV_ONE_STEP)
        };
        self.client.resume_panic();
        self.rejected = self.counter(sys::CVodeGetNumErrTestFails)? + self.counter(sys::CVodeGetNumStepSolveFails)?;
        let linear_iters = self.counter(sys::CVodeGetNumLinIters)?;
        self.client.system.add_linear_iters(linear_iters - std::mem::replace(&mut self.linear_iters, linear_iters));
        if code == sys::CV_TSTOP_RETURN { Ok(t_end) } else { check(code).map(|()| t) }
    }

    fn interpolate(&mut self, t: f64, out: &mut [f64]) -> Result<(), Error> {
        // SAFETY: the session is complete, and the new vector is checked, used by this call alone, and freed.
        unsafe {
            let sample = created(sys::N_VClone(self.state))?;
            let code = sys::CVodeGetDky(self.memory, t, 0, sample);
            vector::copy(out, nvector::read(sample));
            sys::N_VDestroy(sample);
            check(code)
        }
    }

    fn state(&self) -> &[f64] {
        // SAFETY: only `advance` and `drop` change the state, and both need `self` mutably.
        unsafe { nvector::read(self.state) }
    }

    fn rejected(&self) -> u64 {
        self.rejected
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        // SAFETY: each of these accepts null, and the context goes last. Freeing has no failure to act on.
        unsafe {
            sys::CVodeFree(&mut self.memory);
            sys::SUNLinSolFree(self.linear_solver);
            sys::N_VDestroy(self.state);
            sys::SUNContext_Free(&mut self.context);
        }
    }
}

fn created<T>(object: *mut T) -> Result<*mut T, Error> {
    if object.is_null() { check(sys::CV_MEM_FAIL).map(|()| object) } else { Ok(object) }
}

/// Every function that is called here returns 0 for success.
fn check(code: c_int) -> Result<(), Error> {
    let cause = match code {
        sys::CV_SUCCESS => return Ok(()),
        sys::CV_TOO_MUCH_ACC => "the tolerance is below rounding",
        sys::CV_ERR_FAILURE => "the error test kept failing",
        sys::CV_CONV_FAILURE => "Newton's iteration kept failing",
        sys::CV_LINIT_FAIL | sys::CV_LSETUP_FAIL | sys::CV_LSOLVE_FAIL => "the linear solver failed",
        sys::CV_NLS_INIT_FAIL | sys::CV_NLS_SETUP_FAIL | sys::CV_NLS_FAIL => "the nonlinear solver failed",
        sys::CV_TOO_CLOSE => "the end time is too close to the start",
        sys::CV_MEM_FAIL => "memory ran out",
        sys::CV_ILL_INPUT => "an input was refused",
        _ => "a call failed",
    };
    Err(Error::Failed(format!("{cause} (SUNDIALS code {code})")))
}

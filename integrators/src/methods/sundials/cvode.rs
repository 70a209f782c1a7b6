//! CVODE's BDF and Adams methods.
//!
//! A. C. Hindmarsh, P. N. Brown, K. E. Grant, S. L. Lee, R. Serban, D. E. Shumaker and C. S. Woodward, "SUNDIALS:
//! suite of nonlinear and differential/algebraic equation solvers", ACM Transactions on Mathematical Software 31
//! (2005) 363–396.

use std::cell::RefCell;
use std::ffi::c_void;
use std::ptr::null_mut;

use sundials_sys as sys;

use super::callbacks::{self, Client};
use super::context::{Context, check, counter, created};
use super::direct::{self, Factorised};
use super::iterative::{self, Iterative, KRYLOV_DIMENSION};
use crate::driver::first_step;
use crate::linear::{Chosen, choose};
use crate::{Control, Counted, Error, Info, Method, Settings, Solver, Started, Stepping, Vector};

#[derive(Clone, Copy, PartialEq)]
pub enum Cvode {
    Bdf,
    Adams,
    AdamsFixedPoint,
}

impl Cvode {
    fn highest_order(self) -> usize {
        if self == Self::Bdf { 5 } else { 12 }
    }
}

impl Method for Cvode {
    fn info(&self) -> Info {
        let (name, summary, krylov_vectors) = match self {
            Self::Bdf => ("cvode-bdf", "CVODE's BDF of orders 1 to 5, with Newton's iteration", KRYLOV_DIMENSION + 6),
            Self::Adams => {
                ("cvode-adams", "CVODE's Adams-Moulton methods, with Newton's iteration", KRYLOV_DIMENSION + 6)
            }
            Self::AdamsFixedPoint => ("cvode-adams-fp", "CVODE's Adams-Moulton methods, with fixed-point iteration", 0),
        };
        // The history, and the fixed work space of CVODE, its solvers and differences.
        let work_vectors = self.highest_order() + 1 + krylov_vectors + 16;
        let info = Info::new(name, summary, 0);
        let takes_linear_solver = *self != Self::AdamsFixedPoint;
        Info {
            stepping: Stepping::VariableOrder,
            order: None,
            explicit: false,
            work_vectors,
            takes_linear_solver,
            ..info
        }
    }

    fn start<'a>(&self, system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        let Control::Tolerance(tolerance) = settings.control else {
            return Err(Error::Unsupported("CVODE takes a tolerance, not a fixed step".into()));
        };
        let mut client = Client::new(system, tolerance);
        if *self != Self::AdamsFixedPoint {
            match choose(system, t, y, settings)? {
                Chosen::Direct(direct) => client.direct = Some(RefCell::new(Factorised::new(*direct))),
                Chosen::Gmres(preconditioner) => {
                    client.iterative = Some(RefCell::new(Iterative::new(y.len(), preconditioner)));
                }
            }
        }
        let h = first_step(system, y, settings, 2, &mut Vector::zeros(y.len()))?;
        Ok(Started::Solver(Box::new(Session::new(*self, Context::new(client, y)?, t, h)?)))
    }
}

/// Every pointer is null or owned by the session.
struct Session<'a> {
    memory: *mut c_void,
    fixed_point: sys::SUNNonlinearSolver,
    /// CVODE works in the vector that it writes its result to, so this and the state take turns.
    spare: sys::N_Vector,
    context: Context<'a>,
    rejected: u64,
}

impl<'a> Session<'a> {
    fn new(method: Cvode, context: Context<'a>, t: f64, first_step: f64) -> Result<Self, Error> {
        let mut session = Self { memory: null_mut(), fixed_point: null_mut(), spare: null_mut(), context, rejected: 0 };
        let (raw, state) = (session.context.raw, session.context.state);
        // SAFETY: each object is checked before it is used, and `drop` frees those that exist if a later call fails.
        unsafe {
            session.memory =
                created(sys::CVodeCreate(if method == Cvode::Bdf { sys::CV_BDF } else { sys::CV_ADAMS }, raw))?;
            let memory = session.memory;
            session.spare = created(sys::N_VClone(state))?;
            check(sys::CVodeInit(memory, Some(callbacks::rhs), t, state))?;
            check(sys::CVodeSetUserData(memory, session.context.user_data()))?;
            check(sys::CVodeWFtolerances(memory, Some(callbacks::weights)))?;
            check(sys::CVodeSetInitStep(memory, first_step))?;
            check(sys::CVodeSetMaxStep(memory, session.context.client.system.max_step()))?;
            // The driver ends a run whose step underflows.
            check(sys::CVodeSetMaxHnilWarns(memory, -1))?;
            check(sys::CVodeSetMaxErrTestFails(memory, 20))?;
            check(sys::CVodeSetMaxConvFails(memory, 20))?;
            if method == Cvode::Bdf {
                // It lowers the order where eigenvalues near the imaginary axis would hold the step back.
                check(sys::CVodeSetStabLimDet(memory, 1))?;
                // Factors outlive a small growth of the step, so it is worth taking. Adams's methods lose by it.
                check(sys::CVodeSetEtaFixedStepBounds(memory, 0.0, 1.1))?;
            }
            if method == Cvode::AdamsFixedPoint {
                session.fixed_point = created(sys::SUNNonlinSol_FixedPoint(state, 0, raw))?;
                check(sys::CVodeSetNonlinearSolver(memory, session.fixed_point))?;
            } else if session.context.client.direct.is_some() {
                direct::attach(&mut session.context, memory)?;
            } else {
                iterative::attach(&mut session.context, memory)?;
            }
        }
        Ok(session)
    }
}

impl Solver for Session<'_> {
    fn advance(&mut self, t_end: f64) -> Result<f64, Error> {
        let (mut t, memory) = (0.0, self.memory);
        // SAFETY: the session is complete, and no slice of the state is alive while `self` is borrowed mutably.
        unsafe {
            check(sys::CVodeSetStopTime(memory, t_end))?;
            let code = sys::CVode(memory, t_end, self.spare, &mut t, sys::CV_ONE_STEP);
            self.context.client.resume_panic();
            self.rejected =
                counter(memory, sys::CVodeGetNumErrTestFails)? + counter(memory, sys::CVodeGetNumStepSolveFails)?;
            if let Some(cause) =
                self.context.client.direct.as_ref().and_then(|direct| direct.borrow_mut().failure.take())
                && code < 0
            {
                return Err(cause);
            }
            let t = if code == sys::CV_TSTOP_RETURN { t_end } else { check(code).map(|()| t)? };
            std::mem::swap(&mut self.context.state, &mut self.spare);
            Ok(t)
        }
    }

    fn interpolate(&mut self, t: f64, out: &mut [f64]) -> Result<(), Error> {
        // SAFETY: the session is complete.
        self.context.sample(out, |sample| unsafe { sys::CVodeGetDky(self.memory, t, 0, sample) })
    }

    fn state(&self) -> &[f64] {
        self.context.values()
    }

    fn interpolant_degree(&self) -> usize {
        let mut order = 12;
        // SAFETY: the session is complete, and the getter only writes the order.
        unsafe { sys::CVodeGetLastOrder(self.memory, &mut order) };
        order as usize
    }

    fn rejected(&self) -> u64 {
        self.rejected
    }

    fn keeps_state(&self) -> bool {
        true
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        // SAFETY: all accept null. Freeing has no failure to act on.
        unsafe {
            sys::CVodeFree(&mut self.memory);
            sys::SUNNonlinSolFree(self.fixed_point);
            sys::N_VDestroy(self.spare);
        }
    }
}

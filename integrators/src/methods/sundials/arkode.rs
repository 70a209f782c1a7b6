//! ARKODE's ARKStep with the tableau of `ark4`, the same split and the same exact solve.
//!
//! D. R. Reynolds, D. J. Gardner, C. S. Woodward and R. Chinomona, "ARKODE: a flexible IVP solver infrastructure for
//! one-step methods", ACM Transactions on Mathematical Software 49 (2023) 19.

use std::cell::RefCell;
use std::ffi::{c_int, c_void};
use std::ptr::null_mut;

use sundials_sys::{self as sys, N_Vector, SUNLinearSolver};

use super::arkode_sys as ark;
use super::callbacks::{self, Client, guard};
use super::context::{Context, check, counter, created};
use super::nvector::{overwrite, read, write};
use super::objects::solver_fields;
use crate::driver::first_step;
use crate::linear::Linearised;
use crate::{Counted, Error, Info, Method, Settings, Solver, Split, Started, Stepper, Stepping, Vector, vector};

const STIFF: usize = 0;
const ORDER: u32 = 4;
/// ARKODE skips a solve whose right-hand side is within the tolerance, which at fixed steps would cost the order.
const FIXED_STEP_TOLERANCE: f64 = 1e-14;
/// Newton's iteration cannot get as near to rounding.
const FIXED_STEP_NEWTON_TOLERANCE: f64 = 1e-11;
/// The most iterations for a nonlinear stage, at a tolerance and at fixed steps.
const MOST_ITERATIONS: [c_int; 2] = [6, 40];
/// The residual that GMRES may leave in one of them, in units of the tolerance.
const RESIDUAL: f64 = 0.005;

pub struct ArkStep;

impl Method for ArkStep {
    fn info(&self) -> Info {
        let info = Info::new("arkode-ark4", "ARKODE's ARKStep with the tableau of ark4", ORDER);
        let info = Info { takes_nonlinear_part: true, ..info };
        Info { stepping: Stepping::FixedOrAdaptive, explicit: false, needs_parts: true, work_vectors: 34, ..info }
    }

    fn start<'a>(&self, system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        let tolerance = settings.control.tolerance();
        let client = match (system.split(), system.stiff_part()) {
            (Err(_), Some(part)) => {
                let linear = Linearised::new(part, t, y, &settings.for_stiff_part())?;
                Client {
                    nonlinear: Some(RefCell::new(NonlinearPart { part, linear, slope: Vector::zeros(y.len()) })),
                    ..Client::new(system, tolerance.unwrap_or(FIXED_STEP_NEWTON_TOLERANCE))
                }
            }
            (split, _) => Client {
                split: Some(RefCell::new(split?)),
                ..Client::new(system, tolerance.unwrap_or(FIXED_STEP_TOLERANCE))
            },
        };
        let session = Session::new(Context::new(client, y)?, t, MOST_ITERATIONS[usize::from(tolerance.is_none())])?;
        if tolerance.is_none() {
            return Ok(Started::Stepper(Box::new(session)));
        }
        let h = first_step(system, y, settings, ORDER, &mut Vector::zeros(y.len()))?;
        // SAFETY: the session is complete.
        unsafe {
            check(ark::ARKodeSetInitStep(session.memory, h))?;
            check(ark::ARKodeSetMaxStep(session.memory, system.max_step()))?;
        }
        Ok(Started::Solver(Box::new(session)))
    }
}

pub struct NonlinearPart<'a> {
    part: &'a Counted<'a>,
    linear: Linearised<'a>,
    slope: Vector,
}

impl NonlinearPart<'_> {
    /// Writes (1 − γJ)⁻¹·b, with the part's Jacobian at (t, y).
    fn solve(&mut self, (t, y): (f64, &[f64]), gamma: f64, b: &[f64], x: &mut [f64]) -> Result<(), Error> {
        let Self { linear, slope, .. } = self;
        linear.rhs(t, y, slope);
        linear.linearise(t, y, slope)?;
        linear.factorise(gamma)?;
        vector::combine(x, &[]);
        linear.add_mass(1.0, b, x);
        linear.solve(x, RESIDUAL)
    }
}

struct Session<'a> {
    memory: ark::Memory,
    context: Context<'a>,
    t: f64,
    rejected: u64,
    /// Whether the stiff part is frozen at the present state.
    is_frozen: bool,
}

impl<'a> Session<'a> {
    fn new(context: Context<'a>, t: f64, most_iterations: c_int) -> Result<Self, Error> {
        let mut session = Self { memory: null_mut(), context, t, rejected: 0, is_frozen: false };
        let context = &mut session.context;
        // SAFETY: each object is checked before it is used, and `drop` frees those that exist if a later call fails.
        unsafe {
            session.memory = created(ark::ARKStepCreate(explicit_part, stiff_part, t, context.state, context.raw))?;
            let memory = session.memory;
            context.client.memory.set(memory);
            let tables = [c"ARKODE_ARK436L2SA_DIRK_6_3_4", c"ARKODE_ARK436L2SA_ERK_6_3_4"];
            check(ark::ARKStepSetTableName(memory, tables[0].as_ptr(), tables[1].as_ptr()))?;
            check(ark::ARKodeSetUserData(memory, context.user_data()))?;
            check(ark::ARKodeWFtolerances(memory, callbacks::weights))?;
            check(ark::ARKodeSetMaxHnilWarns(memory, -1))?;
            check(ark::ARKodeSetMaxErrTestFails(memory, 50))?;
            // Nothing is factorised, so the step may change freely.
            check(ark::ARKodeSetFixedStepBounds(memory, 1.0, 1.0))?;
            check(ark::ARKodeSetAdaptivityAdjustment(memory, 0))?;

            let ops = context.new_linear_solver()?;
            ops.gettype = Some(solver_type);
            ops.solve = Some(solve);
            check(ark::ARKodeSetLinearSolver(memory, context.linear_solver, null_mut()))?;
            check(match context.client.nonlinear {
                Some(_) => ark::ARKodeSetMaxNonlinIters(memory, most_iterations),
                None => ark::ARKodeSetLinear(memory, 0),
            })?;
            // A solved stage's implicit slope follows without a product.
            check(ark::ARKodeSetDeduceImplicitRhs(memory, 1))?;
        }
        Ok(session)
    }

    fn freeze(&mut self) {
        if !std::mem::replace(&mut self.is_frozen, true) {
            self.context.client.with_split(|split| split.freeze(self.t, self.context.values()));
        }
    }

    /// One step from the context's state, with the stiff part frozen there.
    fn evolve(&mut self, toward: f64) -> Result<c_int, Error> {
        self.freeze();
        self.is_frozen = false;
        // SAFETY: the session is complete, and no slice of the state is alive while `self` is borrowed mutably.
        let code =
            unsafe { ark::ARKodeEvolve(self.memory, toward, self.context.state, &mut self.t, ark::ARK_ONE_STEP) };
        self.context.client.resume_panic();
        if code == ark::ARK_TSTOP_RETURN { Ok(code) } else { check(code).map(|()| code) }
    }
}

impl Stepper for Session<'_> {
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        // SAFETY: the session is complete. ARKODE goes on from its own copy of the state unless it is reset.
        unsafe {
            if !crate::driver::same_time(t, self.t) {
                vector::copy(write(self.context.state), y);
                check(ark::ARKodeReset(self.memory, t, self.context.state))?;
            }
            check(ark::ARKodeSetFixedStep(self.memory, h))?;
        }
        self.t = t;
        self.evolve(t + h.max(1e-12 * t.abs()))?;
        vector::copy(next, self.context.values());
        Ok(())
    }
}

impl Solver for Session<'_> {
    fn advance(&mut self, t_end: f64) -> Result<f64, Error> {
        if crate::driver::same_time(self.t, t_end) {
            return Ok(t_end);
        }
        // SAFETY: the session is complete.
        unsafe {
            check(ark::ARKodeSetStopTime(self.memory, t_end))?;
            let code = self.evolve(t_end);
            self.rejected = counter(self.memory, ark::ARKodeGetNumErrTestFails)?
                + counter(self.memory, ark::ARKodeGetNumStepSolveFails)?;
            Ok(if code? == ark::ARK_TSTOP_RETURN { t_end } else { self.t })
        }
    }

    fn interpolate(&mut self, t: f64, out: &mut [f64]) -> Result<(), Error> {
        // ARKODE takes both slopes at the step's end for this, and begins the next step with them.
        self.freeze();
        // SAFETY: the session is complete.
        self.context.sample(out, |sample| unsafe { ark::ARKodeGetDky(self.memory, t, 0, sample) })
    }

    fn state(&self) -> &[f64] {
        self.context.values()
    }

    fn interpolant_degree(&self) -> usize {
        ORDER as usize - 1
    }

    fn rejected(&self) -> u64 {
        self.rejected
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        // SAFETY: it accepts null.
        unsafe { ark::ARKodeFree(&mut self.memory) }
    }
}

impl Client<'_> {
    fn with_split(&self, call: impl FnOnce(&mut dyn Split)) {
        if let Some(split) = &self.split {
            call(&mut **split.borrow_mut());
        }
    }
}

/// F less the stiff part.
unsafe extern "C" fn explicit_part(t: f64, y: N_Vector, out: N_Vector, client: *mut c_void) -> c_int {
    // SAFETY: as for the other callbacks.
    unsafe {
        guard(client, |client| {
            let (out, y) = (overwrite(out), read(y));
            if let Some(nonlinear) = &client.nonlinear {
                let NonlinearPart { part, slope, .. } = &mut *nonlinear.borrow_mut();
                part.rhs(t, y, slope);
                client.system.stage(t, y, 1.0, &[(-1.0, slope)], out);
            }
            client.with_split(|split| {
                if !split.fused_stage(t, y, [1.0, -1.0], &[], out) {
                    let mut product = client.product.borrow_mut();
                    let product = product.get_or_insert_with(|| Vector::zeros(y.len()));
                    split.apply(STIFF, y, product);
                    client.system.stage(t, y, 1.0, &[(-1.0, product)], out);
                }
            });
        })
    }
}

unsafe extern "C" fn stiff_part(t: f64, y: N_Vector, out: N_Vector, client: *mut c_void) -> c_int {
    // SAFETY: as for the other callbacks.
    unsafe {
        guard(client, |client| {
            let (out, y) = (overwrite(out), read(y));
            client.nonlinear.iter().for_each(|nonlinear| nonlinear.borrow().part.rhs(t, y, out));
            client.with_split(|split| split.apply(STIFF, y, out));
        })
    }
}

extern "C" fn solver_type(_: SUNLinearSolver) -> sys::SUNLinearSolver_Type {
    sys::SUNLinearSolver_Type_SUNLINEARSOLVER_MATRIX_EMBEDDED
}

/// x = (1 − γJ)⁻¹·b, with the Jacobian of the stiff part.
unsafe extern "C" fn solve(solver: SUNLinearSolver, _: sys::SUNMatrix, x: N_Vector, b: N_Vector, _: f64) -> c_int {
    let mut code = 0;
    // SAFETY: as for the other callbacks. The solver's content is the client, and the getters only write their arguments.
    let panicked = unsafe {
        guard((*solver_fields(solver)).content, |client| {
            let (memory, mut gamma, mut t, mut y) = (client.memory.get(), f64::NAN, f64::NAN, null_mut());
            ark::ARKodeGetCurrentGamma(memory, &mut gamma);
            let x = overwrite(x);
            let Some(nonlinear) = &client.nonlinear else {
                vector::copy(x, read(b));
                return client.with_split(|split| split.solve(STIFF, gamma, x));
            };
            ark::ARKodeGetCurrentTime(memory, &mut t);
            ark::ARKodeGetCurrentState(memory, &mut y);
            if nonlinear.borrow_mut().solve((t, read(y)), gamma, read(b), x).is_err() {
                code = sys::SUNLS_CONV_FAIL as c_int;
            }
        })
    };
    if panicked == 0 { code } else { panicked }
}

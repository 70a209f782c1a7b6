//! The functions of ARKODE 7.1 that are used here. `sundials-sys` builds and links the library, but binds none of it.

use std::ffi::{c_char, c_int, c_long, c_void};

use sundials_sys::{N_Vector, SUNContext, SUNLinearSolver, SUNMatrix};

pub const ARK_ONE_STEP: c_int = 2;
pub const ARK_TSTOP_RETURN: c_int = 1;

pub type Memory = *mut c_void;
type Rhs = unsafe extern "C" fn(f64, N_Vector, N_Vector, *mut c_void) -> c_int;
type Weights = unsafe extern "C" fn(N_Vector, N_Vector, *mut c_void) -> c_int;

unsafe extern "C" {
    pub fn ARKStepCreate(explicit: Rhs, implicit: Rhs, t: f64, y: N_Vector, context: SUNContext) -> Memory;
    pub fn ARKStepSetTableName(memory: Memory, implicit: *const c_char, explicit: *const c_char) -> c_int;
    pub fn ARKodeFree(memory: *mut Memory);
    pub fn ARKodeReset(memory: Memory, t: f64, y: N_Vector) -> c_int;
    pub fn ARKodeEvolve(memory: Memory, t_out: f64, y: N_Vector, t: *mut f64, task: c_int) -> c_int;
    pub fn ARKodeWFtolerances(memory: Memory, weights: Weights) -> c_int;
    pub fn ARKodeSetUserData(memory: Memory, data: *mut c_void) -> c_int;
    pub fn ARKodeSetLinearSolver(memory: Memory, solver: SUNLinearSolver, matrix: SUNMatrix) -> c_int;
    pub fn ARKodeSetLinear(memory: Memory, depends_on_time: c_int) -> c_int;
    pub fn ARKodeSetDeduceImplicitRhs(memory: Memory, deduce: c_int) -> c_int;
    pub fn ARKodeSetFixedStep(memory: Memory, h: f64) -> c_int;
    pub fn ARKodeSetInitStep(memory: Memory, h: f64) -> c_int;
    pub fn ARKodeSetMaxStep(memory: Memory, h: f64) -> c_int;
    pub fn ARKodeSetStopTime(memory: Memory, t: f64) -> c_int;
    pub fn ARKodeSetFixedStepBounds(memory: Memory, lower: f64, upper: f64) -> c_int;
    pub fn ARKodeSetAdaptivityAdjustment(memory: Memory, adjustment: c_int) -> c_int;
    pub fn ARKodeSetMaxErrTestFails(memory: Memory, count: c_int) -> c_int;
    pub fn ARKodeSetMaxHnilWarns(memory: Memory, count: c_int) -> c_int;
    pub fn ARKodeGetDky(memory: Memory, t: f64, derivative: c_int, y: N_Vector) -> c_int;
    pub fn ARKodeSetMaxNonlinIters(memory: Memory, count: c_int) -> c_int;
    pub fn ARKodeGetCurrentTime(memory: Memory, t: *mut f64) -> c_int;
    pub fn ARKodeGetCurrentState(memory: Memory, y: *mut N_Vector) -> c_int;
    pub fn ARKodeGetCurrentGamma(memory: Memory, gamma: *mut f64) -> c_int;
    pub fn ARKodeGetNumErrTestFails(memory: Memory, count: *mut c_long) -> c_int;
    pub fn ARKodeGetNumStepSolveFails(memory: Memory, count: *mut c_long) -> c_int;
}

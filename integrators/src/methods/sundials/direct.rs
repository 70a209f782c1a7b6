//! This crate's direct solvers under CVODE, which decides when to renew the Jacobian and the factors.
//!
//! CVODE calls the functions here one at a time, with the client and the vectors that it was given. That is the
//! reason for each `unsafe` block in them.

use std::ffi::{c_int, c_void};

use sundials_sys::{self as sys, N_Vector, SUNLinearSolver, SUNMatrix};

use super::callbacks::guard;
use super::context::{Context, check, created};
use super::nvector::{overwrite, read};
use super::objects::solver_fields;
use crate::linear::Direct;
use crate::{Counted, Error, vector};

/// CVODE tries a shorter step after a positive code, and gives up after a negative one.
const RECOVERABLE: c_int = 1;
const FATAL: c_int = -1;

/// CVODE has no mass matrix, so it integrates y′ = M⁻¹F, and (I − γ·M⁻¹J)⁻¹ = (M − γJ)⁻¹·M.
pub struct Factorised<'a> {
    linear: Direct<'a>,
    has_jacobian: bool,
    spare: Vec<f64>,
    /// Why the latest set-up failed.
    pub failure: Option<Error>,
}

impl<'a> Factorised<'a> {
    pub fn new(linear: Direct<'a>) -> Self {
        Self { linear, has_jacobian: false, spare: Vec::new(), failure: None }
    }

    fn linearise(&mut self, system: &Counted, t: f64, y: &[f64], slope: &[f64]) -> Result<(), Error> {
        let mut undivided = Vec::new();
        if system.mass().is_some() {
            undivided.resize(y.len(), 0.0);
            system.undivided_rhs(t, y, &mut undivided);
        }
        let formed = self.linear.linearise(t, y, if undivided.is_empty() { slope } else { &undivided });
        self.has_jacobian = formed.is_ok();
        formed
    }
}

/// # Safety
/// The memory must be CVODE's, initialised with this context's client.
pub unsafe fn attach(context: &mut Context, memory: *mut c_void) -> Result<(), Error> {
    // SAFETY: each object is checked before it is used, and the context frees them.
    unsafe {
        context.matrix = created(sys::SUNMatNewEmpty(context.raw))?;
        let ops = context.new_linear_solver()?;
        ops.gettype = Some(solver_type);
        ops.solve = Some(solve);
        check(sys::CVodeSetLinearSolver(memory, context.linear_solver, context.matrix))?;
        check(sys::CVodeSetLinSysFn(memory, Some(set_up)))
    }
}

extern "C" fn solver_type(_: SUNLinearSolver) -> sys::SUNLinearSolver_Type {
    sys::SUNLinearSolver_Type_SUNLINEARSOLVER_DIRECT
}

#[allow(clippy::too_many_arguments)]
unsafe extern "C" fn set_up(
    t: f64,
    y: N_Vector,
    slope: N_Vector,
    _: SUNMatrix,
    may_reuse: c_int,
    renewed: *mut c_int,
    gamma: f64,
    client: *mut c_void,
    _: N_Vector,
    _: N_Vector,
    _: N_Vector,
) -> c_int {
    let mut code = 0;
    // SAFETY: see the top of the file. `renewed` points to a flag of CVODE's.
    let panicked = unsafe {
        guard(client, |client| {
            let Some(mut direct) = client.direct.as_ref().map(|direct| direct.borrow_mut()) else { return };
            let renews = may_reuse == 0 || !direct.has_jacobian || direct.linear.is_outgrown(gamma);
            *renewed = renews.into();
            let formed = if renews { direct.linearise(client.system, t, read(y), read(slope)) } else { Ok(()) };
            let failure = formed.and_then(|()| direct.linear.factorise(gamma)).err();
            code = match failure {
                None => 0,
                Some(Error::Singular | Error::NotFinite) => RECOVERABLE,
                Some(_) => FATAL,
            };
            direct.failure = failure;
        })
    };
    if panicked == 0 { code } else { panicked }
}

unsafe extern "C" fn solve(solver: SUNLinearSolver, _: SUNMatrix, x: N_Vector, b: N_Vector, _: f64) -> c_int {
    let mut code = 0;
    // SAFETY: see the top of the file. CVODE solves into a vector of its own, never into b.
    let panicked = unsafe {
        guard((*solver_fields(solver)).content, |client| {
            let Some(mut direct) = client.direct.as_ref().map(|direct| direct.borrow_mut()) else { return };
            let (Factorised { linear, spare, .. }, x) = (&mut *direct, overwrite(x));
            // A residual that is not finite would pass CVODE's tests for divergence.
            if linear.gamma().is_none() || !vector::max_abs(read(b)).is_finite() {
                code = sys::SUNLS_CONV_FAIL as c_int;
                return;
            }
            vector::copy(x, read(b));
            client.system.mass().into_iter().for_each(|mass| mass.multiply(client.system, x, spare));
            linear.solve(x);
        })
    };
    if panicked == 0 { code } else { panicked }
}

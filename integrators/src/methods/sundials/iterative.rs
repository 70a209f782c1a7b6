//! This crate's GMRES under CVODE, which decides its tolerance and when to renew the preconditioner.
//!
//! CVODE calls the functions here one at a time, with the client and the vectors that it was given. That is the
//! reason for each `unsafe` block in them.

use std::ffi::{c_int, c_void};
use std::ptr::null_mut;

use sundials_sys::{self as sys, N_Vector, SUNLinearSolver, SUNMatrix};

use super::callbacks::guard;
use super::context::{Context, check};
use super::nvector::{self, read};
use super::objects::solver_fields;
use crate::counted::MaybePreconditioner;
use crate::krylov::Gmres;
use crate::linear::gmres::Point;

/// The most iterations of a linear solve. Most take one to three.
pub const KRYLOV_DIMENSION: usize = 20;
/// The residual that a linear solve may leave, as a share of Newton's tolerance. A looser one costs stiff problems steps.
const LINEAR_TOLERANCE: f64 = 0.05;

pub struct Iterative<'a> {
    gmres: Gmres,
    preconditioner: MaybePreconditioner<'a>,
    /// CVODE's error weights.
    weights: N_Vector,
    /// CVODE's own function that decides on a set-up of the preconditioner, with its argument.
    set_up: (sys::SUNPSetupFn, *mut c_void),
}

impl<'a> Iterative<'a> {
    pub fn new(dimension: usize, preconditioner: MaybePreconditioner<'a>) -> Self {
        let gmres = Gmres::new(dimension, KRYLOV_DIMENSION);
        Self { gmres, preconditioner, weights: null_mut(), set_up: (None, null_mut()) }
    }
}

/// # Safety
/// The memory must be CVODE's, initialised with this context's client.
pub unsafe fn attach(context: &mut Context, memory: *mut c_void) -> Result<(), crate::Error> {
    context.client.memory.set(memory);
    // SAFETY: the new solver is checked before it is used, and the context frees it.
    unsafe {
        let ops = context.new_linear_solver()?;
        ops.gettype = Some(solver_type);
        ops.setatimes = Some(ignore_product);
        ops.setpreconditioner = Some(take_set_up);
        ops.setscalingvectors = Some(take_weights);
        ops.setup = Some(set_up);
        ops.solve = Some(solve);
        check(sys::CVodeSetLinearSolver(memory, context.linear_solver, null_mut()))?;
        check(sys::CVodeSetEpsLin(memory, LINEAR_TOLERANCE))?;
        if context.client.iterative.as_ref().is_some_and(|iterative| iterative.borrow().preconditioner.is_some()) {
            check(sys::CVodeSetPreconditioner(memory, Some(set_up_preconditioner), None))?;
        }
    }
    Ok(())
}

/// Runs `call` on the client's solver, with the system.
unsafe fn with_solver(client: *mut c_void, call: impl FnOnce(&mut Iterative, &super::callbacks::Client)) -> c_int {
    // SAFETY: see the top of the file.
    unsafe {
        guard(client, |client| {
            if let Some(iterative) = &client.iterative {
                call(&mut iterative.borrow_mut(), client);
            }
        })
    }
}

extern "C" fn solver_type(_: SUNLinearSolver) -> sys::SUNLinearSolver_Type {
    sys::SUNLinearSolver_Type_SUNLINEARSOLVER_ITERATIVE
}

/// CVODE's product with I − γJ takes a pass of its own, so the solver goes to the system instead.
extern "C" fn ignore_product(_: SUNLinearSolver, _: *mut c_void, _: sys::SUNATimesFn) -> c_int {
    0
}

unsafe extern "C" fn take_set_up(
    solver: SUNLinearSolver,
    argument: *mut c_void,
    set_up: sys::SUNPSetupFn,
    _: sys::SUNPSolveFn,
) -> c_int {
    // SAFETY: see the top of the file.
    unsafe { with_solver((*solver_fields(solver)).content, |iterative, _| iterative.set_up = (set_up, argument)) }
}

unsafe extern "C" fn take_weights(solver: SUNLinearSolver, weights: N_Vector, _: N_Vector) -> c_int {
    // SAFETY: see the top of the file.
    unsafe { with_solver((*solver_fields(solver)).content, |iterative, _| iterative.weights = weights) }
}

unsafe extern "C" fn set_up(solver: SUNLinearSolver, _: SUNMatrix) -> c_int {
    let mut given = (None, null_mut());
    // SAFETY: see the top of the file. CVODE's function calls `set_up_preconditioner`, so no borrow is held over it.
    unsafe {
        with_solver((*solver_fields(solver)).content, |iterative, _| given = iterative.set_up);
        given.0.map_or(0, |set_up| set_up(given.1))
    }
}

unsafe extern "C" fn set_up_preconditioner(
    t: f64,
    y: N_Vector,
    _slope: N_Vector,
    _may_reuse: c_int,
    updated: *mut c_int,
    gamma: f64,
    client: *mut c_void,
) -> c_int {
    // SAFETY: see the top of the file. `updated` points to a flag of CVODE's.
    unsafe {
        *updated = 1;
        with_solver(client, |iterative, _| {
            iterative.preconditioner.iter_mut().for_each(|chosen| chosen.setup(t, read(y), 1.0 / gamma));
        })
    }
}

/// The time, Newton's iterate, F there, and γ.
unsafe fn iterate(memory: *mut c_void) -> (f64, N_Vector, N_Vector, f64) {
    let ([mut t, mut gamma, mut factor], mut client) = ([0.0; 3], null_mut());
    let mut vectors: [N_Vector; 4] = [null_mut(); 4];
    let [prediction, y, slope, change] = &mut vectors;
    // SAFETY: the getter only writes its arguments, and fails only without a memory.
    unsafe {
        sys::CVodeGetNonlinearSystemData(
            memory,
            &mut t,
            prediction,
            y,
            slope,
            &mut gamma,
            &mut factor,
            change,
            &mut client,
        )
    };
    (t, *y, *slope, gamma)
}

/// CVODE copies x to b straight after this, and reads neither before that.
unsafe extern "C" fn solve(solver: SUNLinearSolver, _: SUNMatrix, x: N_Vector, b: N_Vector, tolerance: f64) -> c_int {
    let mut code = sys::SUNLS_CONV_FAIL as c_int;
    // SAFETY: see the top of the file. GMRES is not used again before the queue has been settled for the next solve.
    let panicked = unsafe {
        with_solver((*solver_fields(solver)).content, |Iterative { gmres, preconditioner, weights, .. }, client| {
            let (t, y, slope, gamma) = iterate(client.memory.get());
            nvector::trade(b, gmres.right_side());
            let (at, weights) = (Point { t, y: read(y), slope: Some(read(slope)) }, read(*weights));
            if let Some(chosen) = preconditioner
                && chosen.wants_setup(t)
            {
                chosen.setup(t, at.y, 1.0 / gamma);
            }
            let initial = gmres.load(1.0, &[], Some(weights), preconditioner.is_some());
            let cycle = at.with_operator(client.system, gamma, preconditioner, weights, |operator| {
                gmres.cycle(operator, tolerance, KRYLOV_DIMENSION)
            });
            client.system.note_iterations(preconditioner, initial, cycle.convergence);
            client.system.escalation().record(cycle.convergence);
            nvector::pass_on(&gmres.correction(), x);
            if cycle.convergence.converged {
                code = 0;
            } else if cycle.convergence.residual < initial {
                code = sys::SUNLS_RES_REDUCED as c_int;
            }
        })
    };
    if panicked == 0 { code } else { panicked }
}

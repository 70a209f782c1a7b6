//! The functions through which SUNDIALS reaches the system. No panic unwinds out of them.
//!
//! It calls them one at a time, with the [`Client`] that it was given and with vectors of ours, and never passes
//! an output that is also an input. That is the reason for each `unsafe` block.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use sundials_sys::N_Vector;

use super::direct::Factorised;
use super::nvector::{read, write};
use crate::{Counted, Preconditioner, Split, Vector, vector};

/// What the callbacks share.
pub struct Client<'a> {
    pub system: &'a Counted<'a>,
    pub preconditioner: Option<RefCell<Box<dyn Preconditioner + 'a>>>,
    pub direct: Option<RefCell<Factorised<'a>>>,
    pub tolerance: f64,
    /// σ at the preconditioner's last set-up.
    pub shift: Cell<f64>,
    pub panic: Cell<Option<Box<dyn Any + Send>>>,
    /// For ARKODE: its memory, the parts, and room for A·y where the system cannot fuse it into a stage.
    pub memory: Cell<*mut c_void>,
    pub split: Option<RefCell<Box<dyn Split + 'a>>>,
    pub product: RefCell<Option<Vector>>,
}

impl<'a> Client<'a> {
    pub fn new(system: &'a Counted<'a>, tolerance: f64) -> Self {
        let (preconditioner, direct, panic, split, product) = Default::default();
        let (shift, memory) = (Cell::new(1.0), Cell::new(std::ptr::null_mut()));
        Self { system, preconditioner, direct, tolerance, shift, panic, memory, split, product }
    }

    /// Carries on with a panic that a callback caught, now that no C frame is in its way.
    pub fn resume_panic(&self) {
        if let Some(payload) = self.panic.take() {
            resume_unwind(payload);
        }
    }
}

/// Returns 0, or after a panic −1, which CVODE takes as a failure past recovery.
pub unsafe fn guard(client: *mut c_void, call: impl FnOnce(&Client)) -> c_int {
    // SAFETY: see the top of the file.
    let client = unsafe { &*client.cast::<Client>() };
    catch_unwind(AssertUnwindSafe(|| call(client))).map_or_else(
        |payload| {
            client.panic.set(Some(payload));
            -1
        },
        |()| 0,
    )
}

pub unsafe extern "C" fn rhs(t: f64, y: N_Vector, out: N_Vector, client: *mut c_void) -> c_int {
    // SAFETY: see the top of the file.
    unsafe { guard(client, |client| client.system.rhs(t, read(y), write(out))) }
}

/// The reciprocals of the errors that the components may have, in one pass where CVODE would take four.
pub unsafe extern "C" fn weights(y: N_Vector, out: N_Vector, client: *mut c_void) -> c_int {
    // SAFETY: see the top of the file.
    unsafe { guard(client, |client| client.system.map_allowed(read(y), client.tolerance, write(out), f64::recip)) }
}

pub unsafe extern "C" fn jac_vec(
    v: N_Vector,
    out: N_Vector,
    t: f64,
    y: N_Vector,
    slope: N_Vector,
    client: *mut c_void,
    _work: N_Vector,
) -> c_int {
    // SAFETY: see the top of the file.
    unsafe { guard(client, |client| client.system.jac_vec_with_slope(t, read(y), read(slope), read(v), write(out))) }
}

pub unsafe extern "C" fn set_up_preconditioner(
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
        guard(client, |client| {
            client.shift.set(1.0 / gamma);
            if let Some(preconditioner) = &client.preconditioner {
                preconditioner.borrow_mut().setup(t, read(y), 1.0 / gamma);
            }
        })
    }
}

/// (I − γJ)⁻¹ = σ·(σ·I − J)⁻¹.
#[allow(clippy::too_many_arguments)]
pub unsafe extern "C" fn precondition(
    _t: f64,
    _y: N_Vector,
    _slope: N_Vector,
    residual: N_Vector,
    out: N_Vector,
    _gamma: f64,
    _tolerance: f64,
    _side: c_int,
    client: *mut c_void,
) -> c_int {
    // SAFETY: see the top of the file.
    unsafe {
        guard(client, |client| {
            vector::combine(write(out), &[(client.shift.get(), read(residual))]);
            if let Some(preconditioner) = &client.preconditioner {
                preconditioner.borrow_mut().solve(write(out));
            }
        })
    }
}

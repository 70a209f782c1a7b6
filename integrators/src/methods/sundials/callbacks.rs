//! The functions through which SUNDIALS reaches the system. No panic unwinds out of them.
//!
//! It calls them one at a time, with the [`Client`] that it was given and with vectors of ours, and never passes
//! an output that is also an input. That is the reason for each `unsafe` block.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use sundials_sys::N_Vector;

use super::arkode::NonlinearPart;
use super::direct::Factorised;
use super::iterative::Iterative;
use super::nvector::{self, overwrite, read};
use super::queue::Queue;
use crate::{Counted, Split, Vector};

/// What the callbacks share.
pub struct Client<'a> {
    pub system: &'a Counted<'a>,
    pub queue: RefCell<Queue<'a>>,
    pub direct: Option<RefCell<Factorised<'a>>>,
    pub iterative: Option<RefCell<Iterative<'a>>>,
    pub panic: Cell<Option<Box<dyn Any + Send>>>,
    /// That of CVODE or ARKODE.
    pub memory: Cell<*mut c_void>,
    /// For ARKODE: the parts, and room for A·y where the system cannot fuse it into a stage.
    pub split: Option<RefCell<Box<dyn Split + 'a>>>,
    pub product: RefCell<Option<Vector>>,
    /// For ARKODE, in place of the parts.
    pub nonlinear: Option<RefCell<NonlinearPart<'a>>>,
}

impl<'a> Client<'a> {
    pub fn new(system: &'a Counted<'a>, tolerance: f64) -> Self {
        let (direct, iterative, panic, split, product, nonlinear) = Default::default();
        let queue = RefCell::new(Queue::new(system.dimension(), system.allowance(tolerance)));
        Self {
            system,
            queue,
            direct,
            iterative,
            panic,
            memory: Cell::new(std::ptr::null_mut()),
            split,
            product,
            nonlinear,
        }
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
    unsafe {
        guard(client, |client| {
            // The output comes first: y may be a copy of it that has yet to be made.
            let out = overwrite(out);
            client.system.rhs(t, read(y), out);
        })
    }
}

/// The reciprocals of the errors that the components may have, in one pass where CVODE would take four.
pub unsafe extern "C" fn weights(y: N_Vector, out: N_Vector, client: *mut c_void) -> c_int {
    // SAFETY: see the top of the file.
    unsafe {
        guard(client, |client| {
            client.queue.borrow_mut().allowance.renew(client.system);
            nvector::weigh(y, out);
        })
    }
}

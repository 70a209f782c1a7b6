//! An N_Vector whose updates wait in a [`Queue`], so that the passes of SUNDIALS are fused, threaded and reproducible.
//!
//! SUNDIALS calls every function here only with live vectors that were cloned from one of ours, from one thread.
//! That is the reason for each `unsafe` block. An output may be the same vector as an input, so that is checked first.

use std::cell::RefMut;
use std::ptr::NonNull;

use sundials_sys::{N_VFreeEmpty, N_VNewEmpty, N_Vector, N_Vector_ID, N_Vector_ID_SUNDIALS_NVEC_CUSTOM, SUNContext};

use super::callbacks::Client;
use super::objects::vector_fields;
use super::queue::Queue;
use super::updates::Values;
use crate::vector::{self, Term, Vector};

struct Content<'a> {
    storage: Vector,
    /// Every use of the storage goes through this, so that no new borrow of it outdates the queue's pointers.
    values: NonNull<[f64]>,
    client: *const Client<'a>,
}

/// A vector of zeros, or null if SUNDIALS has no memory. `N_VDestroy` frees it.
///
/// # Safety
/// The client and the context must outlive the vector.
pub unsafe fn create(client: *const Client, context: SUNContext) -> N_Vector {
    // SAFETY: a vector that is not null comes with a table of operations, and nothing else refers to either yet.
    unsafe {
        let new = N_VNewEmpty(context);
        let Some(vector) = vector_fields(new).as_mut() else { return new };
        let mut storage = Vector::zeros((*client).system.dimension());
        let values = NonNull::from(&mut storage[..]);
        vector.content = Box::into_raw(Box::new(Content { storage, values, client })).cast();
        let ops = &mut *vector.operations;
        ops.nvgetvectorid = Some(identify);
        ops.nvclone = Some(clone);
        ops.nvdestroy = Some(destroy);
        ops.nvgetlength = Some(length);
        ops.nvlinearsum = Some(linear_sum);
        ops.nvconst = Some(fill);
        ops.nvprod = Some(product);
        ops.nvdiv = Some(quotient);
        ops.nvscale = Some(scale);
        ops.nvabs = Some(magnitude);
        ops.nvinv = Some(inverse);
        ops.nvaddconst = Some(add_constant);
        ops.nvdotprod = Some(dot);
        ops.nvmaxnorm = Some(max_norm);
        ops.nvwrmsnorm = Some(weighted_rms);
        ops.nvmin = Some(minimum);
        new
    }
}

unsafe fn content<'a>(v: N_Vector) -> &'a Content<'a> {
    // SAFETY: see the top of the file.
    unsafe { &*(*vector_fields(v)).content.cast() }
}

unsafe fn client<'a>(v: N_Vector) -> &'a Client<'a> {
    // SAFETY: the client outlives its vectors.
    unsafe { &*content(v).client }
}

unsafe fn queue<'a>(v: N_Vector) -> RefMut<'a, Queue<'a>> {
    // SAFETY: see the top of the file.
    unsafe { client(v).queue.borrow_mut() }
}

unsafe fn values(v: N_Vector) -> Values {
    // SAFETY: see the top of the file.
    Values::new(unsafe { content(v).values })
}

/// # Safety
/// The vector must be one of ours, and no vector may be updated or freed while the slice lives, unless it was taken
/// for writing before.
pub unsafe fn read<'a>(v: N_Vector) -> &'a [f64] {
    // SAFETY: the caller's promise. No update of the vector is left to run.
    unsafe {
        let mut queue = queue(v);
        let original = queue.original(values(v));
        queue.settle(Some(&[original]));
        std::slice::from_raw_parts(original.at(0), content(v).values.len())
    }
}

/// # Safety
/// The vector must be one of ours, and must not be used in any other way while the slice lives.
pub unsafe fn write<'a>(v: N_Vector) -> &'a mut [f64] {
    // SAFETY: the caller's promise.
    unsafe {
        queue(v).settle(Some(&[values(v)]));
        overwrite(v)
    }
}

/// [`write`] for a caller that does not read the old values.
///
/// # Safety
/// As for [`write`].
pub unsafe fn overwrite<'a>(v: N_Vector) -> &'a mut [f64] {
    // SAFETY: the caller's promise. No update that uses the vector is left to run.
    unsafe {
        queue(v).settle_for_writing(values(v));
        &mut *content(v).values.as_ptr()
    }
}

/// Exchanges the storage of the two, which saves a copy.
///
/// # Safety
/// As for [`write`], and both must have the same length.
pub unsafe fn trade(v: N_Vector, other: &mut Vector) {
    // SAFETY: the caller's promise. After `write`, the queue holds no pointer to the storage.
    unsafe {
        write(v);
        let content = &mut *(*vector_fields(v)).content.cast::<Content>();
        std::mem::swap(&mut content.storage, other);
        content.values = NonNull::from(&mut content.storage[..]);
    }
}

/// x ← Σ c·v, for an x whose only use will be to be copied.
///
/// # Safety
/// x must be one of ours. The terms must have its length, and stay as they are until a vector is next taken for writing.
pub unsafe fn pass_on(terms: &[Term], x: N_Vector) {
    // SAFETY: the caller's promise.
    let (mut queue, x) = unsafe { (queue(x), values(x)) };
    // These are all sums, since a copy might still wait when the terms change.
    let term = |k: usize| terms.get(k).map(|&(c, v)| (c, Values::new(v.into())));
    let Some((a, first)) = term(0) else { return queue.fill(0.0, x) };
    let (b, second) = term(1).unwrap_or((0.0, first));
    queue.sum(a, first, b, second, x);
    (2..terms.len()).filter_map(term).for_each(|(c, v)| queue.sum(1.0, x, c, v, x));
    queue.mark_passing(x);
}

/// Writes the error weights of the state y.
///
/// # Safety
/// Both vectors must be ours.
pub unsafe fn weigh(y: N_Vector, out: N_Vector) {
    // SAFETY: the caller's promise.
    unsafe { queue(out).weigh(values(y), values(out)) }
}

/// zᵢ ← `rule`(xᵢ, yᵢ), at once: no step of a solver needs these.
unsafe fn zip(x: N_Vector, y: N_Vector, z: N_Vector, rule: impl Fn(f64, f64) -> f64 + Sync + Copy) {
    // SAFETY: an input that is the output is not borrowed a second time.
    unsafe {
        match (x == z, y == z) {
            (true, true) => vector::map(write(z), [], move |z, []| rule(z, z)),
            (true, false) => vector::map(write(z), [read(y)], move |z, [y]| rule(z, y)),
            (false, true) => vector::map(write(z), [read(x)], move |z, [x]| rule(x, z)),
            (false, false) => vector::map(write(z), [read(x), read(y)], move |_, [x, y]| rule(x, y)),
        }
    }
}

/// Defines functions for the table of operations, whose bodies are safe for the reason at the top of the file.
macro_rules! operations {
    ($(fn $name:ident($($argument:ident: $kind:ty),*) $(-> $result:ty)? $body:block)*) => {
        $(unsafe extern "C" fn $name($($argument: $kind),*) $(-> $result)? { unsafe { $body } })*
    };
}

extern "C" fn identify(_: N_Vector) -> N_Vector_ID {
    N_Vector_ID_SUNDIALS_NVEC_CUSTOM
}

operations! {
    fn clone(v: N_Vector) -> N_Vector { create(content(v).client, (*vector_fields(v)).context) }
    fn destroy(v: N_Vector) {
        overwrite(v);
        drop(Box::from_raw((*vector_fields(v)).content.cast::<Content>()));
        N_VFreeEmpty(v);
    }
    fn length(v: N_Vector) -> i64 { client(v).system.unknowns() as i64 }

    fn linear_sum(a: f64, x: N_Vector, b: f64, y: N_Vector, z: N_Vector) {
        queue(z).sum(a, values(x), b, values(y), values(z));
    }
    fn scale(c: f64, x: N_Vector, z: N_Vector) { queue(z).scale(c, values(x), values(z)) }
    fn fill(c: f64, z: N_Vector) { queue(z).fill(c, values(z)) }
    fn product(x: N_Vector, y: N_Vector, z: N_Vector) { zip(x, y, z, |x, y| x * y) }
    fn quotient(x: N_Vector, y: N_Vector, z: N_Vector) { zip(x, y, z, |x, y| x / y) }
    fn magnitude(x: N_Vector, z: N_Vector) { zip(x, z, z, |x, _| x.abs()) }
    fn inverse(x: N_Vector, z: N_Vector) { zip(x, z, z, |x, _| 1.0 / x) }
    fn add_constant(x: N_Vector, c: f64, z: N_Vector) { zip(x, z, z, move |x, _| x + c) }

    fn dot(x: N_Vector, y: N_Vector) -> f64 { vector::dot(read(x), read(y)) }
    fn max_norm(x: N_Vector) -> f64 { vector::max_abs(read(x)) }
    fn minimum(x: N_Vector) -> f64 { -vector::spread::largest(-read(x).iter().copied().fold(f64::INFINITY, f64::min)) }
    fn weighted_rms(x: N_Vector, weights: N_Vector) -> f64 {
        (queue(x).weighted_squares(values(x), values(weights)) / client(x).system.unknowns() as f64).sqrt()
    }
}

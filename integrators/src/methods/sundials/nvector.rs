//! An N_Vector over the vector module, so that CVODE's own passes are threaded, vectorised and reproducible.
//!
//! SUNDIALS calls every function here only with live vectors that were cloned from one of ours, from one thread.
//! That is the reason for each `unsafe` block. An output may be the same vector as an input, so that is checked first.

use std::ffi::c_int;
use std::slice;

use sundials_sys::{N_VFreeEmpty, N_VNewEmpty, N_Vector, N_Vector_ID, N_Vector_ID_SUNDIALS_NVEC_CUSTOM, SUNContext};

use crate::vector::{self, Vector};

struct Content {
    values: Vector,
    /// The values that are not padding, over which means are taken.
    unknowns: usize,
}

/// A vector of zeros, or null if SUNDIALS has no memory. `N_VDestroy` frees it.
///
/// # Safety
/// The context must outlive the vector.
pub unsafe fn create(dimension: usize, unknowns: usize, context: SUNContext) -> N_Vector {
    // SAFETY: a vector that is not null comes with a table of operations, and nothing else refers to either yet.
    unsafe {
        let new = N_VNewEmpty(context);
        let Some(vector) = new.as_mut() else { return new };
        vector.content = Box::into_raw(Box::new(Content { values: Vector::zeros(dimension), unknowns })).cast();
        let ops = &mut *vector.ops;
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
        ops.nvlinearcombination = Some(linear_combination);
        ops.nvscaleaddmulti = Some(scale_add_multi);
        ops.nvdotprodmulti = Some(dot_multi);
        new
    }
}

unsafe fn content<'a>(v: N_Vector) -> &'a Content {
    // SAFETY: see the top of the file.
    unsafe { &*(*v).content.cast() }
}

/// # Safety
/// The vector must be one of ours, and must not be written or freed while the slice lives.
pub unsafe fn read<'a>(v: N_Vector) -> &'a [f64] {
    // SAFETY: the caller's promise.
    unsafe { &content(v).values }
}

/// # Safety
/// The vector must be one of ours, and must not be used in any other way while the slice lives.
pub unsafe fn write<'a>(v: N_Vector) -> &'a mut [f64] {
    // SAFETY: the caller's promise.
    unsafe { &mut (*(*v).content.cast::<Content>()).values }
}

/// zᵢ ← `rule`(xᵢ, yᵢ).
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

/// z ← Σ c·v.
unsafe fn sum(terms: impl Iterator<Item = (f64, N_Vector)> + Clone, z: N_Vector) {
    let keep = terms.clone().filter(|&(_, v)| v == z).map(|(c, _)| c).sum();
    // SAFETY: the terms in z itself have gone into `keep`.
    unsafe { vector::accumulate(write(z), keep, terms.filter(|&(_, v)| v != z).map(|(c, v)| (c, read(v)))) }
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
    fn clone(v: N_Vector) -> N_Vector { create(read(v).len(), content(v).unknowns, (*v).sunctx) }
    fn destroy(v: N_Vector) {
        drop(Box::from_raw((*v).content.cast::<Content>()));
        N_VFreeEmpty(v);
    }
    fn length(v: N_Vector) -> i64 { content(v).unknowns as i64 }

    fn linear_sum(a: f64, x: N_Vector, b: f64, y: N_Vector, z: N_Vector) { sum([(a, x), (b, y)].into_iter(), z) }
    fn scale(c: f64, x: N_Vector, z: N_Vector) { sum([(c, x)].into_iter(), z) }
    fn fill(c: f64, z: N_Vector) { zip(z, z, z, move |_, _| c) }
    fn product(x: N_Vector, y: N_Vector, z: N_Vector) { zip(x, y, z, |x, y| x * y) }
    fn quotient(x: N_Vector, y: N_Vector, z: N_Vector) { zip(x, y, z, |x, y| x / y) }
    fn magnitude(x: N_Vector, z: N_Vector) { zip(x, z, z, |x, _| x.abs()) }
    fn inverse(x: N_Vector, z: N_Vector) { zip(x, z, z, |x, _| 1.0 / x) }
    fn add_constant(x: N_Vector, c: f64, z: N_Vector) { zip(x, z, z, move |x, _| x + c) }

    fn dot(x: N_Vector, y: N_Vector) -> f64 { vector::dot(read(x), read(y)) }
    fn max_norm(x: N_Vector) -> f64 { vector::max_abs(read(x)) }
    fn minimum(x: N_Vector) -> f64 { -vector::spread::largest(-read(x).iter().copied().fold(f64::INFINITY, f64::min)) }
    fn weighted_rms(x: N_Vector, weights: N_Vector) -> f64 {
        let squares = vector::reduce([read(x), read(weights)], |[x, weight]| (x * weight).powi(2), |a, b| a + b);
        (squares / content(x).unknowns as f64).sqrt()
    }

    fn linear_combination(count: c_int, c: *mut f64, x: *mut N_Vector, z: N_Vector) -> c_int {
        sum((0..count as usize).map(|k| (*c.add(k), *x.add(k))), z);
        0
    }
    fn scale_add_multi(count: c_int, c: *mut f64, x: N_Vector, y: *mut N_Vector, z: *mut N_Vector) -> c_int {
        (0..count as usize).for_each(|k| linear_sum(*c.add(k), x, 1.0, *y.add(k), *z.add(k)));
        0
    }
    fn dot_multi(count: c_int, x: N_Vector, y: *mut N_Vector, out: *mut f64) -> c_int {
        const GROUP: usize = 16;
        let (others, out) = (slice::from_raw_parts(y, count as usize), slice::from_raw_parts_mut(out, count as usize));
        for (others, out) in others.chunks(GROUP).zip(out.chunks_mut(GROUP)) {
            let others: [&[f64]; GROUP] = std::array::from_fn(|k| others.get(k).map_or(&[][..], |&v| read(v)));
            vector::dots(read(x), |k| others[k], out);
        }
        0
    }
}

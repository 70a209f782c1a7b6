//! The diode as a C library. `wigner.h` says what each function does.
//!
//! # Safety
//!
//! Every pointer must be null or valid: a diode from `wigner_open` that has not been closed, a string with a zero at
//! its end, or an array of the length that the header gives. That is the reason for each `unsafe` block in this file.

#![allow(clippy::missing_safety_doc)]

mod boundary;
mod diode;

use std::ffi::{c_char, c_int};
use std::ptr::{null, null_mut};

use wigner_testbed::Result;
use wigner_testbed::integrators::System;
use wigner_testbed::internal::OnArrays;
use wigner_testbed::model::Wigner;

use boundary::{input, or, shared, status, text, with_arrays, write};
pub use diode::Diode;

#[unsafe(no_mangle)]
pub unsafe extern "C" fn wigner_open(name_or_path: *const c_char, overrides: *const c_char) -> *mut Diode {
    or(null_mut(), || unsafe {
        let overrides = (!overrides.is_null()).then(|| text("overrides", overrides)).transpose()?;
        let overrides = overrides.filter(|list| !list.trim().is_empty());
        let diode = Diode::open(text("name_or_path", name_or_path)?.as_ref(), overrides.as_slice())?;
        Ok(Box::into_raw(Box::new(diode)))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn wigner_close(diode: *mut Diode) {
    or((), || {
        drop((!diode.is_null()).then(|| unsafe { Box::from_raw(diode) }));
        Ok(())
    });
}

#[unsafe(no_mangle)]
pub extern "C" fn wigner_error() -> *const c_char {
    boundary::last_message()
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn wigner_size(diode: *const Diode) -> usize {
    or(0, || Ok(unsafe { shared("diode", diode) }?.system().unknowns()))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn wigner_shape(diode: *const Diode, shape: *mut usize) -> c_int {
    status(|| unsafe { write("shape", shape.cast::<[usize; 4]>(), shared("diode", diode)?.system().grid().shape()) })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn wigner_end_time(diode: *const Diode, t_end_fs: *mut f64) -> c_int {
    status(|| unsafe { write("t_end_fs", t_end_fs, shared("diode", diode)?.t_end_fs()) })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn wigner_scale(diode: *const Diode, scale: *mut f64) -> c_int {
    status(|| unsafe { write("scale", scale, shared("diode", diode)?.system().scale()) })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn wigner_initial(diode: *const Diode, start: *const c_char, y: *mut f64) -> c_int {
    let start = unsafe { text("start", start) };
    unsafe { map(diode, [], ("y", y), |diode, [], y| diode.initial(start?, y)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn wigner_rhs(diode: *const Diode, _t: f64, y: *const f64, out: *mut f64) -> c_int {
    unsafe {
        map(diode, [("y", y)], ("out", out), |diode, [y], out| {
            diode.rhs(y, out);
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn wigner_jac_vec(
    diode: *const Diode,
    t: f64,
    y: *const f64,
    v: *const f64,
    out: *mut f64,
) -> c_int {
    unsafe {
        map(diode, [("y", y), ("v", v)], ("out", out), |diode, [y, v], out| {
            diode.jac_vec(t, y, v, out);
            Ok(())
        })
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn wigner_norm(diode: *const Diode, y: *const f64, norm: *mut f64) -> c_int {
    unsafe { observe(diode, y, ("norm", norm), Wigner::norm) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn wigner_current(diode: *const Diode, y: *const f64, current_a_cm2: *mut f64) -> c_int {
    unsafe { observe(diode, y, ("current_a_cm2", current_a_cm2), Wigner::mean_current_a_cm2) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn wigner_part_count(diode: *const Diode) -> usize {
    or(0, || Ok(unsafe { shared("diode", diode) }?.part_count()))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn wigner_part_name(diode: *const Diode, part: usize) -> *const c_char {
    or(null(), || Ok(unsafe { shared("diode", diode) }?.part_name(part)?.as_ptr()))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn wigner_apply_part(
    diode: *const Diode,
    part: usize,
    t: f64,
    y: *const f64,
    x: *const f64,
    out: *mut f64,
) -> c_int {
    unsafe { map(diode, [("y", y), ("x", x)], ("out", out), |diode, [y, x], out| diode.apply_part(part, t, y, x, out)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn wigner_source_of_part(
    diode: *const Diode,
    part: usize,
    t: f64,
    y: *const f64,
    out: *mut f64,
) -> c_int {
    unsafe { map(diode, [("y", y)], ("out", out), |diode, [y], out| diode.source_of_part(part, t, y, out)) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn wigner_solve_part(
    diode: *const Diode,
    part: usize,
    t: f64,
    y: *const f64,
    a: f64,
    x: *const f64,
    out: *mut f64,
) -> c_int {
    unsafe {
        map(diode, [("y", y), ("x", x)], ("out", out), |diode, [y, x], out| diode.solve_part(part, t, y, a, x, out))
    }
}

/// From some states to one. Each pointer comes with its name in the header.
unsafe fn map<const N: usize>(
    diode: *const Diode,
    inputs: [(&str, *const f64); N],
    out: (&str, *mut f64),
    job: impl FnOnce(&OnArrays, [&[f64]; N], &mut [f64]) -> Result<()> + Send,
) -> c_int {
    status(|| unsafe {
        let diode = shared("diode", diode)?;
        with_arrays(diode.system().unknowns(), inputs, out, |inputs, out| diode.work(|arrays| job(arrays, inputs, out)))
    })
}

/// From a state to a number.
unsafe fn observe(
    diode: *const Diode,
    y: *const f64,
    (name, out): (&str, *mut f64),
    observable: fn(&Wigner, &[f64]) -> f64,
) -> c_int {
    status(|| unsafe {
        let diode = shared("diode", diode)?;
        let y = input("y", y, diode.system().unknowns())?;
        write(name, out, diode.work(|arrays| arrays.observe(y, observable)))
    })
}

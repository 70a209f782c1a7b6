//! What crosses from C: pointers, which are checked, and failures, which become a status and a message.

use std::borrow::Cow;
use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_int};
use std::panic::{AssertUnwindSafe, catch_unwind};

use wigner_testbed::{Error, Result};

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
}

pub fn last_message() -> *const c_char {
    MESSAGE.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// The result of `call`, or `failure` after an error or a panic, whose message is kept.
pub fn or<T>(failure: T, call: impl FnOnce() -> Result<T>) -> T {
    let message = match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(result)) => return result,
        Ok(Err(error)) => error.to_string(),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            format!("internal error: {}", text.unwrap_or("a panic"))
        }
    };
    // A thread that is ending has no place left for it.
    let _ = MESSAGE.try_with(|kept| kept.replace(CString::new(message.replace('\0', "")).unwrap_or_default()));
    failure
}

pub fn status(call: impl FnOnce() -> Result<()>) -> c_int {
    or(1, || call().map(|()| 0))
}

fn check<T>(name: &str, pointer: *const T) -> Result<()> {
    match () {
        () if pointer.is_null() => Err(Error::Input(format!("`{name}` is a null pointer"))),
        () if !pointer.is_aligned() => Err(Error::Input(format!("`{name}` is not aligned"))),
        () => Ok(()),
    }
}

/// # Safety
/// Unless it is null, the pointer must lead to a value that outlives the result.
pub unsafe fn shared<'a, T>(name: &str, pointer: *const T) -> Result<&'a T> {
    // SAFETY: the caller vouches for all that is not checked.
    check(name, pointer).map(|()| unsafe { &*pointer })
}

/// # Safety
/// Unless it is null, the pointer must lead to a string with a zero at its end.
pub unsafe fn text<'a>(name: &str, pointer: *const c_char) -> Result<&'a str> {
    // SAFETY: the caller vouches for all that is not checked.
    let text = check(name, pointer).map(|()| unsafe { CStr::from_ptr(pointer) })?;
    text.to_str().map_err(|_| Error::Input(format!("`{name}` is not UTF-8")))
}

/// # Safety
/// Unless it is null, the pointer must lead to room for a `T`.
pub unsafe fn write<T>(name: &str, pointer: *mut T, value: T) -> Result<()> {
    // SAFETY: the caller vouches for all that is not checked.
    check(name, pointer).map(|()| unsafe { pointer.write(value) })
}

/// # Safety
/// Unless it is null, the pointer must lead to `len` values that nothing changes while the result lives.
pub unsafe fn input<'a>(name: &str, pointer: *const f64, len: usize) -> Result<&'a [f64]> {
    // SAFETY: the caller vouches for all that is not checked.
    check(name, pointer).map(|()| unsafe { std::slice::from_raw_parts(pointer, len) })
}

/// Calls `job` with arrays of `len` values. An input that overlaps the output is copied first.
///
/// # Safety
/// Each pointer that is not null must lead to `len` values, which no other thread changes during the call.
pub unsafe fn with_arrays<const N: usize>(
    len: usize,
    inputs: [(&str, *const f64); N],
    (name, out): (&str, *mut f64),
    job: impl FnOnce([&[f64]; N], &mut [f64]) -> Result<()>,
) -> Result<()> {
    let mut arrays = [const { Cow::Borrowed(&[] as &[f64]) }; N];
    for (array, (name, pointer)) in arrays.iter_mut().zip(inputs) {
        // SAFETY: the caller vouches for the values, and those that the output changes are borrowed only to be copied.
        let values = unsafe { input(name, pointer, len) }?;
        let overlaps = pointer.addr().abs_diff(out.addr()) < size_of_val(values);
        *array = if overlaps { Cow::Owned(values.to_vec()) } else { Cow::Borrowed(values) };
    }
    check(name, out)?;
    // SAFETY: the caller vouches for the room, and no input that is still borrowed lies in it.
    job(arrays.each_ref().map(|array| &**array), unsafe { std::slice::from_raw_parts_mut(out, len) })
}

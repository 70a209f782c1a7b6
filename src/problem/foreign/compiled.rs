//! Calls of a user's compiled function, from a shared library or from Python.

use std::ffi::c_int;
use std::mem::transmute;
use std::sync::{Arc, Mutex, PoisonError};

use wigner_integrators::internal::intern;

use super::watch::Callee;

type Pointer = *mut f64;

/// A NaN that no arithmetic makes, with which a result is filled before the call.
pub(super) const UNWRITTEN: f64 = f64::from_bits(0x7ff8_0000_0b1a_0000);

/// The most pointers that a function takes: two numbers, two inputs, its output and the size.
const MOST_ARGUMENTS: usize = 6;

/// Lets one thread at a time into code that may have static storage. It holds the copies that the code is given.
#[derive(Clone, Default)]
pub(super) struct Gate(Arc<Mutex<Vec<f64>>>);

impl Gate {
    /// Runs `work` alone, with pointers to copies of these vectors, so that the user's code may change them.
    pub fn pass<T, const N: usize>(
        &self,
        callee: Callee,
        vectors: &[&[f64]],
        work: impl FnOnce([Pointer; N]) -> T,
    ) -> T {
        // The wait counts as part of the call, since the thread that is inside may never come out.
        callee.guarded(|| {
            let mut copies = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            copies.clear();
            vectors.iter().for_each(|vector| copies.extend_from_slice(vector));
            let (mut pointers, mut next) = ([std::ptr::null_mut(); N], copies.as_mut_ptr());
            for (pointer, vector) in pointers.iter_mut().zip(vectors) {
                (*pointer, next) = (next, next.wrapping_add(vector.len()));
            }
            work(pointers)
        })
    }
}

/// A call that has left no result.
#[derive(Debug, thiserror::Error)]
pub enum BadCall {
    #[error("{0} returned {1}")]
    Status(&'static str, c_int),
    #[error("{0} did not write the value {1} of its result")]
    Unwritten(&'static str, usize),
}

/// Refuses a result that still holds a value as [`UNWRITTEN`], or one that was computed from that.
pub(super) fn check_written(name: &'static str, out: &[f64]) -> Result<(), BadCall> {
    // Without an early exit, the common case is vectorised.
    if !out.iter().fold(false, |any, &value| any | is_unwritten(value)) {
        return Ok(());
    }
    Err(BadCall::Unwritten(name, out.iter().take_while(|&&value| !is_unwritten(value)).count() + 1))
}

pub(super) fn is_unwritten(value: f64) -> bool {
    value.to_bits() == UNWRITTEN.to_bits()
}

/// A function of up to two numbers, then up to two input vectors, then its output, and last an integer.
#[derive(Clone)]
pub struct Compiled {
    pub(super) name: &'static str,
    callee: Callee,
    address: usize,
    returns_status: bool,
    /// The size of a state, or 0 for a null pointer. A function that declares no such argument never sees it.
    last_argument: usize,
    /// Whether the numbers are passed by reference too, as to plain Fortran.
    pub(super) by_reference: bool,
    gate: Gate,
}

impl Compiled {
    /// A C function, which may return an `int` that is 0 on success.
    ///
    /// # Safety
    /// The function must outlive this, take the arguments of each call that is made, and stay within their lengths.
    pub unsafe fn new(name: &str, callee: Callee, address: usize, returns_status: bool, last_argument: usize) -> Self {
        Self {
            name: intern(name),
            callee,
            address,
            returns_status,
            last_argument,
            by_reference: false,
            gate: Gate::default(),
        }
    }

    /// As a function of the library that has this gate.
    pub(super) fn behind(self, gate: &Gate, by_reference: bool) -> Self {
        Self { by_reference, gate: gate.clone(), ..self }
    }

    /// The function must write every value of `out`.
    pub fn call(&self, numbers: &[f64], inputs: &[&[f64]], out: &mut [f64]) -> Result<(), BadCall> {
        out.fill(UNWRITTEN);
        self.call_over(numbers, inputs, out).inspect_err(|_| out.fill(f64::NAN))?;
        check_written(self.name, out)
    }

    /// As [`call`](Self::call), but `out` keeps what the function does not write. An empty one is not passed.
    pub(super) fn call_over(&self, numbers: &[f64], inputs: &[&[f64]], out: &mut [f64]) -> Result<(), BadCall> {
        let status: c_int = self.invoke(numbers, inputs, out);
        if self.returns_status && status != 0 { Err(BadCall::Status(self.name, status)) } else { Ok(()) }
    }

    /// Calls a function that returns a `double`.
    pub fn value(&self, numbers: &[f64], inputs: &[&[f64]]) -> f64 {
        self.invoke(numbers, inputs, &mut [])
    }

    fn invoke<R>(&self, numbers: &[f64], inputs: &[&[f64]], out: &mut [f64]) -> R {
        macro_rules! call {
            ($($argument:ident: $kind:ty),*) => {
                // SAFETY: the caller of `new` vouches for the signature and the lengths. The C conventions let a callee
                // ignore its last arguments, and a caller a result in a register.
                unsafe { transmute::<usize, unsafe extern "C" fn($($kind),*) -> R>(self.address)($($argument),*) }
            };
        }
        let (count, last) = (inputs.len() + usize::from(!out.is_empty()), self.last_argument);
        self.gate.pass(self.callee, inputs, |mut vectors: [Pointer; 3]| {
            vectors[inputs.len()] = out.as_mut_ptr();
            if self.by_reference {
                // On a little-endian machine this reads the same as an integer of 32 bits.
                let (mut copies, mut size) = ([0.0; 2], last as i64);
                copies[..numbers.len()].copy_from_slice(numbers);
                let mut all = (copies.iter_mut().take(numbers.len()).map(std::ptr::from_mut))
                    .chain(vectors.into_iter().take(count))
                    .chain([(&raw mut size).cast()]);
                let [a, b, c, d, e, f] = [(); MOST_ARGUMENTS].map(|()| all.next().unwrap_or_default());
                return call!(a: Pointer, b: Pointer, c: Pointer, d: Pointer, e: Pointer, f: Pointer);
            }
            match (numbers, &vectors[..count]) {
                (&[], &[x, y]) => call!(x: Pointer, y: Pointer, last: usize),
                (&[t], &[x]) => call!(t: f64, x: Pointer, last: usize),
                (&[t], &[x, y]) => call!(t: f64, x: Pointer, y: Pointer, last: usize),
                (&[t], &[x, y, z]) => call!(t: f64, x: Pointer, y: Pointer, z: Pointer, last: usize),
                (&[t, a], &[x]) => call!(t: f64, a: f64, x: Pointer, last: usize),
                (&[t, a], &[x, y, z]) => call!(t: f64, a: f64, x: Pointer, y: Pointer, z: Pointer, last: usize),
                _ => unreachable!("no function of a problem takes these arguments"),
            }
        })
    }
}

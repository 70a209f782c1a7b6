//! Every update and reduction of state vectors.
//!
//! Long vectors are spread over the threads of the current rayon pool. Sums run over fixed chunks in a fixed tree,
//! so every result is bit-identical on any number of threads. The slices of one call must have equal lengths.
//!
//! # Under MPI
//!
//! Only the program `wigner`, started by an MPI launcher, spreads a state over processes. There [`dot`], [`dots`],
//! [`norm`], [`max_abs`] and [`error_norm`] are collectives on the command's thread: they take their arguments for this
//! process's share of a state, and wait for all others. In any other program they never communicate.

pub(crate) mod arch;
mod fused;
pub(crate) mod local;
mod map;
mod reduce;
pub(crate) mod spread;
mod storage;
pub(crate) mod threads;
pub(crate) mod update;

pub(crate) use fused::{Piece, pass, sweep};
pub(crate) use map::{accumulate, map};
pub(crate) use reduce::reduce;
pub use reduce::{dot, dots, error_norm, max_abs, norm};
pub use storage::Vector;
pub use update::{Term, combine, copy, update};
#[doc(hidden)] // For the tests of the instruction sets and of the threads.
pub use {arch::arch, threads::threads_for};

/// Runs `body` with the vector instructions in use.
///
/// The bound makes the closure a plain `FnOnce`. Any other is called through a shim that lacks the instructions.
#[inline(always)]
fn vectorize<R>(body: impl FnOnce() -> R) -> R {
    arch().dispatch(body)
}

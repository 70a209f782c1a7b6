//! Every update and reduction of state vectors.
//!
//! Long vectors are spread over the threads of the current rayon pool. Sums run over fixed chunks in a fixed tree,
//! so every result is bit-identical on any number of threads. The slices of one call must have equal lengths.

mod arch;
#[doc(hidden)]
pub mod local;
mod map;
mod reduce;
#[doc(hidden)]
pub mod spread;
mod storage;
mod threads;
mod update;

#[doc(hidden)]
pub use arch::{arch, choose_arch};
pub(crate) use map::{accumulate, map};
pub(crate) use reduce::reduce;
pub use reduce::{dot, dots, error_norm, max_abs, norm};
pub use storage::Vector;
#[doc(hidden)] // For the model's kernels.
pub use threads::{for_each_piece, threads_for};
#[doc(hidden)]
pub use update::update_piece;
pub use update::{Term, combine, copy, update};

/// Runs `body` with the vector instructions in use.
///
/// The bound makes the closure a plain `FnOnce`. Any other is called through a shim that lacks the instructions.
#[inline(always)]
fn vectorize<R>(body: impl FnOnce() -> R) -> R {
    arch().dispatch(body)
}

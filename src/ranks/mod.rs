//! The processes that share a diode's shells under an MPI launcher.
//!
//! Every rank runs the same command and takes the same decisions. Rank 0, the lead, alone prints and touches the output.
//! A function here that communicates must be called by all ranks in the same order, from the command's own thread. In
//! one process each does the obvious thing, and sends nothing.
//!
//! Each rank stores its own block of shells. Fields over r and z, and Poisson's equation, are whole on every rank.
//!
//! - **Bits.** A sum keeps the tree of one process, and whatever goes from shell to shell keeps its order. faer's
//!   products depend on the columns beside them, so the preconditioner pads a rank's columns with zeros.
//! - **Collectives.** Beside the commands that `api` lists, the import of a state, the memory check and the test for a
//!   cancellation are collectives. Where `steady` or `sweep` chooses its own grid, rank 0 works alone.
//! - **Sums.** On the command's thread, `dot`, `dots`, `norm`, `max_abs`, `error_norm` and the fused passes of `vector`
//!   take their argument for a state, and wait for all ranks. For any other vector use `internal::local`.
//! - **Decisions.** Whatever depends on a clock, a signal, free memory or a file goes through `any`, `longest` or
//!   `on_lead`. So does any error after which a rank communicates again (`together`). A rank that fails alone goes
//!   straight to `lifetime`, which ends the others.
//! - **Threads.** No parallel closure communicates.

mod collectives;
mod files;
mod launcher;
mod lifetime;
mod link;
#[cfg(feature = "mpi")]
mod rsmpi;
mod shells;
#[cfg(all(test, feature = "mpi"))]
mod tests;

use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use wigner_integrators::internal::spread::{self, Spread};

pub(crate) use self::collectives::{any, check_same, largest, longest, meet, on_lead, share, together};
pub(crate) use self::files::{Pieces, collect, keeps, open};
pub(crate) use self::launcher::refuse_copies;
pub(crate) use self::lifetime::{leave_to_lead, run};
use self::link::Link;
pub(crate) use self::shells::{Side, broadcast, exchange, gather_rows, receive_from, send_to, spread_shells};

#[derive(Clone, Copy)]
struct Team {
    link: &'static dyn Link,
    rank: usize,
    count: usize,
    /// The ranks that share this one's memory, and its cores. It counts itself.
    on_machine: usize,
    on_cores: usize,
    /// The shells of a state, and the values of one in a file.
    state_shape: [usize; 2],
}

thread_local!(static TEAM: Cell<Option<Team>> = const { Cell::new(None) });

static IS_LEAD: AtomicBool = AtomicBool::new(true);

pub(crate) fn is_lead() -> bool {
    IS_LEAD.load(Ordering::Relaxed)
}

pub(crate) fn rank() -> usize {
    TEAM.get().map_or(0, |team| team.rank)
}

pub(crate) fn count() -> usize {
    TEAM.get().map_or(1, |team| team.count)
}

/// The ranks that share this machine's memory.
pub(crate) fn on_machine() -> usize {
    TEAM.get().map_or(1, |team| team.on_machine)
}

/// This rank's share of the cores that it may use, if there are other ranks.
pub(crate) fn fair_threads() -> Option<usize> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    TEAM.get().map(|team| (cores / team.on_cores).max(1))
}

/// This rank's block of so many items.
pub(crate) fn own(items: usize) -> Range<usize> {
    block(rank(), items)
}

/// The places of this rank's values in a state's file of this shape. Each rank has a block of the first axis.
pub(crate) fn own_places(shape: &[usize]) -> Range<usize> {
    let (&rows, row_shape) = shape.split_first().unwrap_or((&1, &[]));
    let (own, row_len) = (own(rows), row_shape.iter().product::<usize>());
    own.start * row_len..own.end * row_len
}

/// The block of any rank. The lead has the shortest, since it also writes the files.
pub(crate) fn block(rank: usize, items: usize) -> Range<usize> {
    let start = |rank: usize| (rank as u128 * items as u128 / count() as u128) as usize;
    start(rank)..start(rank + 1)
}

/// Where each rank's block starts and where the last ends, with `len` values for an item.
fn bounds(items: usize, len: usize) -> Vec<usize> {
    (0..=count()).map(|rank| block(rank, items).start * len).collect()
}

/// Runs a job as if there were no other ranks.
fn alone<T>(job: impl FnOnce() -> T) -> T {
    struct Restore(Option<Team>, Option<&'static Spread>);
    impl Drop for Restore {
        fn drop(&mut self) {
            TEAM.set(self.0);
            spread::replace(self.1);
        }
    }
    let _restore = Restore(TEAM.take(), spread::replace(None));
    job()
}

//! The memory that a job needs, estimated before anything is allocated.

use crate::memory::available_bytes;
use crate::model::{Grid, Wigner};
use crate::{Error, Result, ranks};

/// The program itself, its thread stacks and its plots.
const OVERHEAD_BYTES: u64 = 32 << 20;

/// Refuses a job that would not fit in the memory that is available now.
///
/// `states` is the largest number of states held at once: the method's `Info::work_vectors` and the caller's own.
/// `own_preconditioner` says whether the model's preconditioner will be built.
pub(crate) fn check_memory(grid: &Grid, states: usize, own_preconditioner: bool) -> Result<()> {
    ranks::together(check_own_memory(grid, states, own_preconditioner))
}

fn check_own_memory(grid: &Grid, states: usize, own_preconditioner: bool) -> Result<()> {
    let needed = bytes_needed(grid, states, own_preconditioner);
    let available = available_bytes().unwrap_or(isize::MAX as u64);
    if needed.is_some_and(|needed| needed <= available) {
        return Ok(());
    }
    let Grid { nz, nkz, nr, nkr, .. } = grid;
    let place = if ranks::count() > 1 { format!(" on rank {}", ranks::rank()) } else { String::new() };
    Err(Error::Input(format!(
        "the grid {nz} × {nkz} × {nr} × {nkr} needs {} of memory{place} for {states} states and the model, but {} is \
         available; lower grid.nz, nkz, nr or nkr",
        needed.map_or_else(|| format!("over {}", size(u64::MAX)), |needed| format!("about {}", size(needed))),
        size(available)
    )))
}

fn bytes_needed(grid: &Grid, states: usize, own_preconditioner: bool) -> Option<u64> {
    // The whole state comes first, since a grid that overflows it cannot be shared out either.
    let shell = Wigner::state_bytes(grid)? / grid.nr as u64;
    let states = (shell * ranks::own(grid.nr).len() as u64).checked_mul(states as u64)?;
    states.checked_add(Wigner::bytes_needed(grid, own_preconditioner)?)?.checked_add(OVERHEAD_BYTES)
}

fn size(bytes: u64) -> String {
    let units = [(1e18, "EB"), (1e15, "PB"), (1e12, "TB"), (1e9, "GB")];
    let (unit, name) = units.into_iter().find(|(unit, _)| bytes as f64 >= *unit).unwrap_or((1e6, "MB"));
    format!("{:.1} {name}", bytes as f64 / unit)
}

//! The memory that a grid needs.

use crate::diode::model::{Grid, Wigner};
use crate::memory::Footprint;
use crate::ranks;

/// `states` is the largest number of states held at once: the method's `Info::work_vectors` and the caller's own.
/// `own_preconditioner` says whether the model's preconditioner will be built.
pub(crate) fn footprint(grid: &Grid, states: usize, own_preconditioner: bool) -> Footprint {
    Footprint {
        bytes: bytes_needed(grid, states, own_preconditioner),
        subject: format!("the grid {grid}"),
        purpose: format!("{states} states and the model"),
        remedy: "lower grid.nz, nkz, nr or nkr",
    }
}

/// Refuses a grid whose [`footprint`] is more than the memory that is available now.
pub(crate) fn check_memory(grid: &Grid, states: usize, own_preconditioner: bool) -> crate::Result<()> {
    footprint(grid, states, own_preconditioner).check()
}

fn bytes_needed(grid: &Grid, states: usize, own_preconditioner: bool) -> Option<u64> {
    // The whole state comes first, since a grid that overflows it cannot be shared out either.
    let shell = Wigner::state_bytes(grid)? / grid.nr as u64;
    let states = (shell * ranks::own(grid.nr).len() as u64).checked_mul(states as u64)?;
    states.checked_add(Wigner::bytes_needed(grid, own_preconditioner)?)
}

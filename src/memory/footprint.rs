//! The memory that a job needs, estimated before anything is allocated.

use super::available_bytes;
use crate::{Error, Result, ranks};

/// The program itself, its thread stacks and its plots.
const OVERHEAD_BYTES: u64 = 32 << 20;
/// Asking the system takes a millisecond, which a job of fewer bytes than this is not worth.
const NEGLIGIBLE_BYTES: u64 = 4 << 20;

/// What a job would hold on this rank.
pub(crate) struct Footprint {
    /// None if the count overflows.
    pub bytes: Option<u64>,
    /// What needs them, as in "the grid 96 × 96 × 2 × 2".
    pub subject: String,
    /// What for, as in "12 states and the model".
    pub purpose: String,
    pub remedy: &'static str,
}

impl Footprint {
    /// Refuses a job that would not fit in the memory that is available now. Under MPI, this is a collective.
    pub fn check(self) -> Result<()> {
        ranks::together(self.check_this_rank())
    }

    fn check_this_rank(self) -> Result<()> {
        let Self { bytes, subject, purpose, remedy } = self;
        if bytes.is_some_and(|bytes| bytes < NEGLIGIBLE_BYTES) {
            return Ok(());
        }
        let needed = bytes.and_then(|bytes| bytes.checked_add(OVERHEAD_BYTES));
        let available = available_bytes().unwrap_or(isize::MAX as u64);
        if needed.is_some_and(|needed| needed <= available) {
            return Ok(());
        }
        let place = if ranks::count() > 1 { format!(" on rank {}", ranks::rank()) } else { String::new() };
        Err(Error::Input(format!(
            "{subject} needs {} of memory{place} for {purpose}, but {} is available; {remedy}",
            needed.map_or_else(|| format!("over {}", size(u64::MAX)), |needed| format!("about {}", size(needed))),
            size(available)
        )))
    }
}

fn size(bytes: u64) -> String {
    let units = [(1e18, "EB"), (1e15, "PB"), (1e12, "TB"), (1e9, "GB")];
    let (unit, name) = units.into_iter().find(|(unit, _)| bytes as f64 >= *unit).unwrap_or((1e6, "MB"));
    format!("{:.1} {name}", bytes as f64 / unit)
}

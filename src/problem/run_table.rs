//! The table `[run]`, which case files and problem files share whatever their unit of time.

use std::ops::RangeInclusive;

use wigner_integrators::internal::document::{Result, Section};

use super::limits::{MAX_SNAPSHOTS, MAX_TIME};
pub(crate) use crate::store::run_table::{END, KEYS, SNAPSHOTS};

/// The end time and the snapshots of a document whose problem starts at t = 0.
pub(crate) fn read(root: &Section) -> Result<(f64, Vec<f64>)> {
    let table = root.required("run")?.table(KEYS)?;
    Ok((table.required(END)?.number(0.0..=MAX_TIME)?, snapshots(&table, 0.0..=MAX_TIME)?))
}

pub(super) fn snapshots(run: &Section, range: RangeInclusive<f64>) -> Result<Vec<f64>> {
    let Some(field) = run.optional(SNAPSHOTS) else { return Ok(Vec::new()) };
    let times = field.numbers(range)?;
    if times.len() > MAX_SNAPSHOTS {
        return Err(field.error(format_args!("must hold at most {MAX_SNAPSHOTS} times, but holds {}", times.len())));
    }
    Ok(times)
}

pub(crate) fn write(t_end: f64, snapshots: &[f64]) -> String {
    let snapshots = if snapshots.is_empty() { String::new() } else { format!("{SNAPSHOTS} = {snapshots:?}\n") };
    format!("[run]\n{END} = {t_end:?}\n{snapshots}")
}

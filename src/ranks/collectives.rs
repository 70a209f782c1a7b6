//! Decisions and outcomes that every rank must share.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use bytemuck::Pod;

use super::{TEAM, alone, count, gather_rows, rank};
use crate::{Error, Result};

/// The value that each rank gives.
fn each(value: f64) -> Vec<f64> {
    let mut values = vec![value; count()];
    gather_rows(&mut values, 1);
    values
}

pub(crate) fn largest(value: f64) -> f64 {
    if count() == 1 { value } else { each(value).into_iter().fold(f64::NEG_INFINITY, f64::max) }
}

pub(crate) fn longest(time: Duration) -> Duration {
    Duration::from_nanos(largest(time.as_nanos() as f64) as u64)
}

/// Whether it holds on any rank.
pub(crate) fn any(condition: bool) -> bool {
    largest(condition.into()) > 0.0
}

/// Waits until every rank has come this far.
pub(crate) fn meet() {
    any(false);
}

/// The values that the rank `root` gives.
pub(crate) fn share<T: Pod>(root: usize, mut values: Vec<T>) -> Vec<T> {
    if let Some(team) = TEAM.get() {
        let mut len = values.len().to_le_bytes();
        team.link.broadcast(root, &mut len);
        values.resize(usize::from_le_bytes(len), T::zeroed());
        team.link.broadcast(root, bytemuck::cast_slice_mut(&mut values));
    }
    values
}

/// Makes the error of the first rank that has one the error of all.
///
/// Any error that is followed by more communication must pass through here, or the ranks would fall out of step.
pub(crate) fn together<T>(outcome: Result<T>) -> Result<T> {
    if count() == 1 {
        return outcome;
    }
    let statuses = each(outcome.as_ref().map_or_else(Error::exit_status, |_| 0).into());
    let Some(first) = statuses.iter().position(|&status| status != 0.0) else { return outcome };
    let cause = share(first, outcome.err().map(|error| error.to_string()).unwrap_or_default().into_bytes());
    Err(Error::with_exit_status(statuses[first] as u8, String::from_utf8_lossy(&cause).into_owned()))
}

/// Runs a job on the lead alone. The others get its error, or else the default value.
pub(crate) fn on_lead<T: Default>(job: impl FnOnce() -> Result<T>) -> Result<T> {
    together(if rank() == 0 { alone(job) } else { Ok(T::default()) })
}

/// How many ranks give the same as this one.
pub(super) fn ranks_with(property: impl Hash) -> usize {
    let mut hasher = DefaultHasher::new();
    property.hash(&mut hasher);
    let own = (hasher.finish() >> 11) as f64;
    each(own).into_iter().filter(|&other| other == own).count()
}

/// Refuses to go on if the ranks differ in this.
pub(crate) fn check_same(what: &str, value: impl Hash) -> Result<()> {
    if count() == 1 || ranks_with(value) == count() {
        return Ok(());
    }
    Err(Error::Input(format!("the ranks differ in {what}")))
}

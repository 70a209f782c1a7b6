//! The limits of a job on any problem, each far above real use.

use crate::text::brief;
use crate::{Error, Result};

pub(crate) const MAX_THREADS: usize = 1024;
pub(crate) const MAX_SNAPSHOTS: usize = 10_000;
/// The most rows of `series.csv`.
pub(crate) const MAX_SAMPLES: usize = 1_000_000;
/// The latest end time and the longest step that a case or a flag may give.
pub(crate) const MAX_TIME: f64 = 1e15;
/// The most steps of one run.
pub(crate) const MAX_STEPS: f64 = wigner_integrators::Settings::MAX_STEPS as f64;
/// A tighter tolerance would be lost in rounding.
pub(crate) const MIN_TOLERANCE: f64 = 1e-14;

/// Refuses a fixed step that is not positive, or that cuts this span into more steps than the limit.
pub(crate) fn check_step(span: f64, dt: f64) -> Result<()> {
    let steps = span / dt;
    let cause = if !(dt > 0.0 && dt.is_finite()) {
        format!("--dt must be positive and finite, not {}", brief(dt))
    } else if steps > MAX_STEPS {
        format!("--dt {} needs {steps:.1e} steps to reach {}, over the limit of {MAX_STEPS:e}", brief(dt), brief(span))
    } else {
        return Ok(());
    };
    Err(Error::Input(cause))
}

pub(crate) fn check_tolerance(tol: f64) -> Result<()> {
    if (MIN_TOLERANCE..=1.0).contains(&tol) {
        return Ok(());
    }
    Err(Error::Input(format!("--tol {tol:e} must be from {MIN_TOLERANCE:e} to 1")))
}

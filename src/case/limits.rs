//! The limits of a job, each far above real use.

pub(crate) use super::memory::check_memory;

/// Of `nz`, `nkz` and `stride`.
pub(crate) const MAX_AXIAL_POINTS: usize = 8192;
/// Of `nr` and `nkr`.
pub(crate) const MAX_RADIAL_POINTS: usize = 1024;
pub(crate) const MAX_LAYERS: usize = 10_000;
pub(crate) const MAX_THREADS: usize = 1024;
pub(crate) const MAX_SNAPSHOTS: usize = 10_000;
/// Of the rows of `series.csv`.
pub(crate) const MAX_SAMPLES: usize = 1_000_000;
/// Of one sweep, both directions together.
pub(crate) const MAX_BIAS_POINTS: usize = 100_000;
pub(crate) const MAX_BIAS_V: f64 = 100.0;
pub(crate) const MAX_ABSORBER_PER_FS: f64 = 1e6;
/// Of an end time or a step, in fs or in a standard problem's own unit.
pub(crate) const MAX_TIME: f64 = 1e15;
/// Of one run.
pub(crate) const MAX_STEPS: f64 = wigner_integrators::Settings::MAX_STEPS as f64;
/// A tighter tolerance would be lost in rounding.
pub(crate) const MIN_TOLERANCE: f64 = 1e-14;

/// Refuses a fixed step that cuts this span into more steps than the limit.
pub(crate) fn check_steps(span: f64, dt: f64) -> crate::Result<()> {
    let steps = span / dt;
    if steps > MAX_STEPS {
        let [span, dt] = [span, dt].map(super::brief);
        return Err(crate::Error::Input(format!(
            "--dt {dt} needs {steps:.1e} steps to reach {span}, over the limit of {MAX_STEPS:e}"
        )));
    }
    Ok(())
}

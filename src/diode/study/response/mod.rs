//! How a steady state responds to small changes: whether they grow, and the current that a change of bias drives.

mod admittance;
mod arnoldi;
mod stability;

pub use admittance::Admittance;
pub(crate) use admittance::admittances;
pub(crate) use stability::{LEAST_GROWTH, growth_per_fs};

use crate::diode::case::Case;
use crate::diode::model::{Wall, Wigner};
use crate::{Result, ranks};

/// Runs a job on the smallest system that responds as this one does to changes that are even over the shells.
///
/// For a mesa that is one shell with two kr, which the lead holds alone.
fn on_smallest_system(
    case: &Case,
    system: &Wigner,
    f: &[f64],
    job: impl FnOnce(&Wigner, &[f64]) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    if case.device.wall == Wall::Slab {
        return job(system, f);
    }
    let sums = system.sums_over_kr(f);
    let values = ranks::on_lead(|| {
        let (system, f) = system.on_one_shell(&case.device, &case.physics, &sums)?;
        job(&system, &f)
    })?;
    Ok(ranks::share(0, values))
}

//! Four commands for a problem that you have built, with no observer and a folder for their files.

use std::path::Path;

use wigner_integrators::Method;

use super::Context;
use super::commands::analysis;
use crate::{Design, Designed, Orders, Problem, Race, Result, Results, Spectrum};

/// Races the methods on a problem, and writes the CSV files, the plots and `report.html` in the folder `out`.
///
/// The methods use the threads of the current rayon pool.
///
/// ```
/// use wigner_testbed::{Problem, Race, compare};
///
/// # let out = tempfile::tempdir().unwrap();
/// let mut race = Race::default();
/// race.accuracy = 1e-5;
/// race.methods.retain(|method| method.info().explicit);
/// let results = compare(&Problem::standard("forced")?, &race, &out)?;
/// println!("{results}");
/// assert_eq!(results.heats[0].standings[0].rank, Some(1));
/// # Ok::<(), wigner_testbed::Error>(())
/// ```
pub fn compare(problem: &Problem, race: &Race, out: impl AsRef<Path>) -> Result<Results> {
    Ok(super::compare(problem, race, &Context::in_folder(out.as_ref()))?.results)
}

/// Measures each method's order from the problem's first start, and writes `order.csv` and its plot in `out`.
pub fn order(problem: &Problem, methods: &[Box<dyn Method>], out: impl AsRef<Path>) -> Result<Orders> {
    Ok(super::order(problem, methods, None, &Context::in_folder(out.as_ref()))?.results)
}

/// Finds the Jacobian's outer eigenvalues at the problem's first start, and the steps that they allow the explicit
/// ones among the methods. Writes `spectrum.csv`, `stability.csv` and the plot in `out`.
pub fn spectrum(problem: &Problem, methods: &[Box<dyn Method>], out: impl AsRef<Path>) -> Result<Spectrum> {
    Ok(analysis::spectrum_of_any(problem.into(), methods, &Context::in_folder(out.as_ref()))?.results)
}

/// Designs a Runge-Kutta method for the problem's spectrum and runs, and writes `method.toml` and its analysis in `out`.
pub fn design(problem: &Problem, design: &Design, out: impl AsRef<Path>) -> Result<Designed> {
    Ok(super::design(problem, design, &Context::in_folder(out.as_ref()))?.results)
}

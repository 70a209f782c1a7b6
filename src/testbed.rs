//! The commands `compare`, `order`, `spectrum` and `design` as functions, for your own methods and systems.

use std::path::Path;

use wigner_integrators::Method;

use crate::store::{OutDir, Provenance};
use crate::study::Watch;
use crate::study::compare::check_methods;
use crate::{Design, Designed, Orders, Problem, Race, Result, Results, Spectrum, jobs};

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
    problem.check()?;
    race.check(problem.span(), problem.device().is_some())?;
    in_folder(problem, out.as_ref(), |out| jobs::compare(problem, race, out, Watch::NONE))
}

/// Measures each method's order from the problem's first start, and writes `order.csv` and its plot in `out`.
pub fn order(problem: &Problem, methods: &[Box<dyn Method>], out: impl AsRef<Path>) -> Result<Orders> {
    check_methods(methods)?;
    in_folder(problem, out.as_ref(), |out| jobs::order(problem, methods, None, out, Watch::NONE))
}

/// Finds the Jacobian's outer eigenvalues at the problem's first start, and the steps that they allow the explicit
/// ones among the methods. Writes `spectrum.csv`, `stability.csv` and the plot in `out`.
pub fn spectrum(problem: &Problem, methods: &[Box<dyn Method>], out: impl AsRef<Path>) -> Result<Spectrum> {
    check_methods(methods)?;
    in_folder(problem, out.as_ref(), |out| jobs::spectrum(problem, methods, out, Watch::NONE))
}

/// Designs a Runge-Kutta method for the problem's spectrum and runs, and writes `method.toml` and its analysis in `out`.
pub fn design(problem: &Problem, design: &Design, out: impl AsRef<Path>) -> Result<Designed> {
    design.check()?;
    design.check_parts(problem)?;
    in_folder(problem, out.as_ref(), |out| jobs::design(problem, design, out, Watch::NONE))
}

fn in_folder<T>(problem: &Problem, folder: &Path, job: impl FnOnce(&OutDir) -> Result<T>) -> Result<T> {
    problem.check()?;
    let out = OutDir::create(Some(folder), "", &[])?;
    Provenance::here(problem.name()).record(out.path(), &problem.description(), || job(&out))
}

//! The commands `compare`, `order` and `spectrum` as functions, for your own methods and systems.

use std::path::Path;

use crate::store::{OutDir, Provenance};
use crate::study::Watch;
use crate::{Problem, Race, Result, Results, report};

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
    race.check(problem.t_end())?;
    in_folder(problem, out.as_ref(), |out| report::compare::write(problem, race, out, Watch::NONE))
}

fn in_folder<T>(problem: &Problem, folder: &Path, job: impl FnOnce(&OutDir) -> Result<T>) -> Result<T> {
    problem.check()?;
    let out = OutDir::create(Some(folder), "", &[])?;
    Provenance::here(problem.name()).record(out.path(), problem.description(), || job(&out))
}

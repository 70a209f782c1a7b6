//! `converge`.

use std::time::Duration;

use crate::api::job::Job;
use crate::api::{Context, Named, Report};
use crate::diode::case::Case;
use crate::diode::study::converge::{self, DEFAULT_ACCURACY, DEFAULT_BUDGET, Event, Stop};
use crate::problem::limits::MIN_TOLERANCE;
use crate::report::converge::{files, knob_name, shortfall, summary, verdict};
use crate::{Error, Result, observer};

/// The options of [`converge`](fn@converge).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Converge {
    /// The relative uncertainty to reach; by default 0.03.
    pub accuracy: f64,
    /// The time after which it gives what it has; by default ten minutes.
    pub budget: Duration,
}

impl Default for Converge {
    fn default() -> Self {
        Self { accuracy: DEFAULT_ACCURACY, budget: DEFAULT_BUDGET }
    }
}

/// The best that a refinement of the grid has found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Converged {
    /// `ok`, or else why it stopped short, as in `converge.csv`.
    pub status: &'static str,
    /// The steady current density, if any grid gave one.
    pub current_a_cm2: Option<f64>,
    /// Its relative uncertainty, which is infinite if it is unknown.
    pub uncertainty: Option<f64>,
    /// The diode on the grid that gave it. None if no grid was solved.
    pub case: Option<Case>,
}

/// Refines the grid until a diode's steady current is known to an accuracy.
///
/// If the budget or the memory runs out first, the report has a [shortfall](Report::shortfall).
pub fn converge(diode: &Named, options: &Converge, context: &Context) -> Result<Report<Converged>> {
    let (mut job, case, &Converge { accuracy, budget }) = (Job::begin(context, "converge")?, diode.case()?, options);
    if !(MIN_TOLERANCE..=1.0).contains(&accuracy) {
        return Err(Error::Input(format!("--accuracy {accuracy:e} must be from {MIN_TOLERANCE:e} to 1")));
    }
    diode.warn(Case::unit_warnings);
    job.reads(diode.files());
    job.option("accuracy", Some(accuracy));
    job.budget(Some(budget));
    job.writes(["converge.csv", "converged.toml", "converge.svg"]);
    job.run([&case.name, &case.to_toml()], &[], |workspace| {
        let (write, mut count) = (|found: &_| workspace.out.map_or(Ok(()), |out| files(found).write(out)), 0);
        let found = converge::converge(case, accuracy, budget, &mut |event| match event {
            Event::Solving(Case { grid, .. }, knob) => {
                count += 1;
                let (nz, nkz, stride, knob) = (grid.nz, grid.nkz, grid.stride, knob_name(knob));
                observer::activity(&format!("grid {count}: {nz} × {nkz} at stride {stride}, for the {knob}"));
                Ok(())
            }
            Event::Found(found) => write(found),
        });
        if let Some(Stop::Failed(error)) = &found.stop {
            return write(&found).and(Err(error.clone()));
        }
        let answer = found.answer().map(|row| &found.rows[row]);
        let results = Converged {
            status: found.status(),
            current_a_cm2: answer.and_then(|row| row.current_a_cm2),
            uncertainty: answer.and_then(|row| found.uncertainty(row)),
            case: answer.map(|row| row.case.clone()),
        };
        let text = [case.describe_scattering(), vec![summary(&found)]].concat().join("\n");
        let shortfall =
            found.stop.as_ref().map(|stop| shortfall(&found, stop) + &workspace.whereabouts("what was found is"));
        Ok(Report { shortfall, ..Report::new(results, verdict(&found), text, files(&found)) })
    })
}

//! `converge`.

use std::time::Duration;

use crate::Result;
use crate::api::grid::checked_goal;
use crate::api::job::Job;
use crate::api::{Context, Named, Report};
use crate::diode::case::Case;
use crate::diode::study::converge::{self, Goal, Stop};
use crate::diode::study::hold::Integrator;
use crate::report::converge::{FILES, files, shortfall, summary, verdict, with_shells};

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
        let Goal { accuracy, budget } = Goal::default();
        Self { accuracy, budget }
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
    /// The diode with the grid and the contacts that gave it. None if no grid was solved.
    pub case: Option<Case>,
}

/// Refines the grid until a diode's steady current is known to an accuracy.
///
/// If the budget or the memory runs out first, the report has a [shortfall](Report::shortfall).
pub fn converge(diode: &Named, options: &Converge, context: &Context) -> Result<Report<Converged>> {
    let (mut job, case, &Converge { accuracy, budget }) = (Job::begin(context, "converge")?, diode.case()?, options);
    let goal = checked_goal(accuracy, budget)?;
    diode.warn(Case::unit_warnings);
    job.reads(diode.files());
    job.option("accuracy", Some(accuracy));
    job.budget(Some(budget));
    job.writes(FILES);
    job.run([&case.name, &case.to_toml()], &[], |workspace| {
        let write = |found: &_| workspace.out.map_or(Ok(()), |out| files(found, &case.grid).write(out));
        let (found, _) = converge::converge(case, goal, &Integrator::standard(), &|found| write(found));
        if let Some(Stop::Failed(error)) = &found.stop {
            return write(&found).and(Err(error.clone()));
        }
        let answer = found.answer().map(|index| &found.grids[index]);
        let results = Converged {
            status: found.status(),
            current_a_cm2: answer.and_then(|grid| grid.current_a_cm2),
            uncertainty: answer.and_then(|grid| found.uncertainty(grid)),
            case: answer.map(|grid| with_shells(grid, &case.grid)),
        };
        let text = [case.describe_scattering(), vec![summary(&found)]].concat().join("\n");
        let shortfall = shortfall(&found).map(|cause| cause + &workspace.whereabouts("what was found is"));
        Ok(Report { shortfall, ..Report::new(results, verdict(&found), text, files(&found, &case.grid)) })
    })
}

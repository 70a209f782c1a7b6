//! The race: which method reaches an accuracy in the least time.

mod contest;
mod field;
mod ladder;
mod linear_solver_search;
mod rules;
mod standings;
mod tuning;

use wigner_integrators::{Control, Family};

pub(crate) use field::{Field, LARGE_FIELD, check_methods, most_work_vectors};
pub(crate) use rules::MAX_REPEATS;
pub use rules::Race;
pub use standings::{Heat, Standing};

use super::reference::Reference;
use super::trial::load::Load;
use super::trial::measure::Measure;
use super::trial::runner::{Runner, Watch};
use super::trial::timing::Timing;
use crate::Result;
use crate::problem::Problem;

/// What a race found. Printing it gives the ranking, and then the verdict.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// The problem's name.
    pub case: String,
    /// The error that was to be reached.
    pub accuracy: f64,
    /// The ranking from each start.
    pub heats: Vec<Heat>,
    /// Every run that was tried.
    pub runs: Vec<Timing>,
    /// Where the error was taken.
    pub measure: Measure,
    /// The share of the cores' time that other processes took, if that was enough to disturb the times.
    pub busy: Option<f64>,
    /// The settings that the user chose.
    pub(crate) given: Vec<Control>,
    pub(crate) interpreted: bool,
    pub(crate) whole_ladder: bool,
    pub(crate) families: Vec<(&'static str, Family)>,
    pub(crate) invocation: Option<Invocation>,
}

/// How the command line named things, for the command that uses the winner.
#[derive(Clone, Debug)]
pub(crate) struct Invocation {
    /// CASE, and the words of `--set`.
    pub case: Vec<String>,
    /// The name and the path of each method that came from a file.
    pub files: Vec<(&'static str, String)>,
}

impl Results {
    /// The results of a race that has not begun.
    pub(crate) fn none(problem: &Problem, Field { race, methods, .. }: &Field) -> Self {
        let steps = race.steps.iter().copied().map(Control::Step);
        let given = steps.chain(race.tolerances.iter().copied().map(Control::Tolerance)).collect();
        Self {
            case: problem.name().into(),
            accuracy: race.accuracy,
            heats: Vec::new(),
            runs: Vec::new(),
            measure: race.measure,
            busy: None,
            interpreted: problem.is_interpreted(),
            whole_ladder: race.whole_ladder,
            given,
            families: methods.iter().map(|method| (method.info().name, method.info().family())).collect(),
            invocation: None,
        }
    }
}

impl Field<'_> {
    /// Races from each start. Each run is handed to `finished` at once, and is in `results` whatever happens later.
    pub(crate) fn run(
        &self,
        problem: &Problem,
        results: &mut Results,
        watch: Watch,
        finished: &mut dyn FnMut(&Timing) -> Result<()>,
    ) -> Result<()> {
        let starts = problem.starts();
        let runners = starts.iter().map(|start| Runner::new(problem, start, self.race.measure, watch));
        // All references come first, so that a refusal wastes no race.
        let references = runners.map(|runner| Reference::new(runner, self.race.accuracy));
        let mut load = Load::default();
        for (index, reference) in references.collect::<Result<Vec<_>>>()?.into_iter().enumerate() {
            let progress = |share: f64| (watch.progress)((index as f64 + share) / starts.len() as f64);
            let contest = contest::Contest::new(self, reference, &mut results.runs, finished);
            results.heats.push(contest.run(results.heats.last(), &mut load, &progress)?);
        }
        load.look();
        results.busy = load.busy();
        Ok(())
    }
}

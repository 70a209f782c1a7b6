//! The race: which method reaches an accuracy in the least time.

mod contest;
mod dissent;
mod field;
mod hint;
mod ladder;
mod linear_solver_search;
mod rules;
mod standings;
mod tuning;

use std::time::Instant;

use wigner_integrators::{Control, Family};

pub(crate) use field::{Field, LARGE_FIELD, Pruning, check_methods, most_work_vectors};
pub(crate) use hint::Hint;
pub(crate) use rules::MAX_REPEATS;
pub use rules::Race;
pub use standings::{Heat, Standing};

use self::contest::{Contest, is_time_limit};
use super::reference::Reference;
use super::trial::load::Load;
use super::trial::measure::Measure;
use super::trial::runner::{Runner, Watch};
use super::trial::timing::Timing;
use super::trial::yardstick::By;
use crate::interrupt::Halt;
use crate::problem::Problem;
use crate::{Error, Result};

/// What a race found. Printing it gives the ranking, and then the verdict.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Results {
    /// The problem's name.
    pub case: String,
    /// The error that was to be reached. Each heat has its own, if there were further ones.
    pub accuracy: f64,
    /// What the methods were searched and ranked by.
    pub by: By,
    /// The ranking from each start. With several accuracies a start has one for each, the loosest first.
    pub heats: Vec<Heat>,
    /// Every run that was tried.
    pub runs: Vec<Timing>,
    /// Where the error was taken.
    pub measure: Measure,
    /// The share of the cores' time that other processes took, if that was enough to disturb the times.
    pub busy: Option<f64>,
    /// False if the time limit ended the race. The ranking is then the one so far, and later starts may have none.
    pub complete: bool,
    /// What was found of the Jacobian for the implicit methods, once for all of them.
    pub(crate) jacobian: Option<JacobianFacts>,
    /// The settings that the user chose.
    pub(crate) given: Vec<Control>,
    /// Every accuracy, the loosest first.
    pub(crate) accuracies: Vec<f64>,
    pub(crate) interpreted: bool,
    pub(crate) whole_ladder: bool,
    pub(crate) families: Vec<(&'static str, Family)>,
    pub(crate) invocation: Option<Invocation>,
}

#[derive(Clone, Debug)]
pub(crate) struct JacobianFacts {
    /// Its pattern, in a phrase.
    pub pattern: String,
    /// What it took to find that and to order it.
    pub cost: wigner_integrators::linear::Cost,
    /// Why no direct solver is used, if none is.
    pub refusal: Option<String>,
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
            accuracies: race.accuracies(),
            by: race.by,
            heats: Vec::new(),
            runs: Vec::new(),
            measure: race.measure,
            busy: None,
            complete: true,
            jacobian: None,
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
        let (&Race { by, budget, measure, time_limit, .. }, starts) = (self.race, problem.starts());
        let halt = Halt { deadline: time_limit.and_then(|limit| Instant::now().checked_add(limit)) };
        let accuracy = self.race.tightest_accuracy();
        let find = |start| {
            Reference::new(Runner { halt, by, ..Runner::new(problem, start, measure, watch) }, accuracy, budget)
        };
        // All references come first, so that a refusal wastes no race. Under a time limit an early ranking matters more.
        let early = if time_limit.is_none() { starts } else { &[] };
        let early = early.iter().map(find).collect::<Result<Vec<_>>>()?;
        let references = starts[early.len()..].iter().map(find);
        let mut load = if by == By::Time { Load::default() } else { Load::ignored() };
        for (index, reference) in early.into_iter().map(Ok).chain(references).enumerate() {
            let reference = match reference {
                Err(error) if is_time_limit(&error) && index == 0 => {
                    return Err(Error::NoReference(
                        "the time limit ran out before there was a reference to rank by".into(),
                    ));
                }
                Err(error) if is_time_limit(&error) => {
                    results.complete = false;
                    break;
                }
                found => found?,
            };
            let progress = |share: f64| (watch.progress)((index as f64 + share) / starts.len() as f64);
            let contest = Contest::new(self, reference, &mut results.runs, finished);
            let (heats, complete) = contest.run(results.heats.last(), &mut load, &progress)?;
            results.heats.extend(heats);
            if !complete {
                results.complete = false;
                break;
            }
        }
        if by == By::Work && !results.complete {
            return Err(Error::Failed(
                "the time limit ran out, and a race by work gives no ranking that depends on the clock; allow more time".into(),
            ));
        }
        load.look();
        results.busy = load.busy();
        results.jacobian = (problem.found_structure()).map(|found| JacobianFacts {
            pattern: found.describe(),
            cost: found.cost(),
            refusal: found.refusal(),
        });
        Ok(())
    }
}

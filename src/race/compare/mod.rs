//! The race: which method reaches an accuracy in the least time.

mod contest;
mod entry;
mod field;
mod hint;
mod ladder;
mod linear_solver_search;
mod reference_check;
mod repeats;
mod rules;
mod tuning;

use std::cell::RefCell;
use std::time::Instant;

pub(crate) use field::{Field, check_methods, most_work_vectors};
pub use rules::Race;

use self::contest::{Contest, is_time_limit};
use super::record::{Results, Timing};
use super::reference::Reference;
use super::trial::load::Load;
use super::trial::runner::{Runner, Watch};
use super::trial::yardstick::By;
use crate::interrupt::Halt;
use crate::problem::Problem;
use crate::text::{brief, rounded};
use crate::{Error, Result};

impl Results {
    /// The record of a race that has not begun.
    pub(crate) fn empty(problem: &Problem, race: &Race) -> Self {
        Self {
            case: problem.name().into(),
            unknowns: problem.system().unknowns(),
            by: race.by,
            measure: race.measure.on(problem),
            complete: true,
            interpreted: problem.is_interpreted(),
            whole_ladder: race.whole_ladder,
            ..Self::default()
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
        let (accuracy, measure) = (self.race.tightest_accuracy(), measure.on(problem));
        // The time limit may find it at work on a reference, and then says how far that had come.
        let latest = RefCell::new(String::from("its first run had not begun"));
        let activity = |text: &str| {
            latest.replace(format!("it had come to {}", text.split_once(": ").map_or(text, |(_, run)| run)));
            (watch.activity)(text);
        };
        let watch = Watch { activity: &activity, ..watch };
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
                    return Err(Error::NoReference(format!(
                        "the time limit ran out before there was a reference to rank by; {}",
                        latest.borrow()
                    )));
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
        results.jacobian_pattern = describe_pattern(problem, by);
        Ok(())
    }
}

/// What was found of the Jacobian, once for all methods, and what that cost.
fn describe_pattern(problem: &Problem, by: By) -> Option<String> {
    let found = problem.found_structure()?;
    let (pattern, cost, yardstick) = (found.describe(), found.cost(), by.name());
    let time = (by == By::Time).then(|| format!(" and {} s", brief(rounded(cost.wall.as_secs_f64(), 2))));
    let fallback = found.refusal().map(|reason| format!(" The implicit methods take GMRES, because {reason}."));
    Some(format!(
        "{pattern}. Finding and ordering that took {} calls{}, once, and is in no method's {yardstick}.{}",
        cost.calls,
        time.unwrap_or_default(),
        fallback.unwrap_or_default()
    ))
}

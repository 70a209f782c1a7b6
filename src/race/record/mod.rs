//! The record of a race: its runs, its ranks and its caveats.
//!
//! The ranking, the verdict, the plots and `diff` are functions of it, whether it comes from a race or from a folder.
//! A suite and a scaling are lists of such records, each with its key. The fields are the columns of the CSV files, so a
//! new one needs only a default that suits the folders which lack it.

mod folder;
mod ranking;
mod rows;
mod selection;
mod timing;

use std::ops::Deref;

use serde::{Deserialize, Serialize};
use wigner_integrators::Family;

pub(crate) use self::folder::{Kind, Stored};
pub(crate) use self::rows::{cells, columns, races_of, size_value};
pub(crate) use self::timing::SolverChoice;
pub use self::timing::{RaceStatus, Timing};
use super::{By, Measure};
use crate::choice;
use crate::text::distinct;

/// What a race found. Printing it gives the ranking, and then the verdict.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Results {
    /// The problem's name.
    #[serde(alias = "problem")]
    pub case: String,
    /// In a suite, the kind of problem that it stands for.
    pub regime: Option<String>,
    /// In a scaling, what is varied.
    pub key: Option<String>,
    /// The value of that key.
    pub value: Option<String>,
    /// The size of the system. It is 0 if a stored table does not say.
    pub unknowns: usize,
    /// What the methods were searched and ranked by.
    #[serde(with = "choice")]
    pub by: By,
    /// Where the error was taken.
    #[serde(with = "choice")]
    pub measure: Measure,
    /// False if the time limit ended the race. The ranking is then the one so far, and later starts may have none.
    #[serde(default = "yes")]
    pub complete: bool,
    /// The share of the cores' time that other processes took, if that was enough to disturb the times.
    pub busy: Option<f64>,
    /// Whether the problem's functions ran in an interpreter.
    pub interpreted: bool,
    /// Whether the search went on past the accuracy.
    pub whole_ladder: bool,
    /// What was found of the Jacobian for the implicit methods, and what that cost, in words.
    pub jacobian_pattern: Option<String>,
    /// The ranking from each start. With several accuracies a start has one for each, the loosest first.
    #[serde(skip)]
    pub heats: Vec<Heat>,
    /// Every run that was tried. A suite keeps none.
    #[serde(skip)]
    pub runs: Vec<Timing>,
}

fn yes() -> bool {
    true
}

/// The ranking from one start, at one accuracy.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Heat {
    /// The start's name.
    pub initial: String,
    /// The error that was to be reached.
    pub accuracy: f64,
    /// A bound on the reference's own error.
    pub reference_error: Option<f64>,
    /// Where the reference comes from, in words.
    pub reference: Option<String>,
    /// The most seconds that a run of the search could cost.
    pub budget: Option<f64>,
    /// How many times the leader's cost that was, if the field was pruned.
    pub pruned_at: Option<f64>,
    /// Whether a tight adaptive run was seen to step over a short feature of the solution.
    pub short_feature: bool,
    /// The fastest first, and then the methods that did not reach the accuracy.
    #[serde(skip)]
    pub standings: Vec<Standing>,
}

/// How one method did from one start.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Standing {
    /// The method's name.
    pub method: String,
    /// Its family.
    #[serde(with = "choice::optional")]
    pub family: Option<Family>,
    /// It is `Ok` if the method has a rank.
    #[serde(with = "choice")]
    pub status: RaceStatus,
    /// One more than the methods that are clearly faster.
    pub rank: Option<usize>,
    /// Whether another method's cost is too close to tell apart, if it has a rank.
    pub tied: Option<bool>,
    /// Its time or its work over the winner's.
    pub times_best: Option<f64>,
    /// The share of its cost that a perfect setting might still save.
    pub slack: Option<f64>,
    /// Why it has no rank.
    pub reason: Option<String>,
    /// About the seconds that it would have needed, if it was stopped or dropped for its cost.
    pub projected_s: Option<f64>,
    /// The same for its work.
    pub projected_work: Option<f64>,
    /// A lower bound on those seconds, where no projection can be trusted to a factor of three.
    pub least_s: Option<f64>,
    /// The same for its work.
    pub least_work: Option<f64>,
    /// Whether its runs agreed with each other on an answer that the reference refutes.
    pub converged_to_other_solution: bool,
    /// The command that repeats its run, if the problem came from a command line.
    pub command: Option<String>,
    /// Its run that reached the accuracy in the least time or work, or else its most accurate one.
    #[serde(skip)]
    pub run: Option<Timing>,
}

impl Results {
    /// Each once, the loosest first.
    pub fn accuracies(&self) -> Vec<f64> {
        distinct(self.heats.iter().map(|heat| heat.accuracy))
    }

    /// The verdict's winner at the tightest accuracy, from the first start that it wins.
    pub fn winner(&self) -> Option<&Standing> {
        self.wins(*self.accuracies().last()?).into_iter().next()
    }

    /// The first places of the method that wins at this accuracy.
    ///
    /// Of those that come first somewhere, it misses the fewest starts, and is then the fastest in the mean.
    pub(crate) fn wins(&self, accuracy: f64) -> Vec<&Standing> {
        let heats = || self.heats.iter().filter(|heat| heat.accuracy == accuracy);
        let score = |method: &str| {
            let costs = || heats().map(|heat| Some(heat.standing(method)?.cost(self.by)?.ln()));
            (costs().filter(Option::is_none).count(), costs().flatten().sum::<f64>())
        };
        let by_score = |a: &&str, b: &&str| score(a).0.cmp(&score(b).0).then(score(a).1.total_cmp(&score(b).1));
        let winner = heats().flat_map(Heat::firsts).min_by(by_score);
        heats().filter_map(|heat| heat.standing(winner?)).filter(|standing| standing.rank == Some(1)).collect()
    }

    /// Each standing of each heat.
    pub(crate) fn placings(&self) -> impl Iterator<Item = Placing<'_>> {
        self.heats.iter().flat_map(|heat| Placing::all(self, heat))
    }
}

impl Heat {
    /// The runs that have a rank, the best first.
    pub(crate) fn hits(&self) -> impl Iterator<Item = &Timing> {
        self.standings.iter().filter_map(Standing::hit)
    }

    /// The methods that share the first rank.
    pub(crate) fn firsts(&self) -> impl Iterator<Item = &str> {
        self.standings.iter().filter(|standing| standing.rank == Some(1)).map(|standing| standing.method.as_str())
    }

    pub(crate) fn standing(&self, method: &str) -> Option<&Standing> {
        self.standings.iter().find(|standing| standing.method == method)
    }
}

impl Standing {
    /// Its run, if that reached the accuracy.
    pub fn hit(&self) -> Option<&Timing> {
        self.run.as_ref().filter(|_| self.status == RaceStatus::Ok)
    }

    /// The time or the work of that run.
    pub(crate) fn cost(&self, by: By) -> Option<f64> {
        self.hit().map(|run| run.cost(by))
    }

    pub(crate) fn least(&self, by: By) -> Option<f64> {
        if by == By::Work { self.least_work } else { self.least_s }
    }

    pub(crate) fn projected(&self, by: By) -> Option<f64> {
        if by == By::Work { self.projected_work } else { self.projected_s }
    }
}

/// A standing, with the heat and the race that it lies in.
#[derive(Clone, Copy)]
pub(crate) struct Placing<'a> {
    pub race: &'a Results,
    pub heat: &'a Heat,
    pub standing: &'a Standing,
}

impl<'a> Placing<'a> {
    pub fn all(race: &'a Results, heat: &'a Heat) -> impl Iterator<Item = Self> {
        heat.standings.iter().map(move |standing| Self { race, heat, standing })
    }
}

impl Deref for Placing<'_> {
    type Target = Standing;

    fn deref(&self) -> &Standing {
        self.standing
    }
}

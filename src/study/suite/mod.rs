//! The race in every regime and at each accuracy.

mod regimes;
mod summary;

use std::path::Path;

use serde::{Deserialize, Serialize};
use wigner_integrators::Method;

pub(crate) use summary::{FAILURE_RATIO, Record, contests, records};

use super::compare::{LARGE_FIELD, Race, Results};
use super::problem::{Origin, Problem};
use super::reference::reference_states;
use super::trial::measure::Measure;
use super::trial::runner::Watch;
use super::trial::timing::Timing;
use crate::case::Subject;
use crate::case::limits::check_memory;
use crate::{Error, Result};
use regimes::{REGIMES, Regime};

/// Those on a device, and on a standard problem.
const ACCURACIES: [[f64; 2]; 2] = [[1e-3, 1e-4], [1e-3, 1e-6]];

/// In a field of so many methods, a run stops once it has cost this many times the leader's, and counts as failed.
pub(crate) fn hopeless_ratio(methods: usize) -> f64 {
    if methods > LARGE_FIELD { 5.0 } else { 10.0 }
}

/// How one method did on one problem, from one start, at one accuracy.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Row {
    pub problem: String,
    pub regime: String,
    pub is_device: bool,
    pub initial: String,
    pub accuracy: f64,
    pub method: String,
    pub status: String,
    pub rank: Option<usize>,
    pub wall_s: Option<f64>,
    pub times_best: Option<f64>,
    pub rhs_evals: Option<u64>,
    pub tol: Option<f64>,
    pub dt: Option<f64>,
    pub preconditioner: Option<String>,
    pub error: Option<f64>,
    pub reason: Option<String>,
    /// The share of the cores' time that other processes took, if that was enough to disturb the times.
    pub busy: Option<f64>,
}

pub(crate) struct Suite {
    race: Race,
    subjects: Vec<(&'static Regime, Subject)>,
}

impl Suite {
    /// `overrides` change every device.
    pub fn new(methods: Vec<Box<dyn Method>>, quick: bool, overrides: &[&str]) -> Result<Self> {
        let race = Race { prune_at: Some(hopeless_ratio(methods.len())), methods, ..Race::default() };
        race.check(1.0, false)?;
        let most_vectors = race.methods.iter().map(|method| method.info().work_vectors).max().unwrap_or(0);
        let subject = |regime: &'static Regime| {
            let (smaller, own) =
                (if quick { regime.smaller } else { &[] }, if regime.starts.is_empty() { &[] } else { overrides });
            let subject = Subject::load(Path::new(regime.problem), &[regime.overrides, smaller, own].concat())?;
            if let Subject::Wigner(case) = &subject {
                race.check(case.run.t_end_fs, true)?;
                let starts = regime.starts.len();
                check_memory(&case.grid, reference_states(most_vectors, starts, Measure::Final) + starts, false)?;
            }
            Ok((regime, subject))
        };
        Ok(Self { subjects: REGIMES.iter().map(subject).collect::<Result<_>>()?, race })
    }

    pub fn methods(&self) -> &[Box<dyn Method>] {
        &self.race.methods
    }

    /// Runs the races that `rows` lacks, and hands all rows to `finished` after each.
    pub fn run(
        &mut self,
        rows: &mut Vec<Row>,
        watch: Watch,
        finished: &mut dyn FnMut(&[Row]) -> Result<()>,
    ) -> Result<()> {
        let count = (self.subjects.len() * ACCURACIES[0].len()) as f64;
        for (index, (regime, subject)) in self.subjects.iter().enumerate() {
            for (place, &accuracy) in ACCURACIES[usize::from(regime.starts.is_empty())].iter().enumerate() {
                let is_done =
                    |row: &Row| (&*row.regime, &*row.problem, row.accuracy) == (regime.name, regime.problem, accuracy);
                if rows.iter().any(is_done) {
                    continue;
                }
                let activity = |text: &str| {
                    (watch.activity)(&format!("{}, {} to {accuracy:e}, {text}", regime.name, regime.problem))
                };
                let progress =
                    |share: f64| (watch.progress)(((index * ACCURACIES[0].len() + place) as f64 + share) / count);
                let starts: Vec<String> = regime.starts.iter().map(ToString::to_string).collect();
                let problem = Problem::of(subject, Origin::list(subject, &starts, &[])?)?;
                self.race.accuracy = accuracy;
                let mut results = Results::none(&problem, &self.race);
                match self.race.run(
                    &problem,
                    &mut results,
                    Watch { activity: &activity, progress: &progress },
                    &mut |_| Ok(()),
                ) {
                    Ok(()) => rows.extend(ranked(regime, &results)),
                    Err(Error::Input(cause) | Error::Failed(cause)) => {
                        rows.extend(unraced(regime, &problem, &results, &cause))
                    }
                    Err(other) => return Err(other),
                }
                finished(rows)?;
            }
        }
        Ok(())
    }
}

fn blank(regime: &Regime, results: &Results, initial: &str, method: &str, status: &str) -> Row {
    Row {
        problem: regime.problem.into(),
        regime: regime.name.into(),
        is_device: !regime.starts.is_empty(),
        initial: initial.into(),
        accuracy: results.accuracy,
        method: method.into(),
        status: status.into(),
        rank: None,
        wall_s: None,
        times_best: None,
        rhs_evals: None,
        tol: None,
        dt: None,
        preconditioner: None,
        error: None,
        reason: None,
        busy: results.busy,
    }
}

fn ranked(regime: &Regime, results: &Results) -> Vec<Row> {
    let mut rows = Vec::new();
    for heat in &results.heats {
        let best_s = heat.standings[0].run.as_ref().map_or(f64::NAN, Timing::wall_s);
        rows.extend(heat.standings.iter().map(|standing| {
            let run = standing.run.as_ref().filter(|_| standing.rank.is_some());
            Row {
                rank: standing.rank,
                wall_s: run.map(Timing::wall_s),
                times_best: run.map(|run| run.wall_s() / best_s),
                rhs_evals: run.map(|run| run.outcome.work.rhs_evals),
                tol: run.and_then(Timing::tol),
                dt: run.and_then(Timing::dt),
                preconditioner: run.and_then(|run| run.preconditioning).map(|choice| choice.name().into()),
                error: run.and_then(|run| run.error),
                reason: standing.reason.clone(),
                ..blank(regime, results, &heat.initial, standing.method, standing.status)
            }
        }));
    }
    rows
}

/// The rows of a race that had no reference.
fn unraced(regime: &Regime, problem: &Problem, results: &Results, cause: &str) -> Vec<Row> {
    let row = |start: &str, method| Row {
        reason: Some(cause.into()),
        ..blank(regime, results, start, method, "no-reference")
    };
    let starts = problem.starts().iter();
    starts.flat_map(|start| results.families.iter().map(|method| row(&start.name, method.0))).collect()
}

//! The race on many problems and at several accuracies.

mod summary;

use serde::{Deserialize, Serialize};
use wigner_integrators::Method;

pub(crate) use summary::{FAILURE_RATIO, Record, contests, records};

use super::compare::{Field, LARGE_FIELD, Pruning, Race, Results};
use super::stored::Placing;
use super::trial::runner::Watch;
use super::trial::timing::Timing;
use crate::problem::{Problem, STANDARD_START};
use crate::store::{Row, Sheet};
use crate::{Error, Result};

/// In a field of so many methods, a run stops once it has cost this many times the leader's, and counts as failed.
pub(crate) fn hopeless_ratio(methods: usize) -> f64 {
    if methods > LARGE_FIELD { 5.0 } else { 10.0 }
}

/// How one method did on one problem, from one start, at one accuracy: a row of `suite.csv`.
///
/// The time, the work, the setting and the error are those of its fastest run, if it has a rank.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SuiteRow {
    /// The problem's name.
    pub problem: String,
    /// The kind of problem that it stands for.
    pub regime: String,
    /// The start's name.
    pub initial: String,
    /// The error that was to be reached.
    pub accuracy: f64,
    /// The method's name.
    pub method: String,
    /// As in a [`Standing`](crate::Standing), or `no-reference`.
    pub status: String,
    /// Its rank, if it reached the accuracy.
    pub rank: Option<usize>,
    /// Its time in seconds.
    pub wall_s: Option<f64>,
    /// Its time over the winner's.
    pub times_best: Option<f64>,
    /// Its right-hand sides.
    pub rhs_evals: Option<u64>,
    /// Its tolerance, if it had one.
    pub tol: Option<f64>,
    /// Its fixed step, if it had one.
    pub dt: Option<f64>,
    /// Its preconditioner, if it takes one.
    pub preconditioner: Option<String>,
    /// Its linear solver, if it takes one.
    pub linear_solver: Option<String>,
    /// The error that it reached.
    pub error: Option<f64>,
    /// Why it has no rank.
    pub reason: Option<String>,
    /// The share of the cores' time that other processes took, if that was enough to disturb the times.
    pub busy: Option<f64>,
}

impl SuiteRow {
    /// The rows of a stored `suite.csv`.
    pub(crate) fn all(sheet: &Sheet) -> Result<Vec<Self>> {
        let read = |(row, placing): (Row, Placing)| {
            Ok(Self {
                problem: row.text("problem"),
                regime: row.text("regime"),
                initial: placing.initial,
                accuracy: placing.accuracy.ok_or_else(|| row.refuse("accuracy is empty"))?,
                method: placing.method,
                status: placing.status,
                rank: placing.rank,
                wall_s: placing.wall_s,
                times_best: placing.times_best,
                rhs_evals: row.amount("rhs_evals")?.map(|count| count as u64),
                tol: placing.setting.tol,
                dt: placing.setting.dt,
                preconditioner: row.word("preconditioner"),
                linear_solver: row.word("linear_solver"),
                error: placing.error,
                reason: row.word("reason"),
                busy: row.amount("busy")?,
            })
        };
        sheet
            .rows(&["problem", "regime", "accuracy", "rank", "times_best"])?
            .zip(Placing::all(sheet)?)
            .map(read)
            .collect()
    }

    /// Whether it is of a standard problem.
    pub(crate) fn is_standard(&self) -> bool {
        self.initial == STANDARD_START
    }
}

/// One race of a suite.
pub(crate) struct Event<'a> {
    pub regime: &'a str,
    pub problem: &'a Problem,
    pub accuracy: f64,
    /// The most modelled seconds for all searches from one start, if the suite has to be quick.
    pub contest_s: Option<f64>,
}

impl Event<'_> {
    /// Races the methods, and gives their rows. A race without a reference has rows that say so.
    pub fn run(&self, methods: &[&dyn Method], watch: Watch) -> Result<Vec<SuiteRow>> {
        let race = Race { accuracy: self.accuracy, ..Race::of(Vec::new()) };
        let pruning = Pruning::of_runs(hopeless_ratio(methods.len()));
        let pruning =
            self.contest_s.map_or(pruning, |contest_s| Pruning { contest_s, reference_leads: true, ..pruning });
        let field = Field::new(&race, methods.to_vec()).pruned(pruning);
        let mut results = Results::none(self.problem, &field);
        match field.run(self.problem, &mut results, watch, &mut |_| Ok(())) {
            Ok(()) => Ok(self.ranked(&results)),
            Err(Error::Interrupted) => Err(Error::Interrupted),
            Err(cause) => Ok(self.unraced(&results, &cause.to_string())),
        }
    }

    fn blank(&self, results: &Results, initial: &str, method: &str, status: &str) -> SuiteRow {
        SuiteRow {
            problem: results.case.clone(),
            regime: self.regime.into(),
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
            linear_solver: None,
            error: None,
            reason: None,
            busy: results.busy,
        }
    }

    fn ranked(&self, results: &Results) -> Vec<SuiteRow> {
        let mut rows = Vec::new();
        for heat in &results.heats {
            let best_s = heat.standings[0].run.as_ref().map_or(f64::NAN, Timing::wall_s);
            rows.extend(heat.standings.iter().map(|standing| {
                let run = standing.run.as_ref().filter(|_| standing.rank.is_some());
                SuiteRow {
                    rank: standing.rank,
                    wall_s: run.map(Timing::wall_s),
                    times_best: run.map(|run| run.wall_s() / best_s),
                    rhs_evals: run.map(|run| run.outcome.work.rhs_evals),
                    tol: run.and_then(Timing::tol),
                    dt: run.and_then(Timing::dt),
                    preconditioner: run.and_then(|run| run.preconditioning).map(|choice| choice.name().into()),
                    linear_solver: run.and_then(|run| run.outcome.linear_solver).map(|choice| choice.name().into()),
                    error: run.and_then(|run| run.error),
                    reason: standing.reason.clone(),
                    ..self.blank(results, &heat.initial, standing.method, standing.status)
                }
            }));
        }
        rows
    }

    fn unraced(&self, results: &Results, cause: &str) -> Vec<SuiteRow> {
        let row = |start: &str, method| SuiteRow {
            reason: Some(cause.into()),
            ..self.blank(results, start, method, "no-reference")
        };
        let starts = self.problem.starts().iter();
        starts.flat_map(|start| results.families.iter().map(|method| row(&start.name, method.0))).collect()
    }
}

//! A row of `scale.csv`.

use serde::{Deserialize, Serialize};
use wigner_integrators::Info;

use super::Size;
use crate::Result;
use crate::race::By;
use crate::race::compare::Race;
use crate::race::stored::Placing;
use crate::store::{Row, Sheet};

/// The status of a method that was not run at a size, because it could not have finished.
pub(crate) const DROPPED: &str = "dropped";

/// How one method did at one size, from one start: a row of `scale.csv`.
///
/// The time, the work, the setting and the error are those of its best run, if it has a rank.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ScaleRow {
    /// The problem's name.
    pub case: String,
    /// What is varied. Of several keys, this is the first.
    pub key: String,
    /// Its value.
    pub value: String,
    /// The size of the system.
    pub unknowns: usize,
    /// The start's name.
    pub initial: String,
    /// The error that was to be reached.
    pub accuracy: f64,
    /// The method's name.
    pub method: String,
    /// The name of its family.
    pub family: String,
    /// As in a [`Standing`](crate::Standing), or `dropped` if it was not run because it could not have finished.
    pub status: String,
    /// Its rank, if it reached the accuracy.
    pub rank: Option<usize>,
    /// Its time in seconds.
    pub wall_s: Option<f64>,
    /// The range of its timings, if it had several.
    pub spread_s: Option<f64>,
    /// Its time over the winner's, or its work in a race by work.
    pub times_best: Option<f64>,
    /// Its counts at fixed prices, in units of one right-hand side of this size.
    pub work: Option<f64>,
    /// Its right-hand sides.
    pub rhs_evals: Option<u64>,
    /// Its Jacobian-vector products, if it made any.
    pub jac_vecs: Option<u64>,
    /// Its solves of a part or a preconditioner, if it made any.
    pub part_solves: Option<u64>,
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
    /// About the seconds that it would have needed, if it was stopped or dropped for its cost.
    pub projected_s: Option<f64>,
    /// The same for its work.
    pub projected_work: Option<f64>,
    /// Why it has no rank.
    pub reason: Option<String>,
    /// The share of the cores' time that other processes took, if that was enough to disturb the times.
    pub busy: Option<f64>,
    pub(crate) by_work: bool,
    pub(crate) measure: String,
    /// What its run cost or would cost, and the price of a right-hand side, both in the budget's seconds.
    pub(crate) cost_s: Option<f64>,
    pub(crate) rhs_s: f64,
}

impl ScaleRow {
    pub(super) fn blank(size: &Size, race: &Race, initial: &str, method: &Info, rhs_s: f64) -> Self {
        Self {
            case: size.problem.name().into(),
            key: size.key.into(),
            value: size.value.into(),
            unknowns: size.problem.system().unknowns(),
            initial: initial.into(),
            accuracy: race.accuracy,
            method: method.name.into(),
            family: method.family().name().into(),
            by_work: race.by == By::Work,
            measure: race.measure.name().into(),
            rhs_s,
            ..Self::default()
        }
    }

    /// The rows of a stored `scale.csv`, as far as a report needs them.
    pub(crate) fn all(sheet: &Sheet) -> Result<Vec<Self>> {
        let read = |(row, placing): (Row, Placing)| {
            let unknowns = row.amount("unknowns")?.filter(|&unknowns| unknowns >= 1.0);
            Ok(Self {
                case: placing.case,
                key: row.word("key").unwrap_or("size".into()),
                value: placing.race,
                unknowns: unknowns.ok_or_else(|| row.refuse("unknowns holds no count"))? as usize,
                initial: placing.initial,
                accuracy: placing.accuracy.ok_or_else(|| row.refuse("accuracy is empty"))?,
                method: placing.method,
                family: row.text("family"),
                status: placing.status,
                rank: placing.rank,
                wall_s: placing.wall_s,
                times_best: placing.times_best,
                work: placing.work,
                projected_s: placing.projected_s,
                projected_work: row.amount("projected_work")?,
                reason: row.word("reason"),
                busy: row.amount("busy")?,
                by_work: placing.by == By::Work,
                measure: placing.measure,
                ..Self::default()
            })
        };
        sheet.rows(&["value", "unknowns", "accuracy"])?.zip(Placing::all(sheet)?).map(read).collect()
    }

    pub(crate) fn by(&self) -> By {
        if self.by_work { By::Work } else { By::Time }
    }

    /// Its measured time, or else its projected one.
    pub(crate) fn time_s(&self) -> Option<f64> {
        self.wall_s.or(self.projected_s)
    }

    /// What it is ranked by, if it was measured.
    pub(crate) fn cost(&self) -> Option<f64> {
        if self.by_work { self.work } else { self.wall_s }
    }
}

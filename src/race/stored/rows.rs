//! The rows of a stored ranking, and of `timings.csv`.

use wigner_integrators::Family;

use crate::Result;
use crate::race::By;
use crate::race::trial::timing::OUTRUN_NOTE;
use crate::store::{Row, Sheet};
use crate::text::{brief, rounded};

/// A run's step or tolerance, and how it solved its linear systems.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Setting {
    pub tol: Option<f64>,
    pub dt: Option<f64>,
    /// Such as `preconditioner split`.
    pub solver: Option<String>,
}

impl Setting {
    fn of(row: Row) -> Result<Self> {
        let direct =
            row.word("linear_solver").filter(|name| name != "gmres").map(|name| format!("linear solver {name}"));
        let solver = direct.or(row.word("preconditioner").map(|name| format!("preconditioner {name}")));
        Ok(Self { tol: row.amount("tol")?, dt: row.time("dt")?, solver })
    }

    /// The step or the tolerance, as tables name it.
    pub fn control(&self) -> String {
        let step = self.dt.map(|dt| format!("dt {}", brief(rounded(dt, 6))));
        step.or(self.tol.map(|tol| format!("tol {tol:e}"))).unwrap_or_default()
    }
}

/// The counts of a run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Counts {
    /// Right-hand sides and Jacobian-vector products.
    pub evaluations: f64,
    pub part_solves: f64,
    /// Jacobians and factorisations, if the release counted them.
    pub matrices: Option<f64>,
    pub steps: f64,
}

impl Counts {
    fn of(sheet: &Sheet, row: Row) -> Result<Self> {
        let count = |column| row.amount(column).map(|count| count.unwrap_or(0.0));
        Ok(Self {
            evaluations: count("rhs_evals")? + count("jac_vecs")?,
            part_solves: count("part_solves")?,
            matrices: Some(count("jacobians")? + count("factorisations")?).filter(|_| sheet.has("jacobians")),
            steps: count("steps")?,
        })
    }
}

/// How one method did in one contest: a row of `ranking.csv`, `suite.csv` or `scale.csv`.
#[derive(Clone, Debug)]
pub(crate) struct Placing {
    /// The problem's name.
    pub case: String,
    /// Which race of a suite or of a scaling it is from. It is empty for a single race.
    pub race: String,
    pub initial: String,
    pub accuracy: Option<f64>,
    pub measure: String,
    pub by: By,
    pub method: String,
    pub family: Option<Family>,
    pub status: String,
    pub reason: String,
    pub rank: Option<usize>,
    pub tied: bool,
    /// The time of a run that reached the accuracy.
    pub wall_s: Option<f64>,
    pub spread_s: Option<f64>,
    pub times_best: Option<f64>,
    pub projected_s: Option<f64>,
    pub work: Option<f64>,
    pub error: Option<f64>,
    pub setting: Setting,
    pub counts: Counts,
    pub was_busy: bool,
    /// False if the time limit ended its race.
    pub complete: bool,
}

impl Placing {
    pub fn all(sheet: &Sheet) -> Result<Vec<Self>> {
        sheet.rows(&["initial", "method", "status", "wall_s"])?.map(|row| Self::of(sheet, row)).collect()
    }

    fn of(sheet: &Sheet, row: Row) -> Result<Self> {
        let status = row.text("status");
        let wall_s = row.amount("wall_s")?.filter(|_| status == "ok");
        if status == "ok" && wall_s.is_none_or(|wall_s| wall_s == 0.0) {
            return Err(row.refuse("the status is ok, but wall_s holds no time"));
        }
        let regime = row.word("regime").map(|regime| format!("{} ({regime})", row.text("problem")));
        Ok(Self {
            case: row.text("case"),
            race: regime.unwrap_or_else(|| row.text("value")),
            initial: row.text("initial"),
            accuracy: row.amount("accuracy")?,
            measure: row.word("measure").unwrap_or("final".into()),
            by: if row.text("by") == By::Work.name() { By::Work } else { By::Time },
            method: row.word("method").ok_or_else(|| row.refuse("it names no method"))?,
            family: Family::ALL.iter().copied().find(|family| family.name() == row.text("family")),
            status,
            reason: row.text("reason"),
            rank: row.amount("rank")?.map(|rank| rank as usize),
            tied: row.flag("tied").unwrap_or(false),
            wall_s,
            spread_s: row.amount("spread_s")?,
            times_best: row.amount("times_best")?,
            projected_s: row.number("projected_s")?,
            work: row.amount("work")?,
            error: row.number("error")?,
            setting: Setting::of(row)?,
            counts: Counts::of(sheet, row)?,
            was_busy: row.word("busy").is_some(),
            complete: row.flag("complete").unwrap_or(true),
        })
    }
}

/// One run of a race: a row of `timings.csv`.
#[derive(Clone, Debug)]
pub(crate) struct Tried {
    pub initial: String,
    pub method: String,
    pub status: String,
    pub setting: Setting,
    pub counts: Counts,
    pub error: Option<f64>,
    /// The least error that its reference could tell. A known answer has none.
    pub resolution: Option<f64>,
    pub wall_s: f64,
    pub median_s: f64,
    pub repeats: usize,
    /// The share of the interval that it covered.
    pub reached: f64,
    /// Whether it was stopped only because another run of its method was faster.
    pub outrun: bool,
}

impl Tried {
    pub fn all(sheet: &Sheet) -> Result<Vec<Self>> {
        sheet.rows(&["initial", "method", "status", "wall_s", "error"])?.map(|row| Self::of(sheet, row)).collect()
    }

    fn of(sheet: &Sheet, row: Row) -> Result<Self> {
        let wall_s = row.amount("wall_s")?.ok_or_else(|| row.refuse("wall_s is empty"))?;
        let from_zero = row.time("t_reached")?.zip(row.time("t_end")?).map(|(reached, end)| reached / end);
        Ok(Self {
            initial: row.text("initial"),
            method: row.text("method"),
            status: row.text("status"),
            setting: Setting::of(row)?,
            counts: Counts::of(sheet, row)?,
            error: row.number("error")?,
            resolution: row.number("reference_error")?.filter(|_| row.word("correct_digits").is_none()),
            wall_s,
            median_s: row.amount("wall_median_s")?.unwrap_or(wall_s),
            repeats: row.amount("repeats")?.map_or(1, |repeats| repeats as usize),
            reached: row
                .number("share_reached")?
                .or(from_zero)
                .filter(|share| (0.0..=1.0).contains(share))
                .unwrap_or(1.0),
            outrun: row.text("note").starts_with(OUTRUN_NOTE),
        })
    }

    pub fn hits(&self, accuracy: f64) -> bool {
        self.error.is_some_and(|error| error <= accuracy)
    }
}

//! What a run's checkpoint holds beside its case and its state.

use serde::{Deserialize, Serialize};

/// The user's choices, which a resumed run keeps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Plan {
    pub method: String,
    /// The contents of a method that came from a file.
    pub tableau: Option<String>,
    pub initial: String,
    pub tol: Option<f64>,
    pub dt: Option<f64>,
    pub preconditioner: String,
    pub linear_solver: Option<String>,
    pub samples: usize,
    /// The scale of the tolerances, if it was given, or the run had to lower it.
    pub scale: Option<f64>,
}

/// How far a trajectory has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Position {
    pub t: f64,
    /// Steps so far, with the rejected ones.
    pub attempts: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub plan: Plan,
    pub position: Position,
    /// The rows of `series.csv` up to that position. A killed run may have written more.
    pub series_rows: usize,
    /// The same for `steps.csv`.
    pub step_rows: usize,
}

impl Progress {
    pub fn start(plan: Plan, t: f64) -> Self {
        Self { plan, position: Position { t, attempts: 0 }, series_rows: 0, step_rows: 0 }
    }
}

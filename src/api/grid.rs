//! Whose grid `steady` and `sweep` solve on.

use std::time::Duration;

use super::Named;
use super::job::Job;
use crate::diode::case::Case;
use crate::diode::study::converge::Goal;
use crate::problem::limits::MIN_TOLERANCE;
use crate::text::same_name;
use crate::{Error, Result};

/// Whose grid to solve on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GridChoice {
    /// One that is refined until the current is the diode's own, within an uncertainty.
    Converged,
    /// The case's own, as for a published figure.
    Case,
}

impl GridChoice {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::Converged, Self::Case];

    /// The name in commands and reports.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::Case => "case",
        }
    }

    /// `Case` if a start is given or one of these assignments sets a key of `[grid]`.
    pub(crate) fn implied_by(overrides: &[String], has_start: bool) -> Option<Self> {
        let sets_grid = |assignment: &str| same_name(assignment.split(['.', '=']).next().unwrap_or("").trim(), "grid");
        (has_start || overrides.iter().flat_map(|flag| flag.split(',')).any(sets_grid)).then_some(Self::Case)
    }
}

/// How [`steady`](super::steady) and [`sweep`](super::sweep) get their grid.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct GridOptions {
    /// By default a converged one, unless the diode has a start or an override of a key of `[grid]`.
    pub choice: Option<GridChoice>,
    /// The relative uncertainty that a converged grid may leave; by default 0.03.
    pub accuracy: Option<f64>,
    /// The time that the search for it may take; by default ten minutes.
    pub budget: Option<Duration>,
}

impl GridOptions {
    /// The choice, if it is stated or implied.
    pub(super) fn stated_choice(&self, diode: &Named) -> Option<GridChoice> {
        let asks_for_search = (self.accuracy.is_some() || self.budget.is_some()).then_some(GridChoice::Converged);
        self.choice.or(GridChoice::implied_by(diode.overrides(), diode.has_starts())).or(asks_for_search)
    }

    /// What the search for a converged grid must reach, or none for the case's grid.
    pub(super) fn goal(&self, diode: &Named) -> Result<Option<Goal>> {
        let cause = match self.stated_choice(diode).unwrap_or(GridChoice::Converged) {
            GridChoice::Case if self.accuracy.is_none() && self.budget.is_none() => return Ok(None),
            GridChoice::Case => {
                "--accuracy and --budget are for a converged grid, but --grid case, a start or a key of [grid] asks for \
                 the case's own"
            }
            GridChoice::Converged if diode.has_starts() => {
                "a start belongs to the case's grid, so it needs --grid case"
            }
            GridChoice::Converged => {
                let Goal { accuracy, budget } = Goal::default();
                return checked_goal(self.accuracy.unwrap_or(accuracy), self.budget.unwrap_or(budget)).map(Some);
            }
        };
        Err(Error::Input(cause.into()))
    }
}

pub(super) fn checked_goal(accuracy: f64, budget: Duration) -> Result<Goal> {
    if !(MIN_TOLERANCE..=1.0).contains(&accuracy) {
        return Err(Error::Input(format!("--accuracy {accuracy:e} must be from {MIN_TOLERANCE:e} to 1")));
    }
    Ok(Goal { accuracy, budget })
}

/// Records the choice in `run.toml`, and gives the warnings about the case that bear on it.
pub(super) fn announce(goal: Option<Goal>, diode: &Named, job: &mut Job) {
    diode.warn(if goal.is_some() { Case::unit_warnings } else { Case::warnings });
    job.option("grid", Some(if goal.is_some() { GridChoice::Converged } else { GridChoice::Case }.name()));
    job.option("accuracy", goal.map(|goal| goal.accuracy));
    job.option("budget", goal.map(|goal| goal.budget.as_secs_f64()));
}

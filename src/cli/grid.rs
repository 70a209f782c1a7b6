//! The flags with which `steady` and `sweep` choose their grid.

use std::time::Duration;

use super::parse;
use crate::api::{GridChoice, GridOptions, by_name};

/// The case of `steady`, `sweep` and `converge` when none is given.
pub(super) const DEFAULT_DIODE: &str = "recine-scattering";

#[derive(clap::Args)]
pub(super) struct GridFlags {
    /// Whose grid to solve on: converged or case [default: converged, but case with a start or --set grid.KEY]
    #[arg(long, value_name = "G", value_parser = choice)]
    grid: Option<GridChoice>,
    /// The relative uncertainty that a converged grid may leave [default: 0.03]
    #[arg(long, value_name = "X", value_parser = parse::tolerance)]
    accuracy: Option<f64>,
    /// The time that the search for that grid may take [default: 600]
    #[arg(long, value_name = "SECONDS", value_parser = parse::seconds)]
    budget: Option<Duration>,
}

fn choice(text: &str) -> parse::Parsed<GridChoice> {
    by_name("grid", text, GridChoice::ALL, GridChoice::name).map_err(|error| error.to_string())
}

impl GridFlags {
    /// Whether the case's grid is asked for. Only that can be spread over ranks.
    pub fn keeps_case_grid(&self, overrides: &[String], has_start: bool) -> bool {
        self.grid.or(GridChoice::implied_by(overrides, has_start)) == Some(GridChoice::Case)
    }
}

impl From<GridFlags> for GridOptions {
    fn from(GridFlags { grid, accuracy, budget }: GridFlags) -> Self {
        Self { choice: grid, accuracy, budget }
    }
}

//! Refines the grid of a device until its steady current is known to an accuracy.
//!
//! `converge` and `steady` do so at one bias, and `sweep` at several.

mod errors;
mod grids;
mod outcome;
mod search;
mod solver;
mod stretches;

use std::time::Duration;

pub(crate) use grids::Knob;
pub(crate) use outcome::{Refinement, SolvedGrid};
pub(crate) use search::Stop;
pub(crate) use stretches::{Stretch, stretches};
use wigner_integrators::Vector;

use self::grids::GridFamily;
use self::search::{Search, Solver};
use self::solver::{GridSolver, OnGrid};
use super::hold::Integrator;
use crate::diode::case::Case;
use crate::diode::model::Wigner;

/// How well a current must be known, and the time that the search for its grid may take.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Goal {
    pub accuracy: f64,
    pub budget: Duration,
}

impl Default for Goal {
    fn default() -> Self {
        Self { accuracy: 0.03, budget: Duration::from_secs(600) }
    }
}

/// The refinement at the case's bias, with the system and the steady state of its answer.
///
/// The case's own grid and absorber play no part. An error ends the search, and is in the refinement's `stop`.
pub(crate) fn converge(
    case: &Case,
    Goal { accuracy, budget }: Goal,
    integrator: &Integrator,
    on_grid: OnGrid,
) -> (Refinement, Option<(Wigner, Vector)>) {
    let family = GridFamily::new(case);
    let mut solver = GridSolver::new(&family, integrator, on_grid);
    solver.begin(Refinement::start(case, accuracy), budget);
    let mut search = Search::new(&family, accuracy, solver.found.floor_a_cm2);
    let (chosen, stop) = search.choose(&mut solver);
    let solved = chosen.map(|node| solver.current(node, None).map(|_| node));
    solver.judge(|node| match &solved {
        Some(Ok(chosen)) if family.case(node) == family.case(*chosen) => search.errors(*chosen),
        Some(Ok(_)) => None,
        _ => search.errors(node),
    });
    solver.found.stop = solved.and_then(Result::err).or(stop);
    solver.finish()
}

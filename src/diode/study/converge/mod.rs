//! Refines the grid of a device until its steady current is known to an accuracy.

mod errors;
mod grids;
mod outcome;
mod search;
mod solver;

use std::time::Duration;

pub(crate) use outcome::{Refinement, Row};
pub(crate) use search::{Knob, Stop};
pub(crate) use solver::Event;

use self::grids::Family;
use self::search::Search;
use self::solver::Grids;
use crate::diode::case::Case;

pub(crate) const DEFAULT_ACCURACY: f64 = 0.03;
pub(crate) const DEFAULT_BUDGET: Duration = Duration::from_secs(600);

/// The case's own grid plays no part, but for its shells. An error ends the search, and is in the result's `stop`.
pub(crate) fn converge(
    case: &Case,
    accuracy: f64,
    budget: Duration,
    observer: &mut dyn FnMut(Event) -> crate::Result<()>,
) -> Refinement {
    let family = Family::new(case);
    let mut grids = Grids::new(&family, Refinement::start(case, accuracy), budget, observer);
    let floor = grids.found.floor_a_cm2;
    let stop = Search::new(&mut grids, accuracy, floor, family.clear_reaches()).run().err();
    Refinement { stop, ..grids.found }
}

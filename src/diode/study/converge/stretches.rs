//! The grids of a sweep: it is refined at a few biases, and each stretch between two gets a grid that serves both.
//!
//! One grid for all would be several times slower, since only low biases need a long reach.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::Goal;
use super::grids::{GridFamily, Node};
use super::outcome::Refinement;
use super::search::{Search, Stop};
use super::solver::GridSolver;
use crate::Result;
use crate::diode::case::Case;
use crate::diode::study::hold::Integrator;
use crate::diode::study::steady::SteadySolver;

/// Where the checks lie among the biases of one sign, as shares of the way from the smallest to the largest.
const PLACES: [f64; 6] = [0.0, 0.08, 0.25, 0.5, 0.75, 1.0];
/// A check is left out unless its bias is at least this multiple of the one before.
const LEAST_RATIO: f64 = 1.25;
/// A check may take this multiple of an even share of the time that is left.
const TIME_SHARES: f64 = 2.0;

/// A grid, and the biases that it serves. It is stored in checkpoints.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stretch {
    /// It starts past the end of the one before. The last has no end.
    pub up_to_v: f64,
    /// The device on the grid, as TOML.
    pub case: String,
    /// The larger of those at its two ends.
    pub uncertainty: f64,
    pub status: String,
}

impl Stretch {
    /// The one that serves this bias, if there are any.
    pub fn at(stretches: &[Self], bias_v: f64) -> Option<&Self> {
        stretches.iter().find(|stretch| bias_v <= stretch.up_to_v).or(stretches.last())
    }
}

struct Check<'a> {
    bias_v: f64,
    search: Search<'a>,
    node: Node,
    uncertainty: f64,
    stop: Option<Stop>,
}

/// The stretches that cover these biases, in rising order.
pub(crate) fn stretches(
    case: &Case,
    biases: &[f64],
    Goal { accuracy, budget }: Goal,
    integrator: &Integrator,
) -> Result<Vec<Stretch>> {
    let at = |bias_v: f64| {
        let mut case = case.clone();
        case.physics.bias_v = bias_v;
        case
    };
    let family = GridFamily::new(&at(biases.iter().fold(0.0, |largest, bias| bias.abs().max(largest))));
    let (mut solver, deadline) = (GridSolver::new(&family, integrator, &|_| Ok(())), Instant::now() + budget);
    let (planned, mut checks) = (checked_biases(biases), Vec::new());
    let is_checked = |bias_v: &f64| *bias_v == 0.0 || planned.iter().any(|check| check.0 == *bias_v);
    let uses = if biases.iter().all(is_checked) { 1.0 } else { biases.len() as f64 / planned.len() as f64 };
    for (index, &(bias_v, is_inner)) in planned.iter().enumerate() {
        let share = (TIME_SHARES / (planned.len() - index) as f64).min(1.0);
        solver.begin(
            Refinement::start(&at(bias_v), accuracy),
            deadline.saturating_duration_since(Instant::now()).mul_f64(share),
        );
        let mut search = Search::new(&family, accuracy, solver.found.floor_a_cm2).serving(uses);
        search.shuns_folds = is_inner;
        match search.choose(&mut solver) {
            (_, Some(Stop::Failed(error))) => return Err(error),
            (None, Some(Stop::NoSteadyState)) if is_inner => {}
            (node, stop) => {
                let uncertainty =
                    node.and_then(|node| search.errors(node)).map_or(f64::INFINITY, |errors| errors.total());
                checks.push(Check { bias_v, search, node: node.unwrap_or(family.first_guess()), uncertainty, stop });
            }
        }
    }
    checks.sort_by(|a, b| a.bias_v.total_cmp(&b.bias_v));
    let between = |low: &Check, high: &Check| {
        let stop = low.stop.as_ref().or(high.stop.as_ref());
        let shared = low.search.shared_with(&high.search).filter(|_| stop.is_none());
        let (node, uncertainty) = shared.unwrap_or((low.node.joined(high.node), low.uncertainty.max(high.uncertainty)));
        let case = family.case(node);
        SteadySolver::check_memory(&case.grid, integrator).map(|()| Stretch {
            up_to_v: high.bias_v,
            case: case.to_toml(),
            uncertainty,
            status: stop.map_or("ok", Stop::status).into(),
        })
    };
    match &checks[..] {
        [only] => Ok(vec![between(only, only)?]),
        _ => checks.windows(2).map(|pair| between(&pair[0], &pair[1])).collect(),
    }
}

/// The biases to check, outward from 0 for each sign, and whether each lies between two others of its sign.
fn checked_biases(biases: &[f64]) -> Vec<(f64, bool)> {
    let mut checks = Vec::new();
    for sign in [1.0, -1.0] {
        let mut sizes: Vec<f64> = biases.iter().map(|bias| sign * bias).filter(|&size| size > 0.0).collect();
        sizes.sort_by(f64::total_cmp);
        sizes.dedup();
        let Some(&largest) = sizes.last() else { continue };
        let mut last = 0.0;
        for size in PLACES.map(|place| sizes[(place * (sizes.len() - 1) as f64).round() as usize]) {
            if size >= LEAST_RATIO * last || size == largest && last < largest {
                checks.push((sign * size, last > 0.0 && size < largest));
                last = size;
            }
        }
    }
    if checks.is_empty() { vec![(0.0, false)] } else { checks }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lowest_and_the_highest_bias_of_each_sign_are_checked() {
        let checked = |biases: &[f64]| checked_biases(biases).into_iter().map(|check| check.0).collect::<Vec<_>>();
        let volts: Vec<f64> = (0..=50).map(f64::from).collect();
        assert_eq!(checked(&volts), [1.0, 5.0, 13.0, 26.0, 38.0, 50.0]);
        assert_eq!(checked(&volts[40..]), [40.0, 50.0]);
        assert_eq!(checked(&[-2.0, -1.0, 0.0, 1.0, 0.0]), [1.0, -1.0, -2.0]);
        assert_eq!(checked(&[0.0]), [0.0]);
    }
}

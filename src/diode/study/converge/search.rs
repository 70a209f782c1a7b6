//! Which grid is fine enough.
//!
//! The errors of the knobs add up almost independently. So each is measured on a ladder of cheap grids that are coarse in
//! the other knobs, and the cheapest combination of levels whose errors fit in the accuracy is chosen.

use super::errors::{self, Errors};
use super::grids::{GridFamily, Knob, Node};

/// A rung that is added to a ladder may take this share of the time that is left.
const RUNG_SHARE: f64 = 0.4;
/// The chosen grid may be expected to take this share of it.
const ANSWER_SHARE: f64 = 0.8;
/// A knob is not worth turning if it causes less than this share of the uncertainty.
const NEGLIGIBLE_SHARE: f64 = 0.1;
/// The allowance where the chosen grid is solved only once.
const RUNG_ALLOWANCE: f64 = 0.6;
/// A grid that serves many points makes further rungs pay. This limits what is staked on that.
const MOST_USES: f64 = 3.0;
/// Neighbouring rungs whose currents differ by this factor lie on two branches of the curve.
const BRANCH_FACTOR: f64 = 2.0;

/// Why a search ended short of its accuracy.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stop {
    Budget,
    /// With the refusal.
    Memory(String),
    /// The next grid is past the limits of a case.
    Limit,
    NoSteadyState,
    /// Newton's method found no f0.
    NoEquilibrium,
    /// With the error, which may be an interruption.
    Failed(crate::Error),
}

impl Stop {
    /// The status of a current that was left with it.
    pub fn status(&self) -> &'static str {
        match self {
            Self::Budget => "over-budget",
            Self::Memory(_) => "out-of-memory",
            Self::Limit => "over-limit",
            Self::NoSteadyState => "not-converged",
            Self::NoEquilibrium => "no-equilibrium",
            Self::Failed(crate::Error::Interrupted) => "interrupted",
            Self::Failed(_) => "failed",
        }
    }
}

pub(super) trait Solver {
    /// The steady current, for the sake of a knob or else as the answer. Asking again costs nothing.
    fn current(&mut self, node: Node, knob: Option<Knob>) -> Result<f64, Stop>;

    /// Refuses a grid that is new and would not fit in memory, or in this share of the time that is left.
    fn afford(&self, node: Node, share: f64) -> Result<(), Stop>;
}

struct Ladder {
    knob: Knob,
    currents: Vec<f64>,
    /// Empty if the knob has no step.
    steps: Vec<f64>,
    /// Whether a further rung has been refused.
    is_closed: bool,
    /// Whether its errors must hold at nearby biases too, over which they may ripple.
    ripples: bool,
}

impl Ladder {
    /// How many have a correction.
    fn levels(&self) -> usize {
        (0..self.currents.len()).take_while(|&level| self.correction(level).is_some()).count()
    }

    fn correction(&self, level: usize) -> Option<errors::Correction> {
        if self.steps.is_empty() {
            return errors::of_plateau(&self.currents, level);
        }
        // A spacing that does not divide the layers is off by a few tenths of a percent either way, which would pass for a
        // low order.
        let [low, high] = errors::of_second_order(&self.currents, &self.steps, level, self.knob != Knob::Spacing)?;
        let ripple = if self.ripples { errors::ripple(&self.currents, &self.steps, level) } else { 0.0 };
        Some([low.min(-ripple), high.max(ripple)])
    }
}

pub(super) struct Search<'a> {
    family: &'a GridFamily,
    accuracy: f64,
    /// No current counts as smaller than this.
    floor: f64,
    ladders: Vec<Ladder>,
    /// Whether to give up where the grids do not agree on the branch, as beside a fold of the curve.
    pub shuns_folds: bool,
    /// A rung that might show a cheaper grid to be enough may cost this multiple of the grid that is known to be.
    rung_allowance: f64,
}

impl<'a> Search<'a> {
    pub fn new(family: &'a GridFamily, accuracy: f64, floor: f64) -> Self {
        let ladder = |knob| Ladder { knob, currents: Vec::new(), steps: Vec::new(), is_closed: false, ripples: false };
        Self {
            family,
            accuracy,
            floor,
            ladders: family.knobs().map(ladder).collect(),
            shuns_folds: false,
            rung_allowance: RUNG_ALLOWANCE,
        }
    }

    /// For a grid that will serve so many biases around this one.
    pub fn serving(mut self, biases: f64) -> Self {
        self.rung_allowance *= biases.clamp(1.0, MOST_USES);
        self.ladders.iter_mut().for_each(|ladder| ladder.ripples = ladder.knob == Knob::Reach && biases > 1.0);
        self
    }

    /// The cheapest grid that meets the accuracy at the biases of both searches, and the larger of its uncertainties.
    pub fn shared_with(&self, other: &Self) -> Option<(Node, f64)> {
        let levels = self.ladders.iter().zip(&other.ladders).map(|(a, b)| (a.knob, a.levels().max(b.levels())));
        let judged = |node| Some((node, self.uncertainty(node)?.max(other.uncertainty(node)?)));
        let enough = nodes(levels).into_iter().filter_map(judged).filter(|&(_, total)| total <= self.accuracy);
        enough.min_by(|a, b| self.family.cost(a.0).total_cmp(&self.family.cost(b.0)))
    }

    /// Past the end of a ladder, a grid errs no more than at that end.
    fn uncertainty(&self, mut node: Node) -> Option<f64> {
        for ladder in &self.ladders {
            node[ladder.knob] = node[ladder.knob].min(ladder.levels().checked_sub(1)?);
        }
        self.errors(node).map(|errors| errors.total())
    }

    /// The cheapest grid that meets the accuracy. Failing that, the cheapest that is about as good as can be afforded,
    /// and the cause.
    pub fn choose(&mut self, solver: &mut dyn Solver) -> (Option<Node>, Option<Stop>) {
        for index in 0..self.ladders.len() {
            while self.ladders[index].correction(0).is_none() {
                if let Err(stop) = self.extend(index, solver, 1.0) {
                    return (None, Some(stop));
                }
            }
        }
        let mut stop = Stop::Limit;
        loop {
            let judged = self.judged_grids();
            let cost = |node: Node| self.family.cost(node);
            let enough = judged.iter().filter(|(_, errors)| errors.total() <= self.accuracy);
            let cheapest = enough.min_by(|a, b| cost(a.0).total_cmp(&cost(b.0))).map(|&(node, _)| node);
            let next =
                cheapest.map_or_else(|| self.worst_open_ladder(&judged[0].1), |node| self.promising_ladder(node));
            if let Some(index) = next {
                match self.extend(index, solver, RUNG_SHARE) {
                    Ok(()) => {}
                    Err(cause @ Stop::Failed(_)) => return (None, Some(cause)),
                    Err(Stop::NoSteadyState) if self.shuns_folds => return (None, Some(Stop::NoSteadyState)),
                    Err(cause) => (self.ladders[index].is_closed, stop) = (true, cause),
                }
                continue;
            }
            match cheapest.map(|node| solver.afford(node, ANSWER_SHARE)) {
                Some(Ok(())) => return (cheapest, None),
                Some(Err(cause)) => stop = cause,
                None => {}
            }
            let mut affordable =
                judged.iter().filter(|(node, _)| solver.afford(*node, ANSWER_SHARE).is_ok()).peekable();
            let least = affordable.peek().map_or(0.0, |(_, errors)| errors.total());
            let as_good = affordable.take_while(|(_, errors)| errors.total() <= (1.0 + NEGLIGIBLE_SHARE) * least);
            return (as_good.map(|&(node, _)| node).min_by(|&a, &b| cost(a).total_cmp(&cost(b))), Some(stop));
        }
    }

    /// Those of a grid, if the ladders reach far enough to tell.
    pub fn errors(&self, node: Node) -> Option<Errors> {
        let relative = |ladder: &Ladder| {
            // A cheap grid can leak more than the diode carries, so errors count against the least of the currents.
            let alike = self.ladders.iter().filter(|other| other.knob.is_radial() == ladder.knob.is_radial());
            let least =
                alike.filter_map(|other| other.currents.last()).fold(f64::MAX, |least, last| last.abs().min(least));
            let size = least.max(self.floor).max(f64::MIN_POSITIVE);
            Some((ladder.knob, ladder.correction(node[ladder.knob])?.map(|end| end / size)))
        };
        self.ladders.iter().map(relative).collect::<Option<_>>().filter(|_| node.only_for.is_none()).map(Errors)
    }

    /// Every grid whose errors are known, the most accurate first.
    fn judged_grids(&self) -> Vec<(Node, Errors)> {
        let nodes = nodes(self.ladders.iter().map(|ladder| (ladder.knob, ladder.levels())));
        let mut judged: Vec<_> = nodes.into_iter().filter_map(|node| Some((node, self.errors(node)?))).collect();
        judged.sort_by(|a, b| a.1.total().total_cmp(&b.1.total()));
        judged
    }

    /// The ladder that adds most to the larger side of these errors.
    fn worst_open_ladder(&self, errors: &Errors) -> Option<usize> {
        let [below, above] = errors.sides();
        let size = |&index: &usize| errors.0[index].1[usize::from(above > below)].abs();
        let open = (0..self.ladders.len()).filter(|&index| !self.ladders[index].is_closed);
        open.filter(|index| size(index) > NEGLIGIBLE_SHARE * errors.total()).max_by(|a, b| size(a).total_cmp(&size(b)))
    }

    /// A ladder whose next rung is cheap beside this grid, which has to make up for that ladder's uncertain tail.
    fn promising_ladder(&self, node: Node) -> Option<usize> {
        self.ladders.iter().enumerate().position(|(index, Ladder { knob, currents, steps, is_closed, .. })| {
            let Some(errors) = self.errors(node.with(*knob, currents.len() - 1)).filter(|_| !steps.is_empty()) else {
                return false;
            };
            let [low, high] = errors.0[index].1;
            let rung =
                (currents.len() < knob.levels()).then(|| self.family.cost(self.family.probe(*knob, currents.len())));
            !is_closed
                && high.max(-low) > 2.0 * NEGLIGIBLE_SHARE * self.accuracy
                && rung.is_some_and(|cost| cost < self.rung_allowance * self.family.cost(node))
        })
    }

    fn extend(&mut self, index: usize, solver: &mut dyn Solver, share: f64) -> Result<(), Stop> {
        let Ladder { knob, currents, steps, .. } = &mut self.ladders[index];
        let level = Some(currents.len()).filter(|&level| level < knob.levels()).ok_or(Stop::Limit)?;
        let node = self.family.probe(*knob, level);
        solver.afford(node, share)?;
        let current = solver.current(node, Some(*knob))?;
        let jumps = |last: &f64| !(1.0 / BRANCH_FACTOR..BRANCH_FACTOR).contains(&(current / last));
        if self.shuns_folds && currents.last().is_some_and(jumps) {
            return Err(Stop::NoSteadyState);
        }
        currents.push(current);
        steps.extend(self.family.step(*knob, level));
        Ok(())
    }
}

/// Every grid that has fewer than so many levels of each knob.
fn nodes(levels: impl Iterator<Item = (Knob, usize)>) -> Vec<Node> {
    levels.fold(vec![Node::default()], |nodes, (knob, count)| {
        (0..count).flat_map(|level| nodes.iter().map(move |node| node.with(knob, level))).collect()
    })
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::diode::case::Case;

    /// A current of 1 with known errors.
    struct KnownErrors<F> {
        error: F,
        finest_cells: usize,
    }

    impl<F: Fn(Node) -> f64> Solver for KnownErrors<F> {
        fn current(&mut self, node: Node, _: Option<Knob>) -> Result<f64, Stop> {
            Ok(1.0 + (self.error)(node))
        }

        fn afford(&self, node: Node, _: f64) -> Result<(), Stop> {
            if node[Knob::Cells] > self.finest_cells { Err(Stop::Budget) } else { Ok(()) }
        }
    }

    fn family() -> GridFamily {
        GridFamily::new(&Case::builtin("recine").unwrap())
    }

    /// Why it stopped short, and the true and the claimed error of the chosen grid.
    fn search(finest_cells: usize, error: impl Fn(Node) -> f64) -> (Option<Stop>, f64, f64) {
        let family = family();
        let (mut search, mut solver) = (Search::new(&family, 0.03, 0.0), KnownErrors { error, finest_cells });
        let (node, stop) = search.choose(&mut solver);
        let error = (solver.error)(node.unwrap());
        (stop, (error / (1.0 + error)).abs(), search.errors(node.unwrap()).unwrap().total())
    }

    #[test]
    fn the_uncertainty_covers_errors_of_either_sign_and_of_higher_order() {
        let family = family();
        for seed in 0..100 {
            let mut random = SmallRng::seed_from_u64(seed);
            let sizes = [0.1, 0.08, 0.2, 0.05].map(|most| random.random_range(-most..most));
            let orders = [(); 3].map(|()| random.random_range(2.2..4.0));
            let (stop, error, claimed) = search(6, |node| {
                let step = |knob: Knob, level: usize| family.step(knob, level).unwrap();
                let of_knob = |k: usize| {
                    let knob = Knob::ALL[k];
                    sizes[k] * (step(knob, node[knob]) / step(knob, usize::from(knob == Knob::Spacing))).powf(orders[k])
                };
                (0..3).map(of_knob).sum::<f64>() + sizes[3] * 0.15_f64.powi(node[Knob::Contacts] as i32)
            });
            assert!(
                stop.is_none() && error <= claimed && claimed <= 0.03,
                "seed {seed}: {stop:?}, {error} over {claimed}"
            );
        }
    }

    #[test]
    fn two_grids_that_agree_by_chance_do_not_end_it() {
        let in_cells = |node: Node| [0.9, 0.05, 0.05, 0.012, 0.003, 0.001, 0.0][node[Knob::Cells]];
        let in_reach = |node: Node| [0.3, 0.06, 0.06, 0.03, 0.02, 0.01].get(node[Knob::Reach]).copied().unwrap_or(0.0);
        let in_spacing = |node: Node| [0.5, 0.05, 0.05, 0.02, 0.009, 0.005, 0.002, 0.001][node[Knob::Spacing]];
        for error in [in_cells, in_reach, in_spacing] {
            let (stop, error, claimed) = search(6, error);
            assert!(stop.is_none() && error <= claimed, "{stop:?}, {error} over {claimed}");
        }
    }

    fn searched(search: Search<'_>, error: impl Fn(Node) -> f64) -> (Search<'_>, Node) {
        let (mut search, mut solver) = (search, KnownErrors { error, finest_cells: 6 });
        let node = search.choose(&mut solver).0.unwrap();
        (search, node)
    }

    #[test]
    fn a_grid_for_many_biases_does_not_rest_on_a_node_of_the_ripple() {
        // The Jensen-Buot diode at 0.24 V. Within 0.03 V of that, the first two reaches err by 7% and 3.5%.
        let in_reach = |node: Node| [0.014, 0.035, -0.008, -0.003].get(node[Knob::Reach]).copied().unwrap_or(0.0);
        let family = family();
        assert!(searched(Search::new(&family, 0.03, 0.0).serving(8.0), in_reach).1[Knob::Reach] >= 2);
    }

    #[test]
    fn a_shared_grid_is_within_its_uncertainty_at_both_biases() {
        let family = &family();
        let square = |knob: Knob, size: f64| {
            move |node: Node| size * (family.step(knob, node[knob]).unwrap() / family.step(knob, 1).unwrap()).powi(2)
        };
        let errors = [square(Knob::Reach, 0.08), square(Knob::Spacing, -0.05)];
        let [low, high] = errors.map(|error| searched(Search::new(family, 0.03, 0.0), error));
        let (node, claimed) = low.0.shared_with(&high.0).unwrap();
        assert!(claimed <= 0.03 && errors.iter().all(|error| error(node).abs() <= 1.05 * claimed), "{node:?}");
        assert!(family.cost(node) <= family.cost(low.1.joined(high.1)));
    }

    #[test]
    fn a_search_that_is_cut_short_says_so_and_stays_honest() {
        let (stop, error, claimed) = search(3, |node| 4.0 * 0.25_f64.powi(node[Knob::Cells] as i32));
        assert!(
            stop == Some(Stop::Budget) && error > 0.03 && error <= claimed * (1.0 + 1e-12),
            "{error} over {claimed}"
        );
    }
}

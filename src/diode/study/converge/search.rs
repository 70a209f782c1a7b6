//! Which grid to solve next.
//!
//! The errors of the knobs add up almost independently. So the reach, the absorber and the spacing are chosen on cheap
//! grids that are coarse in the other knobs, and only Δz is refined on the grid that gives the answer.

use super::errors::{self, Errors, LONGER_REACHES};
use super::grids::Node;

/// The share of the accuracy that the spacing and the reach may use. Δz is the cheapest to refine, and gets the rest.
const WIDTH_SHARE: f64 = 0.75;
/// The absorber's strength is tuned at this level of reach, which is about the needed one.
const TUNING_REACH: usize = 2;
/// A grid that only helps to choose may take this share of the time that is left.
const PROBE_SHARE: f64 = 0.2;

/// Why a search ended short of its accuracy.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Stop {
    Budget,
    /// With the refusal.
    Memory(String),
    /// The next grid is past the limits of a case.
    Limit,
    NoSteadyState,
    /// With the error, which may be an interruption.
    Failed(crate::Error),
}

/// The knob for whose sake a grid is solved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Knob {
    Cells,
    Spacing,
    Reach,
    Absorber,
}

pub(super) trait Solver {
    /// The steady current. Asking again costs nothing.
    fn current(&mut self, node: Node, knob: Knob) -> Result<f64, Stop>;

    /// Refuses a grid that is new and would not fit in memory, or in this share of the time that is left.
    fn afford(&self, node: Node, share: f64) -> Result<(), Stop>;

    /// Is told of every grid whose errors have been estimated.
    fn judge(&mut self, node: Node, errors: Errors);
}

pub(super) struct Search<'a, S> {
    solver: &'a mut S,
    accuracy: f64,
    /// No current counts as smaller than this.
    floor: f64,
    /// The best knowledge of the current.
    current: f64,
    absorber: i32,
    /// The ladders of currents.
    spacings: Vec<f64>,
    reaches: Vec<f64>,
    /// For each reach, the error of the absorber if it has been measured.
    absorbers: Vec<Option<f64>>,
    /// The levels of reach that stay clear of the contacts, while the search keeps to those.
    clear_reaches: Option<usize>,
}

impl<'a, S: Solver> Search<'a, S> {
    pub fn new(solver: &'a mut S, accuracy: f64, floor: f64, clear_reaches: usize) -> Self {
        let clear_reaches = Some(clear_reaches).filter(|&count| count > LONGER_REACHES);
        let (spacings, reaches, absorbers) = Default::default();
        Self { solver, accuracy, floor, current: 0.0, absorber: -1, spacings, reaches, absorbers, clear_reaches }
    }

    /// Goes on until a grid meets the accuracy.
    pub fn run(&mut self) -> Result<(), Stop> {
        self.survey()?;
        loop {
            let (node, stop) = self.choose_width()?;
            if self.refine_cells(node, stop.is_some())? {
                return Ok(());
            }
            stop.map_or(Ok(()), Err)?;
        }
    }

    /// The least that gives every knob an error.
    fn survey(&mut self) -> Result<(), Stop> {
        self.tune_absorber()?;
        (0..=LONGER_REACHES).try_for_each(|_| self.extend_reaches(1.0))?;
        (0..3).try_for_each(|_| self.extend_spacings(1.0))?;
        self.measure_absorber(0)?;
        let pilot = self.pilot(2);
        let errors = Errors { cells: self.cell_error(pilot)?, ..self.errors(pilot) };
        self.current = self.solver.current(pilot, Knob::Cells)?;
        self.solver.judge(pilot, errors);
        Ok(())
    }

    fn tolerance(&self) -> f64 {
        self.accuracy * self.current.abs().max(self.floor)
    }

    /// The short reach at the base spacing.
    fn pilot(&self, cells: usize) -> Node {
        Node { cells, spacing: 1, reach: 0, absorber: self.absorber }
    }

    /// The coarse grid on which reaches and absorbers are compared.
    fn coarse(&self, reach: usize, absorber: i32) -> Node {
        Node { cells: 1, spacing: 0, reach, absorber }
    }

    fn errors(&self, node: Node) -> Errors {
        Errors {
            cells: 0.0,
            spacing: errors::of_spacing(&self.spacings, node.spacing),
            reach: errors::of_reach(&self.reaches, node.reach, self.clear_reaches == Some(self.reaches.len())),
            absorber: self.absorbers[node.reach].unwrap_or(0.0),
        }
    }

    /// The changes from halving and from doubling the absorber, and the current.
    fn absorber_changes(&mut self, reach: usize) -> Result<([f64; 2], f64), Stop> {
        let mut at = |step: i32| self.solver.current(self.coarse(reach, self.absorber + step), Knob::Absorber);
        let current = at(0)?;
        Ok(([(at(-1)? - current).abs(), (at(1)? - current).abs()], current))
    }

    /// A weak absorber leaks and a strong one reflects, so it moves to where its strength matters least.
    fn tune_absorber(&mut self) -> Result<(), Stop> {
        let ([weaker, stronger], current) = self.absorber_changes(TUNING_REACH)?;
        let (step, mut least) = (if weaker > stronger { 1 } else { -1 }, weaker.max(stronger));
        for _ in 0..3 {
            if least <= 0.2 * self.accuracy * current.abs().max(self.floor) {
                break;
            }
            self.absorber += step;
            let [weaker, stronger] = self.absorber_changes(TUNING_REACH)?.0;
            if weaker.max(stronger) >= least {
                self.absorber -= step;
                break;
            }
            least = weaker.max(stronger);
        }
        Ok(())
    }

    fn measure_absorber(&mut self, reach: usize) -> Result<(), Stop> {
        let [weaker, stronger] = self.absorber_changes(reach)?.0;
        self.absorbers[reach] = Some(weaker.max(stronger));
        Ok(())
    }

    fn extend_reaches(&mut self, share: f64) -> Result<(), Stop> {
        let node = self.coarse(self.reaches.len(), self.absorber);
        self.solver.afford(node, share)?;
        self.reaches.push(self.solver.current(node, Knob::Reach)?);
        self.absorbers.push(None);
        self.clear_reaches = self.clear_reaches.filter(|&count| count >= self.reaches.len());
        Ok(())
    }

    fn extend_spacings(&mut self, share: f64) -> Result<(), Stop> {
        let spacing = Some(self.spacings.len()).filter(|&level| level < Node::SPACING_LEVELS).ok_or(Stop::Limit)?;
        let node = Node { spacing, ..self.pilot(Node::fewest_cells(spacing).max(2)) };
        self.solver.afford(node, share)?;
        // A spacing may need finer cells than the last. The ladder is then continued by the change on those.
        let offset = match self.spacings.last() {
            Some(&last) => {
                let cells = node.cells.max(Node::fewest_cells(spacing - 1));
                let before = self.solver.current(Node { cells, spacing: spacing - 1, ..node }, Knob::Spacing)?;
                last - before + self.solver.current(Node { cells, ..node }, Knob::Spacing)?
            }
            None => self.solver.current(node, Knob::Spacing)?,
        };
        self.spacings.push(offset);
        Ok(())
    }

    /// The spacing and the reach with the fewest kz that are accurate enough. Failing that, the best, and the cause.
    fn choose_width(&mut self) -> Result<(Node, Option<Stop>), Stop> {
        let mut stop = None;
        loop {
            let at = |spacing, reach| Node {
                cells: Node::fewest_cells(spacing).max(1),
                spacing,
                reach,
                absorber: self.absorber,
            };
            let all = (0..self.spacings.len())
                .flat_map(|spacing| (0..self.reaches.len()).map(move |reach| at(spacing, reach)));
            let error = |node: &Node| self.errors(*node).total();
            let by_error = |a: &Node, b: &Node| error(a).total_cmp(&error(b));
            let enough = all.clone().filter(|node| error(node) <= WIDTH_SHARE * self.tolerance());
            let affordable = |node: &Node| self.solver.afford(Node { cells: node.cells.max(2) + 1, ..*node }, 0.5);
            let chosen = match (enough.min_by(|a, b| a.width().total_cmp(&b.width())), &stop) {
                (Some(node), None) => affordable(&node).map(|()| node),
                (_, Some(_)) => {
                    Ok(all.filter(|node| affordable(node).is_ok()).min_by(by_error).unwrap_or(self.pilot(1)))
                }
                (None, None) => {
                    let best = self.errors(all.min_by(by_error).unwrap_or(self.pilot(1)));
                    let extended = if best.spacing > best.of_offsets() && best.total() > best.absorber {
                        self.extend_spacings(PROBE_SHARE)
                    } else {
                        self.extend_reaches(PROBE_SHARE)
                    };
                    match extended {
                        Ok(()) => continue,
                        Err(cause) => Err(cause),
                    }
                }
            };
            match chosen {
                Ok(node) if self.absorbers[node.reach].is_some() => return Ok((node, stop)),
                Ok(node) => self.measure_absorber(node.reach)?,
                Err(cause @ Stop::Failed(_)) => return Err(cause),
                Err(cause) => stop = Some(cause),
            }
        }
    }

    /// The error of Δz, from the two halvings that lead to this grid. The pilot supplies the first, if need be.
    fn cell_error(&mut self, node: Node) -> Result<f64, Stop> {
        let own = node.cells >= Node::fewest_cells(node.spacing).max(1) + 2;
        let earlier = if own { Node { cells: node.cells - 1, ..node } } else { self.pilot(node.cells - 1) };
        let mut change = |node: Node| -> Result<f64, Stop> {
            let coarser = self.solver.current(Node { cells: node.cells - 1, ..node }, Knob::Cells)?;
            Ok(self.solver.current(node, Knob::Cells)? - coarser)
        };
        Ok(errors::of_cells(change(earlier)?, change(node)?))
    }

    /// Halves Δz until the accuracy is met, which gives true, or until the other knobs are what keeps it from that.
    fn refine_cells(&mut self, mut node: Node, last_try: bool) -> Result<bool, Stop> {
        loop {
            node.cells += 1;
            let errors = Errors { cells: self.cell_error(node)?, ..self.errors(node) };
            self.current = self.solver.current(node, Knob::Cells)?;
            self.solver.judge(node, errors);
            let others = self.errors(node).total();
            if errors.total() <= self.tolerance() {
                return Ok(true);
            }
            // While Δz dominates, the current may yet grow and the tolerance with it.
            if others > 0.9 * self.tolerance() && errors.cells < if last_try { 0.3 * others } else { others } {
                return Ok(false);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    /// A current of 1 with known errors.
    struct Model<F> {
        error: F,
        finest_cells: usize,
        judged: Vec<(Node, Errors)>,
    }

    impl<F: Fn(Node) -> f64> Solver for Model<F> {
        fn current(&mut self, node: Node, _: Knob) -> Result<f64, Stop> {
            assert!(node.cells >= Node::fewest_cells(node.spacing), "{node:?} has no whole stride");
            self.afford(node, 1.0).map(|()| 1.0 + (self.error)(node))
        }

        fn afford(&self, node: Node, _: f64) -> Result<(), Stop> {
            if node.cells > self.finest_cells || node.reach > 20 { Err(Stop::Budget) } else { Ok(()) }
        }

        fn judge(&mut self, node: Node, errors: Errors) {
            self.judged.push((node, errors));
        }
    }

    /// How it ended, and the true and the claimed error of the last grid.
    fn search(finest_cells: usize, error: impl Fn(Node) -> f64) -> (Result<(), Stop>, f64, f64) {
        let mut model = Model { error, finest_cells, judged: Vec::new() };
        let end = Search::new(&mut model, 0.03, 0.0, 0).run();
        let &(node, errors) = model.judged.last().unwrap();
        (end, (model.error)(node).abs(), errors.total())
    }

    #[test]
    fn the_uncertainty_covers_errors_that_add_and_swing() {
        for seed in 0..200 {
            let mut random = SmallRng::seed_from_u64(seed);
            let [cells, third, spacing, swing, phase, leak] =
                [1.0, 0.5, 0.1, 0.1, 6.0, 0.1].map(|most| random.random_range(0.0..most));
            let (end, error, claimed) = search(9, |node| {
                let (dz, reach) = (0.5_f64.powi(node.cells as i32), node.reach as f64);
                let offsets =
                    swing * (2.0 * reach + phase + f64::from(node.absorber)).sin() + leak * 0.5_f64.powi(node.absorber);
                cells * dz * dz * (1.0 - third * dz)
                    + spacing * Node::relative_spacing(node.spacing).powi(2)
                    + offsets * (-0.4 * reach).exp()
            });
            assert!(end.is_ok() && error <= claimed && claimed < 0.031, "seed {seed}: {end:?}, {error} over {claimed}");
        }
    }

    #[test]
    fn two_grids_that_agree_by_chance_do_not_end_it() {
        let in_cells = |node: Node| [0.6, 0.2, 0.2, 0.06, 0.016, 0.004, 0.001][node.cells];
        let in_reach = |node: Node| if node.reach < 3 { 0.12 } else { 0.0 };
        let in_spacing = |node: Node| [0.3, 0.07, 0.07, 0.02, 0.011, 0.005, 0.003, 0.001][node.spacing];
        for error in [in_cells, in_reach, in_spacing] {
            let (end, error, claimed) = search(6, error);
            assert!(end.is_ok() && error <= claimed, "{end:?}, {error} over {claimed}");
        }
    }

    #[test]
    fn a_search_that_is_cut_short_says_so_and_stays_honest() {
        let (end, error, claimed) = search(3, |node| 4.0 * 0.25_f64.powi(node.cells as i32));
        assert!(end == Err(Stop::Budget) && error > 0.03 && error <= claimed, "{end:?}, {error} over {claimed}");
    }
}

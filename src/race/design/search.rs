//! From a seed to a chain: the longest stable step that the order conditions and the error allow.
//!
//! A point of the search holds the chain's coefficients, and last the logarithm of its reach for each stage.

use faer::c64;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::chain::{Chain, Coefficient, Shape};
use super::least_squares::{minimise, squares};
use super::trees::{self, Tree};

/// The weights of the constraints, round by round. Strict ones from the start would trap the search.
const STRICTNESS: [f64; 6] = [0.1, 0.3, 1.0, 3.0, 10.0, 30.0];
const STEPS_IN_A_ROUND: usize = 300;
/// The order conditions weigh so much more than stability.
const ORDER_WEIGHT: f64 = 30.0;
/// The leading errors are weighed for a mode that turns by this angle in a stage, and each further derivative of F by
/// this factor.
const TYPICAL_ANGLE: f64 = 0.15;
const CURVATURE: f64 = 0.3;
const ERROR_WEIGHT: f64 = 50.0;
/// The logarithm of the growth in a step that is allowed to a mode which the stiff part moves fast.
const SLACK: f64 = 0.1;
/// A spectrum that is less tall than this hugs the real axis. The ripples of the growth then lie on it, where an outline
/// would keep them inside, so they must stay this far below 1.
const FLAT: f64 = 0.05;
const DAMPING: f64 = 0.05;
/// The weight of the coefficients' size, which stands for the rounding that they amplify.
const SIZE_WEIGHT: f64 = 0.01;
/// The least γ, in units of 1/stages.
const LEAST_GAMMA: f64 = 0.05;

/// The eigenvalues of the stiff part and of the explicit rest, in units of the rest's spectral radius.
pub type Mode = [c64; 2];

pub struct Search {
    pub shape: Shape,
    pub order: usize,
    modes: Vec<Mode>,
    damping: f64,
    /// Up to two orders more than the method's.
    trees: Vec<Tree>,
    /// The weight of each tree's error.
    weights: Vec<f64>,
}

impl Search {
    pub fn new(shape: Shape, order: usize, modes: Vec<Mode>) -> Self {
        let (trees, stages) = (trees::up_to(order + 2, shape.imex), shape.stages as f64);
        let mut sizes: Vec<f64> = Vec::new();
        for Tree { branches, .. } in &trees {
            let own = TYPICAL_ANGLE * stages * CURVATURE.powi(branches.len().saturating_sub(1) as i32);
            sizes.push(own * branches.iter().map(|&branch| sizes[branch]).product::<f64>());
        }
        let weights =
            trees.iter().zip(sizes).map(|(tree, size)| ERROR_WEIGHT * size / (tree.symmetry * stages)).collect();
        let damping = if modes.iter().all(|mode| mode[1].im.abs() < FLAT) { DAMPING } else { 0.0 };
        Self { shape, order, modes, damping, trees, weights }
    }

    /// The longest stable step, times the spectral radius of the explicit part.
    pub fn reach(&self, x: &[f64]) -> f64 {
        x[x.len() - 1].exp() * self.shape.stages as f64
    }

    /// A point that meets the order conditions, if this seed leads to one.
    pub fn grow(&self, seed: u64) -> Option<Vec<f64>> {
        let (mut random, mut x) = (SmallRng::seed_from_u64(seed), Vec::new());
        self.shape.chain(|coefficient| {
            x.push(match coefficient {
                Coefficient::Slope => random.random_range(0.3..2.0),
                Coefficient::Solve => random.random_range(0.3..1.2),
                Coefficient::Link => random.random_range(-0.1..0.3),
            });
            0.0
        });
        x.push(0.4_f64.ln());
        STRICTNESS.iter().for_each(|&strictness| self.descend(&mut x, strictness, &|_| Vec::new()));
        self.with_order(x)
    }

    /// The best point near `x` when these further residuals count too.
    pub fn improve(&self, x: &[f64], further: &dyn Fn(&[f64]) -> Vec<f64>) -> Option<Vec<f64>> {
        let mut x = x.to_vec();
        STRICTNESS[3..].iter().for_each(|&strictness| self.descend(&mut x, strictness, further));
        self.with_order(x)
    }

    /// What the search lowers.
    pub fn cost(&self, x: &[f64]) -> f64 {
        squares(&self.residuals(x, STRICTNESS[3], &self.modes, 0.0))
    }

    /// How far each order condition is from holding.
    pub fn conditions(&self, x: &[f64]) -> Vec<f64> {
        self.defects(&self.shape.with(x), self.trees.partition_point(|tree| tree.nodes <= self.order))
    }

    /// The nearest point that meets the order conditions to rounding.
    pub fn with_order(&self, mut x: Vec<f64>) -> Option<Vec<f64>> {
        let missed = minimise(&mut x, 100, |x| squares(&self.conditions(x)), |_| |x: &[f64]| self.conditions(x));
        let solvable = self.shape.with(&x).0.iter().all(|stage| stage.gamma >= 0.0);
        (missed.sqrt() < 3e-15 && solvable).then_some(x)
    }

    fn descend(&self, x: &mut Vec<f64>, strictness: f64, further: &dyn Fn(&[f64]) -> Vec<f64>) {
        let cost = |x: &[f64]| squares(&self.residuals(x, strictness, &self.modes, 0.0)) + squares(&further(x));
        minimise(x, STEPS_IN_A_ROUND, cost, |x| {
            let (chain, reach) = (self.shape.with(x), self.reach(x));
            let unstable = self.modes.iter().copied().filter(|&mode| self.excess(&chain, reach, mode) > 0.0);
            let unstable: Vec<Mode> = unstable.collect();
            move |x: &[f64]| [self.residuals(x, strictness, &unstable, f64::NEG_INFINITY), further(x)].concat()
        });
    }

    fn defects(&self, chain: &Chain, count: usize) -> Vec<f64> {
        let series = chain.series(&self.trees[..count]);
        series.iter().zip(&self.trees).map(|(series, tree)| series[self.shape.stages] - tree.exact).collect()
    }

    /// The logarithm of a mode's growth in a step. One that the stiff part moves may grow a little, since the two parts
    /// do not share their modes for long.
    fn excess(&self, chain: &Chain, reach: f64, mode: Mode) -> f64 {
        let slack = SLACK * (mode[0].norm() * reach / self.shape.stages as f64).min(1.0);
        let margin = self.damping * (-mode[1].re * reach).min(1.0);
        0.5 * chain.growth(mode.map(|value| value * reach)).norm_sqr().ln() + margin - slack
    }

    /// The stages for a unit of time, the errors, and each constraint. No mode's excess counts as less than `floor`.
    fn residuals(&self, x: &[f64], strictness: f64, modes: &[Mode], floor: f64) -> Vec<f64> {
        let (chain, reach, stages) = (self.shape.with(x), self.reach(x), self.shape.stages as f64);
        let mut all = vec![stages / reach];
        for ((defect, tree), weight) in
            self.defects(&chain, self.trees.len()).iter().zip(&self.trees).zip(&self.weights)
        {
            all.push(
                defect * if tree.nodes <= self.order { ORDER_WEIGHT * strictness / tree.exact.sqrt() } else { *weight },
            );
        }
        for (stage, time) in chain.0.iter().zip(&chain.series(&self.trees[..1])[0][1..]) {
            all.push(strictness * (time - time.clamp(0.0, 1.0)));
            all.push(if self.shape.imex { strictness * (stage.gamma * stages - LEAST_GAMMA).min(0.0) } else { 0.0 });
            // A stage value stands in for its slope, which it cannot if it hardly depends on it.
            all.push(0.1 * SIZE_WEIGHT / (stage.e * stages));
        }
        all.extend(x[..x.len() - 1].iter().map(|coefficient| SIZE_WEIGHT * coefficient));
        all.extend(modes.iter().map(|&mode| strictness * self.excess(&chain, reach, mode).max(floor)));
        all
    }
}

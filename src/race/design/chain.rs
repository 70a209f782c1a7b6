//! The methods that are searched. From Y₀ = y, each stage is one pass and at most one solve:
//!
//! ```text
//! (1 − γᵢh·A)·(Yᵢ₊₁ − Yᵢ) = eᵢh·F(Yᵢ) + Σⱼ αᵢⱼ·(Yⱼ − Yᵢ)
//! ```
//!
//! A is the stiff part, and γ is 0 in an explicit method. The sum is over the start and the latest few stages.

use faer::c64;

use super::trees::Tree;

/// The most stages of a chain.
pub const MOST_STAGES: usize = 24;
/// The coefficients that a shape should have beyond those that its order takes.
const FREEDOM: usize = 4;

#[derive(Clone, Copy)]
pub struct Shape {
    pub stages: usize,
    pub imex: bool,
    /// How many stages before the latest one the sum takes.
    pub memory: usize,
}

pub struct Stage {
    pub e: f64,
    pub gamma: f64,
    /// j and αᵢⱼ.
    pub links: Vec<(usize, f64)>,
}

pub struct Chain(pub Vec<Stage>);

impl Shape {
    /// Takes each coefficient from `next`. Those of order 1/stages are scaled to order 1.
    pub fn chain(self, mut next: impl FnMut(Coefficient) -> f64) -> Chain {
        let unit = 1.0 / self.stages as f64;
        let stage = |i: usize| Stage {
            e: unit * next(Coefficient::Slope),
            gamma: if self.imex { unit * next(Coefficient::Solve) } else { 0.0 },
            links: (0..i).filter(|&j| j == 0 || j + self.memory >= i).map(|j| (j, next(Coefficient::Link))).collect(),
        };
        Chain((0..self.stages).map(stage).collect())
    }

    /// The shape with the shortest sums that leaves some freedom beside so many conditions, or else with the longest.
    pub fn fitting(stages: usize, imex: bool, conditions: usize) -> Self {
        let shape = |memory: usize| Self { stages, imex, memory };
        (1..stages).map(shape).find(|shape| shape.coefficients() >= conditions + FREEDOM).unwrap_or(shape(stages))
    }

    pub fn coefficients(self) -> usize {
        let mut count = 0;
        self.chain(|_| {
            count += 1;
            0.0
        });
        count
    }

    pub fn with(self, coefficients: &[f64]) -> Chain {
        let mut given = coefficients.iter().copied();
        self.chain(|_| given.next().unwrap_or(0.0))
    }
}

#[derive(Clone, Copy)]
pub enum Coefficient {
    Slope,
    Solve,
    Link,
}

impl Chain {
    /// The factor of a step on y′ = (a + b)·y, for h·a of the stiff part and h·b of the rest.
    pub fn growth(&self, [stiff, rest]: [c64; 2]) -> c64 {
        let mut values = [c64::ONE; MOST_STAGES + 1];
        for (i, Stage { e, gamma, links }) in self.0.iter().enumerate() {
            let latest = values[i];
            let change = links.iter().fold((stiff + rest) * latest * e, |sum, &(j, a)| sum + (values[j] - latest) * a);
            values[i + 1] = latest + change / (1.0 - stiff * gamma);
        }
        values[self.0.len()]
    }

    /// The coefficient of each tree in each of Y₀, Y₁ and so on.
    pub fn series(&self, trees: &[Tree]) -> Vec<[f64; MOST_STAGES + 1]> {
        let mut series: Vec<[f64; MOST_STAGES + 1]> = Vec::with_capacity(trees.len());
        for Tree { branches, stiff, .. } in trees {
            let mut own = [0.0; MOST_STAGES + 1];
            for (i, Stage { e, gamma, links }) in self.0.iter().enumerate() {
                let slope = e * branches.iter().map(|&branch| series[branch][i]).product::<f64>();
                let solve = if *stiff { gamma * (series[branches[0]][i + 1] - series[branches[0]][i]) } else { 0.0 };
                own[i + 1] = links.iter().fold(own[i] + slope + solve, |sum, &(j, a)| sum + a * (own[j] - own[i]));
            }
            series.push(own);
        }
        series
    }

    /// Each of Y₀, Y₁ and so on as a row of a Butcher tableau: the explicit half, or the stiff one.
    pub fn rows(&self, stiff: bool) -> Vec<Vec<f64>> {
        let mut rows = vec![vec![0.0; self.0.len() + 1]];
        for (i, Stage { e, gamma, links }) in self.0.iter().enumerate() {
            let entry = |k: usize| links.iter().fold(rows[i][k], |sum, &(j, a)| sum + a * (rows[j][k] - rows[i][k]));
            let mut row: Vec<f64> = (0..=self.0.len()).map(entry).collect();
            let gamma = if stiff { *gamma } else { 0.0 };
            (row[i], row[i + 1]) = (row[i] + e - gamma, gamma);
            rows.push(row);
        }
        rows
    }
}

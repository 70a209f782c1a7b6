//! The nodes θᵢ = sin²(iπ/2N) of a polynomial of degree N, and its calculus there.

use std::f64::consts::PI;
use std::sync::OnceLock;

use faer::Mat;
use faer::linalg::solvers::Solve;

pub(crate) struct ChebyshevNodes {
    /// From 0 to 1.
    pub nodes: Vec<f64>,
    /// For a polynomial that is 0 at θ = 0, the matrix from its other values to its slopes there, and the inverse.
    pub derivative: Mat<f64>,
    pub integral: Mat<f64>,
    /// The weights of those values in its Chebyshev coefficients, from the highest down to that of degree 1.
    pub chebyshev: Vec<Vec<f64>>,
}

impl ChebyshevNodes {
    pub const HIGHEST_DEGREE: usize = 32;

    pub fn of(degree: usize) -> &'static Self {
        static GRIDS: [OnceLock<ChebyshevNodes>; ChebyshevNodes::HIGHEST_DEGREE + 1] = [const { OnceLock::new() }; _];
        GRIDS[degree].get_or_init(|| Self::new(degree))
    }

    fn new(degree: usize) -> Self {
        let angle = |i: usize| PI * i as f64 / degree as f64;
        let nodes: Vec<f64> = (0..=degree).map(|i| (angle(i) / 2.0).sin().powi(2)).collect();
        let slope = |i: usize, j: usize| weight(j, degree) / weight(i, degree) / (nodes[i] - nodes[j]);
        let own = |i: usize| -(0..=degree).filter(|&j| j != i).map(|j| slope(i, j)).sum::<f64>();
        let derivative = Mat::from_fn(degree, degree, |i, j| if i == j { own(i + 1) } else { slope(i + 1, j + 1) });
        let integral = derivative.full_piv_lu().solve(Mat::<f64>::identity(degree, degree));
        let share = |below: usize, i: usize| weight(i, degree) * (below as f64 * angle(i)).cos() / degree as f64;
        let coefficient =
            |below: usize| (1..=degree).map(|i| if below == 0 { 1.0 } else { 2.0 } * share(below, i)).collect();
        Self { nodes, derivative, integral, chebyshev: (0..degree).map(coefficient).collect() }
    }

    pub fn degree(&self) -> usize {
        self.nodes.len() - 1
    }

    /// The weights of the values at all nodes but the first in the value at θ, by the barycentric formula.
    pub fn weights(&self, theta: f64) -> impl Iterator<Item = f64> + Clone {
        let degree = self.degree();
        let hit = self.nodes.iter().position(|&node| (theta - node).abs() < 1e-200);
        let term =
            move |i: usize| hit.map_or_else(|| weight(i, degree) / (theta - self.nodes[i]), |hit| f64::from(i == hit));
        let total: f64 = (0..=degree).map(term).sum();
        (1..=degree).map(move |i| term(i) / total)
    }
}

fn weight(node: usize, degree: usize) -> f64 {
    let sign = if node.is_multiple_of(2) { 1.0 } else { -1.0 };
    if node == 0 || node == degree { 0.5 * sign } else { sign }
}

/// Weights that are polynomials in θ and 0 at θ = 0: a row of them for each node of a [`ChebyshevNodes`] but the first.
#[derive(Clone, Debug)]
pub(crate) struct NodeWeights(pub Vec<Vec<f64>>);

impl NodeWeights {
    pub fn degree(&self) -> usize {
        self.0.len()
    }

    /// From a row of weights for each of θ, θ², …
    pub fn from_powers(rows: &[Vec<f64>]) -> Self {
        Self(ChebyshevNodes::of(rows.len()).nodes[1..].iter().map(|&theta| sum_of_powers(rows, theta)).collect())
    }

    pub fn write(&self, theta: f64, out: &mut Vec<f64>) {
        out.clear();
        out.resize(self.0[0].len(), 0.0);
        for (share, row) in ChebyshevNodes::of(self.degree()).weights(theta).zip(&self.0) {
            out.iter_mut().zip(row).for_each(|(sum, weight)| *sum += share * weight);
        }
    }

    pub fn map(&self, rule: impl FnMut(&Vec<f64>) -> Vec<f64>) -> Self {
        Self(self.0.iter().map(rule).collect())
    }
}

/// Σ θʲ·rowⱼ from j = 1.
pub(crate) fn sum_of_powers(rows: &[Vec<f64>], theta: f64) -> Vec<f64> {
    (0..rows[0].len()).map(|i| rows.iter().rev().fold(0.0, |sum, row| (sum + row[i]) * theta)).collect()
}

//! Nonlinear heat conduction, u_t = D·∇·((1 + u²)∇u) + f, on the unit square with u = 0 on its edge.
//!
//! Bilinear elements on n × n cells give M·u′ = −D·K·φ(u) + M·f, with the consistent mass matrix M, the stiffness
//! matrix K, and φ = u + u³/3 interpolated like u. Both matrices are divided by the area of a cell. The state is u at
//! the inner nodes, row by row. The source f makes u = (1 + sin 5t)·sin πx·sin πy solve the differential equation.

use std::f64::consts::PI;
use std::sync::{Mutex, PoisonError};

use super::StandardProblem;
use crate::linear::Matrix;
use crate::system::{Jacobian, System};
use crate::vector;

const D: f64 = 0.05;
const FREQUENCY: f64 = 5.0;

/// The problem on `cells` × `cells` elements, at least 2 × 2.
pub fn problem(cells: usize) -> StandardProblem {
    let side = cells - 1;
    let at_nodes = |value: fn(f64, f64) -> f64| -> Vec<f64> {
        let angle = |index: usize| PI * (index + 1) as f64 / cells as f64;
        (0..side * side).map(|node| value(angle(node % side).sin(), angle(node / side).sin())).collect()
    };
    // With s = sin πx·sin πy, these are s and Δ(s³/3).
    let shape = at_nodes(|x, y| x * y);
    let cubic = at_nodes(|x, y| 2.0 * PI * PI * x * y * (x * x + y * y - 3.0 * (x * y).powi(2)));
    let mass = mass(side);
    let loads = [&shape, &cubic].map(|values| {
        let mut load = vec![0.0; side * side];
        mass.apply(values, &mut load);
        load
    });
    StandardProblem::new(
        Conduction { side, mass, loads, potential: Mutex::new(vec![0.0; (side + 2).pow(2)]) },
        shape,
        2.0,
    )
}

/// The product of the mass matrices of the two directions, whose rows are (1, 4, 1)/6.
fn mass(side: usize) -> Matrix {
    let line = move |i: usize| {
        (i.saturating_sub(1)..side.min(i + 2)).map(move |k| (k, if k == i { 4.0 / 6.0 } else { 1.0 / 6.0 }))
    };
    let row = move |node: usize| {
        line(node / side).flat_map(move |(i, a)| line(node % side).map(move |(j, b)| (node, i * side + j, a * b)))
    };
    Matrix::from_triplets(side * side, (0..side * side).flat_map(row)).expect("each entry joins two inner nodes")
}

struct Conduction {
    /// The inner nodes in a row.
    side: usize,
    mass: Matrix,
    /// M·s and M·Δ(s³/3), of which M·f is a combination.
    loads: [Vec<f64>; 2],
    /// Work space for φ at all nodes. It stays zero on the edge.
    potential: Mutex<Vec<f64>>,
}

impl Conduction {
    /// Writes −D·K·φ to `out`, where φ is `rule`(a, b) at each inner node. K has 8/3 for a node and −1/3 around it.
    fn conduct(&self, [a, b]: [&[f64]; 2], rule: impl Fn(f64, f64) -> f64, out: &mut [f64]) {
        let (side, width) = (self.side, self.side + 2);
        let potential = &mut *self.potential.lock().unwrap_or_else(PoisonError::into_inner);
        for ((row, a), b) in potential.chunks_exact_mut(width).skip(1).zip(a.chunks(side)).zip(b.chunks(side)) {
            row[1..].iter_mut().zip(a).zip(b).for_each(|((potential, &a), &b)| *potential = rule(a, b));
        }
        let weight = D * (side + 1).pow(2) as f64 / 3.0;
        for (i, out) in out.chunks_exact_mut(side).enumerate() {
            let [above, row, below] = [i, i + 1, i + 2].map(|i| &potential[i * width..][..side + 2]);
            let three = |row: &[f64], j: usize| row[j] + row[j + 1] + row[j + 2];
            for (j, out) in out.iter_mut().enumerate() {
                *out = weight * (three(above, j) + three(below, j) + row[j] + row[j + 2] - 8.0 * row[j + 1]);
            }
        }
    }
}

impl System for Conduction {
    fn dimension(&self) -> usize {
        self.side * self.side
    }

    /// For u = a(t)·s, the source is f = (a′ + 2π²D·a)·s − D·a³·Δ(s³/3).
    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.conduct([y, y], |u, _| u + u * u * u * (1.0 / 3.0), out);
        let (sin, cos) = (FREQUENCY * t).sin_cos();
        let (linear, cubic) = (FREQUENCY * cos + 2.0 * PI * PI * D * (1.0 + sin), -D * (1.0 + sin).powi(3));
        vector::update(out, 1.0, &[(linear, &self.loads[0]), (cubic, &self.loads[1])]);
    }

    fn mass(&self) -> Option<&Matrix> {
        Some(&self.mass)
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        Some(self)
    }
}

impl Jacobian for Conduction {
    fn apply(&self, _: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        self.conduct([y, v], |u, v| (1.0 + u * u) * v, out);
    }
}

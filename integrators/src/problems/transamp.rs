//! The two-stage transistor amplifier of the Test Set for IVP Solvers: M·y′ = F(t, y) for the voltages of eight nodes.
//!
//! Three of the five capacitors join two nodes, so M has rank 5, and the system is a DAE of index 1.

use std::f64::consts::TAU;

use super::StandardProblem;
use crate::linear::Matrix;
use crate::system::{Jacobian, System};

const SUPPLY: f64 = 6.0;
/// A transistor's emitter passes the current β·(exp(U/U_F) − 1), of which the share α comes from its collector.
const ALPHA: f64 = 0.99;
const BETA: f64 = 1e-6;
const U_F: f64 = 0.026;

pub fn problem() -> StandardProblem {
    let between = [(0, 1e-6), (3, 3e-6), (6, 5e-6)].into_iter();
    let between = between.flat_map(|(i, c)| [(i, i, -c), (i, i + 1, c), (i + 1, i, c), (i + 1, i + 1, -c)]);
    let mass = Matrix::from_triplets(8, between.chain([(2, 2, -2e-6), (5, 5, -4e-6)])).expect("there are eight nodes");
    #[rustfmt::skip]
    let end = [
        -5.562145012262709e-3, 3.006522471903042, 2.849958788608128, 2.926422536206241,
        2.704617865010554, 2.761837778393145, 4.770927631616772, 1.236995868091548,
    ];
    StandardProblem::new(Amplifier { mass }, vec![0.0, 3.0, 3.0, 6.0, 3.0, 3.0, 6.0, 0.0], 0.2).with_reference(end)
}

/// The current that leaves each node by resistors and transistors. It is linear in all four arguments.
fn currents(y: &[f64], signal: f64, supply: f64, [first, second]: [f64; 2]) -> [f64; 8] {
    let [input, other] = [1e3, 9e3].map(f64::recip);
    [
        input * (y[0] - signal),
        other * (2.0 * y[1] - supply) + (1.0 - ALPHA) * first,
        other * y[2] - first,
        other * (y[3] - supply) + ALPHA * first,
        other * (2.0 * y[4] - supply) + (1.0 - ALPHA) * second,
        other * y[5] - second,
        other * (y[6] - supply) + ALPHA * second,
        other * y[7],
    ]
}

/// Each transistor's voltage from base to emitter, over U_F.
fn biases(y: &[f64]) -> [f64; 2] {
    [y[1] - y[2], y[4] - y[5]].map(|voltage| voltage * U_F.recip())
}

struct Amplifier {
    mass: Matrix,
}

impl System for Amplifier {
    fn dimension(&self) -> usize {
        8
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        let emitters = biases(y).map(|bias| BETA * (bias.exp() - 1.0));
        out.copy_from_slice(&currents(y, 0.1 * (TAU * 100.0 * t).sin(), SUPPLY, emitters));
    }

    fn mass(&self) -> Option<&Matrix> {
        Some(&self.mass)
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        Some(self)
    }
}

impl Jacobian for Amplifier {
    fn apply(&self, _: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        let (biases, changes) = (biases(y), biases(v));
        out.copy_from_slice(&currents(v, 0.0, 0.0, [0, 1].map(|k| BETA * biases[k].exp() * changes[k])));
    }
}

//! How much the shells of a state differ, and making them alike.

use wigner_integrators::{Vector, vector};

use super::Wigner;
use crate::diode::kernels::{Combination, CouplingSolver, Operators, Pass, Step};

/// An implicit step of Tr over so many fs mixes the shells fully.
pub(super) const FULL_MIXING_TIME: f64 = 1e7;
/// An unevenness that a steady state's tolerance leaves room for. Newton's method stalls on any more.
const ROUNDING: f64 = 3e-14;
/// Each takes the unevenness down by about a million.
const MOST_MIXINGS: usize = 3;

/// How fast Tr moves the state, as a share of its own bound. `work` is as long as a state.
pub(super) fn unevenness(operators: &Operators, f: &[f64], work: &mut [f64]) -> f64 {
    Pass { radial: true, ..Pass::new(operators, f) }.run(1.0, &[], work);
    vector::norm(work) / (operators.radial.largest_row_sum() * vector::norm(f))
}

impl Wigner {
    /// In a mesa, takes out what Tr would mix away. Its steady states have none of that, while time stepping leaves as
    /// much as its tolerance allows.
    pub(crate) fn even_out_shells(&self, f: &mut [f64]) {
        let operators @ Operators { layout, open_wall, .. } = &self.equation.operators;
        if *open_wall {
            return;
        }
        let (mut solver, mut work) = (None, Vector::zeros(f.len()));
        for _ in 0..MOST_MIXINGS {
            if unevenness(operators, f, &mut work) <= ROUNDING {
                break;
            }
            let solver = solver.get_or_insert_with(|| CouplingSolver::new(layout));
            solver.solve(operators, Step::Backward(FULL_MIXING_TIME), Combination::UNCHANGED, f);
        }
    }
}

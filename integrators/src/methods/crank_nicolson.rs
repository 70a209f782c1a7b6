//! The Crank-Nicolson steps from which the paper's splits are built.

use crate::vector::{self, Vector};
use crate::{Role, Split};

/// The frozen parts of a system, and the work space to advance some of them.
pub struct Factors<'a> {
    pub split: Box<dyn Split + 'a>,
    /// Only a system with an exchange needs it.
    midpoint: Option<Vector>,
}

impl<'a> Factors<'a> {
    pub fn new(split: Box<dyn Split + 'a>, dimension: usize) -> Self {
        let exchanges = split.parts().iter().any(|part| part.role == Role::Exchange);
        Self { split, midpoint: exchanges.then(|| Vector::zeros(dimension)) }
    }

    /// Takes Πₖ(1 − a·Aₖ)(f̄ + f) = 2f + 2a·(u + Σₖbₖ) over the parts with these roles, and then the same step of the
    /// exchange alone. `next` enters as f + a·u, and leaves as the result.
    pub fn advance(&mut self, roles: &[Role], a: f64, y: &[f64], next: &mut [f64]) {
        to_midpoint(&mut *self.split, roles, a, next);
        let Some(midpoint) = &mut self.midpoint else {
            return vector::update(next, 2.0, &[(-1.0, y)]);
        };
        vector::combine(midpoint, &[(2.0, next), (-1.0, y)]);
        to_midpoint(&mut *self.split, &[Role::Exchange], a, midpoint);
        vector::update(next, -2.0, &[(1.0, y), (2.0, midpoint)]);
    }
}

/// x ← Πₖ(1 − a·Aₖ)⁻¹·(x + a·Σₖbₖ), over the parts with these roles.
pub fn to_midpoint(split: &mut dyn Split, roles: &[Role], a: f64, x: &mut [f64]) {
    for part in 0..split.parts().len() {
        if roles.contains(&split.parts()[part].role) {
            split.add_source(part, a, x);
        }
    }
    for part in 0..split.parts().len() {
        if roles.contains(&split.parts()[part].role) {
            split.solve(part, a, x);
        }
    }
}

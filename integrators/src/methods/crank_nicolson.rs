//! The Crank-Nicolson steps from which the paper's splits are built.

use crate::vector::{self, Vector};
use crate::{Counted, Error, Info, Role, Split, Started, Stepper};

/// One step of length h, with the parts frozen at its start and a copy of the state in `next`.
type Formula = fn(&mut Factors, h: f64, y: &[f64], next: &mut [f64]);

pub fn info(name: &'static str, summary: &'static str) -> Info {
    Info { explicit: false, needs_parts: true, factorised: true, work_vectors: 2, ..Info::new(name, summary, 1) }
}

pub fn start<'a>(system: &'a Counted<'a>, formula: Formula) -> Result<Started<'a>, Error> {
    let split = system.split()?;
    let exchanges = split.parts().iter().any(|part| part.role == Role::Exchange);
    let midpoint = exchanges.then(|| Vector::zeros(system.dimension()));
    Ok(Started::Stepper(Box::new(Factors { split, midpoint, formula })))
}

/// The frozen parts of a system, and the work space to advance some of them.
pub struct Factors<'a> {
    pub split: Box<dyn Split + 'a>,
    /// Only a system with an exchange needs it.
    midpoint: Option<Vector>,
    formula: Formula,
}

impl Stepper for Factors<'_> {
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        self.split.freeze(t, y);
        vector::copy(next, y);
        (self.formula)(self, h, y, next);
        Ok(())
    }
}

impl Factors<'_> {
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

//! The Crank-Nicolson steps from which the paper's splits are built.

use crate::fusion::solve_combination;
use crate::vector::{self, Term, Vector};
use crate::{Counted, Error, Info, Role, Split, Started, Stepper};

/// One step of length h, with the parts frozen at its start.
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
        (self.formula)(self, h, y, next);
        Ok(())
    }
}

impl Factors<'_> {
    /// Takes Πₖ(1 − a·Aₖ)(f̄ + f) = 2f + 2a·(u + Σₖbₖ) over the parts with these roles, and then the same step of the
    /// exchange alone. f + a·u is `keep`·`next` + `share`·f, and `next` leaves as the result.
    pub fn advance(&mut self, roles: &[Role], a: f64, [keep, share]: [f64; 2], y: &[f64], next: &mut [f64]) {
        to_midpoint(&mut *self.split, roles, a, (keep, &[(share, y)]), next);
        let Some(midpoint) = &mut self.midpoint else {
            return vector::update(next, 2.0, &[(-1.0, y)]);
        };
        to_midpoint(&mut *self.split, &[Role::Exchange], a, (0.0, &[(2.0, next), (-1.0, y)]), midpoint);
        vector::update(next, -2.0, &[(1.0, y), (2.0, midpoint)]);
    }
}

/// x ← Πₖ(1 − a·Aₖ)⁻¹·(`keep`·x + Σ c·v + a·Σₖbₖ), over the parts with these roles.
pub fn to_midpoint(split: &mut dyn Split, roles: &[Role], a: f64, (keep, terms): (f64, &[Term]), x: &mut [f64]) {
    let next_part = |split: &dyn Split, from: usize| {
        (from..split.parts().len()).find(|&part| roles.contains(&split.parts()[part].role))
    };
    let Some(first) = next_part(split, 0) else { return vector::update(x, keep, terms) };
    let mut rest = next_part(split, first + 1);
    // Every source comes before the first solve, so the combination can wait for that only if the others have none.
    let (mut keep, mut terms) = (keep, terms);
    while let Some(part) = rest {
        if split.has_source(part) {
            vector::update(x, keep, terms);
            split.add_source(part, a, x);
            (keep, terms) = (1.0, &[]);
        }
        rest = next_part(split, part + 1);
    }
    solve_combination(split, (first, a), [keep, a], terms, x);
    let mut solved = first;
    while let Some(part) = next_part(split, solved + 1) {
        split.solve(part, a, x);
        solved = part;
    }
}

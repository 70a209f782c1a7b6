//! Rewrites a formula on the start and the slopes as one on the vectors that a step has kept.
//!
//! To save passes over memory, a stage value may stand in for a slope. That may amplify rounding by at most 32, or by
//! 2000 at tolerances of 1e-9 and above.

use super::program::{Place, Weighted};

/// A weight that has cancelled to this share of its terms is zero.
const CANCELLED: f64 = 2e-14;

/// Weights on the atoms: the start, which comes first, and then h times each slope.
pub type Formula = Vec<f64>;

struct Kept {
    formula: Formula,
    /// The atom that it stands in for. No earlier vector holds it.
    pivot: usize,
    place: Place,
}

#[derive(Default)]
pub struct Basis(Vec<Kept>);

impl Basis {
    /// A vector without the start in it is kept as a slope, without the factor h.
    pub fn keep(&mut self, formula: Formula, pivot: usize, place: Place) {
        self.0.push(Kept { formula, pivot, place });
    }

    /// The terms, oldest first but for the start, and the weights that are left on atoms that nothing stands in for.
    pub fn express(&self, formula: &[f64]) -> (Vec<Weighted>, Formula) {
        let (mut left, mut terms) = (formula.to_vec(), Vec::new());
        let mut sizes: Vec<f64> = formula.iter().map(|weight| weight.abs()).collect();
        for Kept { formula, pivot, place } in self.0.iter().rev() {
            let weight = left[*pivot] / formula[*pivot];
            if left[*pivot].abs() > CANCELLED * sizes[*pivot] {
                for ((left, size), part) in left.iter_mut().zip(&mut sizes).zip(formula) {
                    *left -= weight * part;
                    *size += (weight * part).abs();
                }
                terms.insert(0, Weighted { weight, is_slope: formula[0] == 0.0, place: *place });
            }
            left[*pivot] = 0.0;
        }
        left.iter_mut()
            .zip(sizes)
            .filter(|(left, size)| left.abs() <= CANCELLED * size)
            .for_each(|(left, _)| *left = 0.0);
        balance(&mut terms, formula[0]);
        terms.sort_by_key(|term| term.place == Place::Start);
        (terms, left)
    }
}

/// How many times the terms amplify the rounding of a state.
pub fn amplification(terms: &[Weighted]) -> f64 {
    terms.iter().filter(|term| !term.is_slope).map(|term| term.weight.abs()).sum()
}

/// Rounds the weights on states so that their sum is exactly `total`. Otherwise every step would scale the state alike.
fn balance(terms: &mut [Weighted], total: f64) {
    let unit = amplification(terms).max(1.0).log2().ceil().exp2() * f64::EPSILON;
    let mut states: Vec<&mut f64> =
        terms.iter_mut().filter(|term| !term.is_slope).map(|term| &mut term.weight).collect();
    states.iter_mut().for_each(|weight| **weight = (**weight / unit).round() * unit);
    let excess = states.iter().map(|weight| **weight).sum::<f64>() - total;
    if let Some(first) = states.first_mut() {
        **first -= excess;
    }
}

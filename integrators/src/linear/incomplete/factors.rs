//! The modified ILU(0): elimination that keeps to the pattern, and moves most of the fill that it drops to the diagonal.
//!
//! That keeps the sums of the rows or of the columns, so the smooth modes of diffusion stay nearly right.

use std::sync::Arc;

use super::sweep::{Sweep, Triangle};
use crate::linear::Pattern;
use crate::linear::lu::Plan;

/// The share of the dropped fill that goes to the diagonal. With all of it, a few large eigenvalues slow GMRES.
const RELAXATION: f64 = 0.99;
/// That may lower a pivot to this share of itself.
const LEAST_PIVOT: f64 = 0.01;
const UNMARKED: u32 = u32::MAX;

/// What follows from the pattern alone. Column k of L and row k of U have the same entries.
pub struct IncompletePlan {
    /// Row k lists the later unknowns that are coupled to unknown k.
    later: Pattern,
    /// Where each entry of the matrix goes among the factors: in L, in U, or among the pivots.
    places: Vec<u32>,
    /// Whether two of an unknown's later ones are coupled, so that its elimination changes more than their pivots.
    has_triangle: Vec<bool>,
    triangles: [Triangle; 2],
}

impl IncompletePlan {
    pub fn new(pattern: &Pattern) -> Self {
        let n = pattern.dimension();
        let off_diagonal = pattern.entries().filter(|(i, j)| i != j);
        let later = Pattern::gather(n, off_diagonal.map(|(i, j)| (i.min(j), i.max(j))));
        let places = pattern.entries().map(|entry| later.place_in_factors(entry)).collect();
        let are_coupled =
            |k: usize, i: &u32| later.row(*i as usize).iter().any(|j| later.row(k).binary_search(j).is_ok());
        let has_triangle = (0..n).map(|k| later.row(k).iter().any(|i| are_coupled(k, i))).collect();
        let triangles = [Triangle::new(n, later.entries().map(|(k, i)| (i, k))), Triangle::new(n, later.entries())];
        Self { later, places, has_triangle, triangles }
    }
}

pub struct Factors {
    pub plan: Arc<Plan>,
    /// Whether it is the sums of the columns that are kept, as suits a conservation law.
    keeps_columns: bool,
    /// The columns of L, the rows of U and the pivots, while they are found.
    work: Vec<f64>,
    /// What each pivot is to take of the dropped fill, and then its reciprocal.
    inverses: Vec<f64>,
    marks: Vec<u32>,
    sweeps: [Sweep; 2],
}

impl Factors {
    pub fn new(plan: Arc<Plan>) -> Self {
        let IncompletePlan { later, triangles: [lower, upper], .. } = plan.incomplete();
        let (n, sweeps) = (later.dimension(), [Sweep::new(lower, false), Sweep::new(upper, true)]);
        let (work, inverses, marks) = (vec![0.0; 2 * later.count() + n], vec![0.0; n], vec![UNMARKED; n]);
        Self { plan, keeps_columns: false, work, inverses, marks, sweeps }
    }

    /// Takes the side on which this Jacobian's sums come less near to outweighing its diagonal.
    pub fn choose_side(&mut self, jacobian: &[f64]) {
        let (pattern, mut of_rows) = (&self.plan.pattern, 0.0);
        let mut column_sums = vec![0.0; pattern.dimension()];
        for row in 0..pattern.dimension() {
            let values = &jacobian[pattern.span(row)];
            pattern.row(row).iter().zip(values).for_each(|(&column, value)| column_sums[column as usize] += value);
            of_rows += values.iter().sum::<f64>().max(0.0);
        }
        self.keeps_columns = column_sums.iter().map(|sum| sum.max(0.0)).sum::<f64>() < of_rows;
    }

    /// Factorises σ·M − J. False if a pivot is zero or not finite.
    pub fn factorise(&mut self, shift: f64, mass: &[f64], jacobian: &[f64]) -> bool {
        let IncompletePlan { later, places, has_triangle, triangles } = self.plan.incomplete();
        let Self { work, inverses, marks, sweeps: [forward, backward], .. } = self;
        if work.len() > places.len() {
            work.fill(0.0);
        }
        for ((&place, mass), entry) in places.iter().zip(mass).zip(jacobian) {
            work[place as usize] = shift * mass - entry;
        }
        inverses.fill(0.0);
        let (lower, rest) = work.split_at_mut(later.count());
        let (upper, pivots) = rest.split_at_mut(later.count());
        // To keep the sums of the columns is to keep those of the transpose's rows.
        let (below, beside) = if self.keeps_columns { (&mut *upper, &mut *lower) } else { (&mut *lower, &mut *upper) };
        let mut is_regular = true;
        for k in 0..pivots.len() {
            // Only the fill of two negative entries is moved, as in an M-matrix, and the row stays dominant.
            let (span, plain) = (later.span(k), pivots[k]);
            let outflow: f64 = beside[span.clone()].iter().map(|entry| entry.min(0.0)).sum();
            let pivot = (plain - inverses[k]).max(plain.min((-outflow).max(LEAST_PIVOT * plain)));
            is_regular &= pivot.is_normal();
            let inverse = 1.0 / pivot;
            let share = RELAXATION * inverse.max(0.0);
            inverses[k] = inverse;
            for at in span.clone() {
                let i = later.columns[at] as usize;
                pivots[i] -= below[at] * beside[at] * inverse;
                inverses[i] += below[at].min(0.0) * (outflow - beside[at].min(0.0)) * share;
            }
            if !has_triangle[k] {
                continue;
            }
            span.clone().for_each(|at| marks[later.columns[at] as usize] = at as u32);
            for (at_i, &i) in span.clone().zip(later.row(k)) {
                for (at, &j) in later.span(i as usize).zip(later.row(i as usize)) {
                    let at_j = marks[j as usize] as usize;
                    if span.contains(&at_j) {
                        beside[at] -= below[at_i] * beside[at_j] * inverse;
                        below[at] -= below[at_j] * beside[at_i] * inverse;
                        inverses[i as usize] -= below[at_i].min(0.0) * beside[at_j].min(0.0) * share;
                        inverses[j as usize] -= below[at_j].min(0.0) * beside[at_i].min(0.0) * share;
                    }
                }
            }
        }
        for (k, inverse) in inverses.iter().enumerate() {
            for at in later.span(k) {
                forward.values[triangles[0].places[at] as usize] = (lower[at] * inverse) as f32;
                backward.values[triangles[1].places[at] as usize] = (upper[at] * inverse) as f32;
            }
        }
        is_regular
    }

    /// Replaces x with (L·U)⁻¹·x.
    pub fn solve(&self, x: &mut [f64]) {
        let ([lower, upper], [forward, backward]) = (&self.plan.incomplete().triangles, &self.sweeps);
        forward.run::<false>(lower, x, &[]);
        backward.run::<true>(upper, x, &self.inverses);
    }
}

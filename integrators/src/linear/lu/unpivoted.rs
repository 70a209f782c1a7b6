//! Sparse LU without row exchanges.
//!
//! M − γJ seldom needs them, and without them every index is known before the values are. The order can then be the
//! minimum degree of A + Aᵀ, which fills far less than an order that must allow for any exchange.
//!
//! On a Zen 3, faer's sparse LU takes 9, 2.5 and 1.4 times as long to factorise a five-point stencil on 32², 100² and
//! 200² cells, and 1.9 to 2.7 times as long to solve.

use super::ordering::FillOrder;
use super::{MOST_GROWTH, Scalar, is_usable, zero};
use crate::linear::Pattern;

const NO_PARENT: u32 = u32::MAX;

/// The symbolic factorisation. Column k of L and row k of U have the same pattern.
pub struct Elimination {
    /// The new index of each unknown.
    pub rank: Vec<u32>,
    /// Row k lists the later unknowns that are coupled to unknown k when it is eliminated.
    later: Pattern,
    /// Row j lists the earlier unknowns whose elimination changes row and column j.
    earlier: Pattern,
    /// Where each entry of the matrix goes among the factors: in L, in U, or among the pivots.
    places: Vec<u32>,
}

impl Elimination {
    pub fn new(pattern: &Pattern, order: &FillOrder) -> Self {
        let (n, rank) = (pattern.dimension(), order.rank.clone());
        let reordered = pattern.entries().map(|(row, column)| (rank[row] as usize, rank[column] as usize));
        let lower = Pattern::gather(n, reordered.clone().map(|(i, j)| (i.max(j), i.min(j))));
        // Row j of L is the union of the paths in the elimination tree from the row's own entries up to j.
        let (mut parents, mut visited) = (vec![NO_PARENT; n], vec![NO_PARENT; n]);
        let earlier = Pattern::from_rows(n, |j, list| {
            visited[j] = j as u32;
            for &first in lower.row(j) {
                let mut k = first as usize;
                while std::mem::replace(&mut visited[k], j as u32) != j as u32 {
                    list.push(k as u32);
                    parents[k] = parents[k].min(j as u32);
                    k = parents[k] as usize;
                }
            }
        });
        let later = earlier.transposed();
        let places = reordered.map(|entry| later.place_in_factors(entry)).collect();
        Self { rank, later, earlier, places }
    }
}

#[derive(Default)]
pub struct Unpivoted<T> {
    /// The columns of L, the rows of U, and the reciprocals of the pivots.
    factors: Vec<T>,
    /// The column of L and the row of U that are being found, side by side and at full length.
    front: Vec<[T; 2]>,
    /// For each column of L, the position of the first entry that has not been used as a multiplier.
    cursors: Vec<u32>,
}

impl<T: Scalar> Unpivoted<T> {
    /// False if the matrix needs row exchanges.
    pub fn factorise(&mut self, steps: &Elimination, values: &[T]) -> bool {
        let Elimination { later, earlier, places, .. } = steps;
        let (n, fill) = (later.dimension(), later.count());
        zero(&mut self.factors, 2 * fill + n);
        places.iter().zip(values).for_each(|(&place, &value)| self.factors[place as usize] = value);
        self.front.resize(n, [T::default(); 2]);
        self.cursors.clone_from(&later.starts);
        let (lower, rest) = self.factors.split_at_mut(fill);
        let ((upper, pivots), front) = (rest.split_at_mut(fill), &mut self.front[..]);
        for (j, diagonal) in pivots.iter_mut().enumerate() {
            for at in later.span(j) {
                front[later.columns[at] as usize] = [lower[at], upper[at]];
            }
            let (mut pivot, mut growth) = (*diagonal, 0.0);
            for &k in earlier.row(j) {
                let (at, end) = (self.cursors[k as usize] as usize, later.starts[k as usize + 1] as usize);
                self.cursors[k as usize] += 1;
                let (left, above) = (lower[at], upper[at]);
                pivot -= left * above;
                growth += (left * above).size();
                let entries = lower[at + 1..end].iter().zip(&upper[at + 1..end]);
                for (&i, (&l, &u)) in later.columns[at + 1..end].iter().zip(entries) {
                    let [column, row] = &mut front[i as usize];
                    (*column, *row) = (*column - l * above, *row - u * left);
                }
            }
            if !(is_usable(pivot) && growth <= MOST_GROWTH * diagonal.size()) {
                return false;
            }
            *diagonal = pivot.inverse();
            for at in later.span(j) {
                let [column, row] = front[later.columns[at] as usize];
                (lower[at], upper[at]) = (column * *diagonal, row);
            }
        }
        true
    }

    pub fn solve(&self, Elimination { later, .. }: &Elimination, b: &mut [T]) {
        let (lower, rest) = self.factors.split_at(later.count());
        let (upper, pivots) = rest.split_at(later.count());
        for k in 0..b.len() {
            let known = b[k];
            for (&i, &l) in later.row(k).iter().zip(&lower[later.span(k)]) {
                b[i as usize] -= l * known;
            }
        }
        for k in (0..b.len()).rev() {
            // Two sums, from the far end, so that only the last product waits for the unknown just found.
            let (mut sum, mut other) = (b[k], T::default());
            for (&i, &u) in later.row(k).iter().zip(&upper[later.span(k)]).rev() {
                (sum, other) = (other, sum - u * b[i as usize]);
            }
            b[k] = (sum + other) * pivots[k];
        }
    }
}

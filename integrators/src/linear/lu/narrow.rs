//! LU of a narrow band without row exchanges, in kernels that are unrolled for each width.
//!
//! A solve is a chain in which each unknown waits for the one before. So the rows are divided by their pivots
//! beforehand, and the latest unknowns stay in registers: each link is then one product and one difference.

use super::ordering::BandOrder;
use super::{MOST_GROWTH, Scalar, is_usable, zero};
use crate::linear::Pattern;

/// The most diagonals on either side of the main one.
pub const WIDEST: usize = 8;

#[derive(Default)]
pub struct Narrow<T> {
    /// The number of diagonals on either side.
    reach: usize,
    /// For each row, its entries of L, the reciprocal of its pivot and its entries of U. `reach` rows of zeros lead.
    rows: Vec<T>,
    /// Where each entry of the pattern goes in `rows`.
    places: Vec<u32>,
}

/// Calls a kernel with the reach and the length of a row as constants.
macro_rules! unrolled {
    ($reach:expr, $kernel:ident($($argument:expr),*)) => {
        match $reach {
            1 => $kernel::<T, 1, 3>($($argument),*),
            2 => $kernel::<T, 2, 5>($($argument),*),
            3 => $kernel::<T, 3, 7>($($argument),*),
            4 => $kernel::<T, 4, 9>($($argument),*),
            5 => $kernel::<T, 5, 11>($($argument),*),
            6 => $kernel::<T, 6, 13>($($argument),*),
            7 => $kernel::<T, 7, 15>($($argument),*),
            _ => $kernel::<T, 8, 17>($($argument),*),
        }
    };
}

impl<T: Scalar> Narrow<T> {
    /// False if the band is too wide, or the matrix needs row exchanges.
    pub fn factorise(&mut self, pattern: &Pattern, order: &BandOrder, values: &[T]) -> bool {
        let reach = order.reach().max(1);
        let len = (pattern.dimension() + reach) * (2 * reach + 1);
        if reach > WIDEST || len > u32::MAX as usize {
            return false;
        }
        if self.places.is_empty() {
            let place =
                |(row, column)| (order.of(row) + reach) * (2 * reach + 1) + reach + order.of(column) - order.of(row);
            (self.reach, self.places) = (reach, pattern.entries().map(|entry| place(entry) as u32).collect());
        }
        zero(&mut self.rows, len);
        self.places.iter().zip(values).for_each(|(&place, &value)| self.rows[place as usize] = value);
        unrolled!(reach, eliminate(&mut self.rows))
    }

    pub fn solve(&self, b: &mut [T]) {
        // Complex arithmetic keeps the processor busy even along the plain chain.
        if self.reach == 1 && T::COST == 1.0 {
            return substitute_in_pairs(&self.rows, b);
        }
        unrolled!(self.reach, substitute(&self.rows, b));
    }
}

/// Crout's elimination, row by row.
fn eliminate<T: Scalar, const K: usize, const W: usize>(rows: &mut [T]) -> bool {
    let (rows, mut is_stable) = (rows.as_chunks_mut::<W>().0, true);
    let mut latest = [T::default(); W];
    for i in K..rows.len() {
        let mut row = rows[i];
        let (diagonal, mut growth) = (row[K].size(), 0.0);
        for k in 0..K {
            let above = if k + 1 == K { &latest } else { &rows[i - K + k] };
            for m in 1..=K {
                let update = row[k] * above[K + m];
                row[k + m] -= update;
                if k + m == K {
                    growth += update.size();
                }
            }
        }
        is_stable &= is_usable(row[K]) & (growth <= MOST_GROWTH * diagonal);
        let inverse = row[K].inverse();
        for m in 0..W {
            latest[m] = if m == K { inverse } else { row[m] * inverse };
        }
        rows[i] = latest;
    }
    is_stable
}

fn substitute<T: Scalar, const K: usize, const W: usize>(rows: &[T], b: &mut [T]) {
    let rows = &rows.as_chunks::<W>().0[K..];
    // The K latest unknowns, the newest last.
    let mut known = [T::default(); K];
    let push = |known: [T; K], new: T| std::array::from_fn(|k| if k + 1 < K { known[k + 1] } else { new });
    for (row, value) in rows.iter().zip(b.iter_mut()) {
        *value = (0..K).fold(*value * row[K], |sum, k| sum - row[k] * known[k]);
        known = push(known, *value);
    }
    known = [T::default(); K];
    for (row, value) in rows.iter().zip(b.iter_mut()).rev() {
        *value = (0..K).fold(*value, |sum, k| sum - row[W - 1 - k] * known[k]);
        known = push(known, *value);
    }
}

/// [`substitute`] for a tridiagonal matrix. Both unknowns of a pair follow from the one before, which halves the chain.
fn substitute_in_pairs<T: Scalar>(rows: &[T], b: &mut [T]) {
    let ((rows, last_row), (pairs, last)) = (rows.as_chunks::<3>().0[1..].as_chunks::<2>(), b.as_chunks_mut::<2>());
    let mut known = T::default();
    for ([one, two], [first, second]) in rows.iter().zip(pairs.iter_mut()) {
        let own = *first * one[1];
        (*first, *second) = (own - one[0] * known, (*second * two[1] - two[0] * own) + two[0] * one[0] * known);
        known = *second;
    }
    last.iter_mut().zip(last_row).for_each(|(value, row)| *value = *value * row[1] - row[0] * known);
    known = last.first().copied().unwrap_or_default();
    for ([one, two], [first, second]) in rows.iter().zip(pairs).rev() {
        (*first, *second) = ((*first - one[2] * *second) + one[2] * two[2] * known, *second - two[2] * known);
        known = *first;
    }
}

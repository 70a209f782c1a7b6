//! LU of a band of any width, with row exchanges.

use super::ordering::BandOrder;
use super::{Scalar, is_usable, subtract, zero};
use crate::linear::Pattern;
use crate::vector;

/// The diagonal stays the pivot while it has this share of the column's largest entry, since an exchange widens U.
const PIVOT_SHARE: f64 = 0.1;

#[derive(Default)]
pub struct Band<T> {
    lower: usize,
    /// The diagonals above the main one, with room for those that exchanges add.
    upper: usize,
    /// Each column from its highest diagonal to its lowest, with the reciprocal of the pivot in its place.
    columns: Vec<T>,
    /// The row that was exchanged with each row.
    exchanges: Vec<usize>,
    /// How many entries each column of U has above the diagonal.
    heights: Vec<usize>,
}

impl<T: Scalar> Band<T> {
    /// False if the matrix is singular.
    pub fn factorise(&mut self, pattern: &Pattern, order: &BandOrder, values: &[T]) -> bool {
        let n = pattern.dimension();
        (self.lower, self.upper) = (order.lower, (order.lower + order.upper).min(n.saturating_sub(1)));
        let stride = self.lower + self.upper + 1;
        zero(&mut self.columns, n * stride);
        for row in 0..n {
            for (&column, &value) in pattern.row(row).iter().zip(&values[pattern.span(row)]) {
                let column = order.of(column as usize);
                self.columns[column * stride + self.upper + order.of(row) - column] = value;
            }
        }
        self.exchanges.resize(n, 0);
        self.heights.clear();
        self.heights.resize(n, 0);
        vector::arch().dispatch(
            #[inline(always)]
            || self.eliminate(n, order.upper),
        )
    }

    #[inline(always)]
    fn eliminate(&mut self, n: usize, first_upper: usize) -> bool {
        let (upper, stride) = (self.upper, self.lower + self.upper + 1);
        // The last column that any pivot row has reached.
        let mut last = 0;
        for k in 0..n {
            let below = self.lower.min(n - 1 - k);
            let (column, rest) = self.columns[k * stride..].split_at_mut(stride);
            let column = &mut column[upper..=upper + below];
            let (mut best, mut largest) = (0, column[0].size() / PIVOT_SHARE);
            for (i, value) in column.iter().enumerate() {
                if value.size() > largest {
                    (best, largest) = (i, value.size());
                }
            }
            if !is_usable(column[best]) {
                return false;
            }
            column.swap(0, best);
            self.exchanges[k] = k + best;
            last = last.max(k + best + first_upper).min(n - 1);
            let inverse = column[0].inverse();
            column[0] = inverse;
            let multipliers = &mut column[1..];
            for value in multipliers.iter_mut() {
                *value *= inverse;
            }
            for distance in 1..=last - k {
                let other = &mut rest[(distance - 1) * stride + upper - distance..][..=below];
                other.swap(0, best);
                let above = other[0];
                if above.size() != 0.0 {
                    subtract(&mut other[1..], above, multipliers);
                    self.heights[k + distance] = self.heights[k + distance].max(distance);
                }
            }
        }
        true
    }

    pub fn solve(&self, b: &mut [T]) {
        vector::arch().dispatch(
            #[inline(always)]
            || self.substitute(b),
        );
    }

    #[inline(always)]
    fn substitute(&self, b: &mut [T]) {
        let (upper, stride) = (self.upper, self.lower + self.upper + 1);
        for (k, column) in self.columns.chunks_exact(stride).enumerate() {
            b.swap(k, self.exchanges[k]);
            let known = b[k];
            subtract(&mut b[k + 1..], known, &column[upper + 1..]);
        }
        for (k, column) in self.columns.chunks_exact(stride).enumerate().rev() {
            let (known, height) = (b[k] * column[upper], self.heights[k]);
            b[k] = known;
            subtract(&mut b[k - height..k], known, &column[upper - height..]);
        }
    }
}

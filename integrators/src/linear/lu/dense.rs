//! Dense LU with partial pivoting.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::{MatMut, Par};

use super::{Scalar, is_usable, subtract, zero};
use crate::linear::Pattern;
use crate::vector;

/// Up to this size, faer's set-up costs more than its blocked kernels save. On a Zen 3 it takes 2.4 times as long to
/// factorise at n = 3, 1.5 times at 12, and 0.8 times at 32. Its solve takes 7 times as long as ours at n = 3, twice as
/// long from 8 to 48, and as long at 400.
const SMALL: usize = 24;
/// Up to this size, a column is too short for vector instructions.
const TINY: usize = 12;

#[derive(Default)]
pub struct Dense<T> {
    /// L and U by columns, with the reciprocal of each pivot in its place.
    factors: Vec<T>,
    /// The row of the matrix that became each row of the factors.
    rows: Vec<u32>,
    permuted: Vec<T>,
}

impl<T: Scalar> Dense<T> {
    pub fn factorise(&mut self, pattern: &Pattern, values: &[T]) -> bool {
        let n = pattern.dimension();
        zero(&mut self.factors, n * n);
        self.permuted.resize(n, T::default());
        for row in 0..n {
            for (&column, &value) in pattern.row(row).iter().zip(&values[pattern.span(row)]) {
                self.factors[column as usize * n + row] = value;
            }
        }
        self.rows.clear();
        self.rows.extend(0..n as u32);
        if n <= SMALL { self.eliminate(n) } else { self.eliminate_in_blocks(n) }
    }

    fn eliminate(&mut self, n: usize) -> bool {
        for k in 0..n {
            let column = &self.factors[k * n..][..n];
            let best = (k + 1..n).fold(k, |best, i| if column[i].size() > column[best].size() { i } else { best });
            if !is_usable(column[best]) {
                return false;
            }
            if best != k {
                self.rows.swap(k, best);
                (0..n).for_each(|j| self.factors.swap(j * n + k, j * n + best));
            }
            let (column, rest) = self.factors[k * n..].split_at_mut(n);
            let inverse = column[k].inverse();
            column[k] = inverse;
            let multipliers = &mut column[k + 1..];
            multipliers.iter_mut().for_each(|value| *value *= inverse);
            for j in 0..n - k - 1 {
                let other = &mut rest[j * n + k..(j + 1) * n];
                let above = other[0];
                if above.size() != 0.0 {
                    subtract(&mut other[1..], above, multipliers);
                }
            }
        }
        true
    }

    fn eliminate_in_blocks(&mut self, n: usize) -> bool {
        let mut scratch = MemBuffer::new(lu_in_place_scratch::<u32, T>(n, n, Par::Seq, Default::default()));
        let (matrix, stack) =
            (MatMut::from_column_major_slice_mut(&mut self.factors, n, n), MemStack::new(&mut scratch));
        lu_in_place(matrix, &mut self.rows, &mut vec![0; n], Par::Seq, stack, Default::default());
        self.factors.iter_mut().step_by(n + 1).all(|pivot| is_usable(std::mem::replace(pivot, pivot.inverse())))
    }

    pub fn solve(&mut self, b: &mut [T]) {
        self.permuted.iter_mut().zip(&self.rows).for_each(|(value, &row)| *value = b[row as usize]);
        let (factors, x) = (&self.factors[..], &mut self.permuted[..]);
        match b.len() {
            1 => substitute_unrolled::<T, 1>(factors, x, b),
            2 => substitute_unrolled::<T, 2>(factors, x, b),
            3 => substitute_unrolled::<T, 3>(factors, x, b),
            4 => substitute_unrolled::<T, 4>(factors, x, b),
            ..=TINY => substitute_by_rows(factors, x, b),
            _ => vector::arch().dispatch(
                #[inline(always)]
                || substitute_by_columns(factors, x, b),
            ),
        }
    }
}

fn substitute_unrolled<T: Scalar, const N: usize>(factors: &[T], b: &[T], x: &mut [T]) {
    substitute_by_rows(factors, &b[..N], &mut x[..N]);
}

/// Each sum stays in a register, and takes the newest unknown last.
#[inline(always)]
fn substitute_by_rows<T: Scalar>(factors: &[T], b: &[T], x: &mut [T]) {
    let n = x.len();
    let factors = &factors[..n * n];
    for i in 0..n {
        x[i] = (0..i).fold(b[i], |sum, j| sum - factors[j * n + i] * x[j]);
    }
    for i in (0..n).rev() {
        x[i] = (i + 1..n).rev().fold(x[i], |sum, j| sum - factors[j * n + i] * x[j]) * factors[i * n + i];
    }
}

#[inline(always)]
fn substitute_by_columns<T: Scalar>(factors: &[T], b: &mut [T], x: &mut [T]) {
    let n = x.len();
    for k in 0..n {
        let known = b[k];
        subtract(&mut b[k + 1..], known, &factors[k * n + k + 1..]);
    }
    for k in (0..n).rev() {
        x[k] = b[k] * factors[k * n + k];
        subtract(&mut b[..k], x[k], &factors[k * n..]);
    }
}

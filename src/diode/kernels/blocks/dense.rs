//! The two dense operations on which the block factorisation spends its time.

use std::ops::{Add, AddAssign, Div, Mul, SubAssign};

use faer::linalg::matmul::matmul;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};

use crate::diode::kernels::simd::{Isa, dispatch};

/// A real or a complex number.
pub trait Entry:
    faer::traits::ComplexField
    + bytemuck::Pod
    + From<f64>
    + Add<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Div<Output = Self>
    + AddAssign
    + SubAssign
{
}

impl Entry for f64 {}
impl Entry for faer::c64 {}

/// Up to this size a block is inverted entry by entry.
const SMALL: usize = 16;

/// Inverts in place by block Gauss-Jordan elimination, with `spare` as large as the matrix for work space.
///
/// It does not pivot, so the Hermitian part must be positive definite. Nearly all its work is in matrix products,
/// which makes it faster at these sizes than an LU factorisation and its solves.
pub fn invert<T: Entry>(isa: Isa, matrix: MatMut<T>, spare: &mut [T]) {
    let size = matrix.nrows();
    if size <= SMALL {
        return invert_small(isa, matrix);
    }
    // Whole multiples of 12 rows suit the products' inner kernel.
    let first = (size / 2 + 6) / 12 * 12;
    let (mut a, mut b, mut c, mut d) = matrix.split_at_mut(first, first);
    let (upper, spare) = spare.split_at_mut(first * (size - first));
    let (lower, spare) = spare.split_at_mut(first * (size - first));
    let mut a_b = MatMut::from_column_major_slice_mut(upper, first, size - first);
    let mut c_a = MatMut::from_column_major_slice_mut(lower, size - first, first);
    invert(isa, a.rb_mut(), spare);
    matmul(a_b.rb_mut(), Accum::Replace, a.rb(), b.rb(), T::from(1.0), Par::Seq);
    matmul(c_a.rb_mut(), Accum::Replace, c.rb(), a.rb(), T::from(1.0), Par::Seq);
    matmul(d.rb_mut(), Accum::Add, c.rb(), a_b.rb(), T::from(-1.0), Par::Seq);
    invert(isa, d.rb_mut(), spare);
    matmul(b.rb_mut(), Accum::Replace, a_b.rb(), d.rb(), T::from(-1.0), Par::Seq);
    matmul(c.rb_mut(), Accum::Replace, d.rb(), c_a.rb(), T::from(-1.0), Par::Seq);
    matmul(a, Accum::Add, b.rb(), c_a.rb(), T::from(-1.0), Par::Seq);
}

fn invert_small<T: Entry>(isa: Isa, mut matrix: MatMut<T>) {
    let size = matrix.nrows();
    let mut columns = [[T::from(0.0); SMALL]; SMALL];
    (0..size).for_each(|k| columns[k][..size].copy_from_slice(column(matrix.rb(), k)));
    dispatch!(eliminate, isa, |_simd| for k in 0..size {
        let (mut factors, pivot) = (columns[k], T::from(1.0) / columns[k][k]);
        columns[k] = [T::from(0.0); SMALL];
        columns[k][k] = T::from(1.0);
        factors[k] = T::from(0.0);
        for entries in &mut columns[..size] {
            let scaled = entries[k] * pivot;
            for (entry, factor) in entries.iter_mut().zip(factors) {
                *entry -= factor * scaled;
            }
            entries[k] = scaled;
        }
    });
    (0..size).for_each(|k| column_mut(matrix.rb_mut(), k).copy_from_slice(&columns[k][..size]));
}

/// sum += left·right.
pub fn add_product<T: Entry>(isa: Isa, mut sum: MatMut<T>, left: MatRef<T>, right: MatRef<T>) {
    if right.ncols() > 2 {
        return matmul(sum, Accum::Add, left, right, T::from(1.0), Par::Seq);
    }
    // So thin a product waits for memory, and the library's kernel would cross the columns instead of following them.
    let (count, rows) = (left.ncols(), left.nrows());
    dispatch!(substitute, isa, |_simd| for first in (0..count).step_by(4) {
        let place = |k: usize| (first + k).min(count - 1);
        let [a, b, c, d] = [place(0), place(1), place(2), place(3)].map(|k| &column(left, k)[..rows]);
        for j in 0..right.ncols() {
            let weight = |k: usize| column(right, j).get(first + k).copied().unwrap_or(T::from(0.0));
            let weights = [weight(0), weight(1), weight(2), weight(3)];
            let sum = &mut column_mut(sum.rb_mut(), j)[..rows];
            for i in 0..rows {
                sum[i] += (weights[0] * a[i] + weights[1] * b[i]) + (weights[2] * c[i] + weights[3] * d[i]);
            }
        }
    });
}

#[inline(always)]
pub fn column<'a, T>(matrix: MatRef<'a, T>, k: usize) -> &'a [T] {
    matrix.col(k).try_as_col_major().expect("columns are contiguous").as_slice()
}

#[inline(always)]
pub fn column_mut<'a, T>(matrix: MatMut<'a, T>, k: usize) -> &'a mut [T] {
    matrix.col_mut(k).try_as_col_major_mut().expect("columns are contiguous").as_slice_mut()
}

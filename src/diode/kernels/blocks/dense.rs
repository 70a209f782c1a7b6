//! The two dense operations on which the block factorisation spends its time.

use std::ops::{Add, AddAssign, Div, Mul, SubAssign};

use faer::linalg::matmul::matmul;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};
use pulp::Simd;

use crate::diode::kernels::simd::{Isa, dispatch, unrolled};

/// A product with up to so many columns waits for memory.
const THIN: usize = 2;

/// A real or a complex number.
pub trait Entry:
    faer::traits::ComplexField
    + bytemuck::Pod
    + Add<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + AddAssign
    + SubAssign
{
    /// The rows that the inner kernel of a matrix product takes at a time.
    const PANEL: usize = 12;

    fn real(value: f64) -> Self;

    fn times(self, factor: f64) -> Self;
}

macro_rules! entry {
    ($type:ty, $part:ty $(, $panel:literal)?) => {
        impl Entry for $type {
            $(const PANEL: usize = $panel;)?

            #[inline(always)]
            fn real(value: f64) -> Self {
                Self::from(value as $part)
            }

            #[inline(always)]
            fn times(self, factor: f64) -> Self {
                self * factor as $part
            }
        }
    };
}
entry!(f32, f32, 24);
entry!(f64, f64);
entry!(faer::c64, f64);

/// An entry of factors that are applied to vectors of T.
pub trait FactorEntry<T>: Entry {
    fn rounded(value: T) -> Self;

    /// sum += left·right.
    fn add_product(isa: Isa, sum: MatMut<T>, left: MatRef<Self>, right: MatRef<T>);
}

impl<T: Entry> FactorEntry<T> for T {
    fn rounded(value: T) -> T {
        value
    }

    fn add_product(isa: Isa, sum: MatMut<T>, left: MatRef<T>, right: MatRef<T>) {
        add_product(isa, sum, left, right);
    }
}

/// Up to [`THIN`] columns are multiplied in double precision, so that a solve stays linear, as GMRES needs it to be.
impl FactorEntry<f64> for f32 {
    fn rounded(value: f64) -> f32 {
        value as f32
    }

    fn add_product(isa: Isa, mut sum: MatMut<f64>, left: MatRef<f32>, right: MatRef<f64>) {
        match right.ncols() {
            1 => dispatch!(substitute_one, isa, |simd| add_widened::<_, 1>(simd, sum, left, right)),
            THIN => dispatch!(substitute_two, isa, |simd| add_widened::<_, THIN>(simd, sum, left, right)),
            columns => dispatch!(round_and_multiply, isa, |_simd| {
                let (rows, depth) = left.shape();
                let mut values = vec![0.0; (depth + rows) * columns];
                let (rounded, product) = values.split_at_mut(depth * columns);
                for (k, rounded) in rounded.chunks_exact_mut(depth).enumerate() {
                    for (rounded, value) in rounded.iter_mut().zip(column(right, k)) {
                        *rounded = *value as f32;
                    }
                }
                let rounded = MatRef::from_column_major_slice(rounded, depth, columns);
                let out = MatMut::from_column_major_slice_mut(product, rows, columns);
                matmul(out, Accum::Replace, left, rounded, 1.0, Par::Seq);
                for (k, product) in product.chunks_exact(rows).enumerate() {
                    for (sum, product) in column_mut(sum.rb_mut(), k).iter_mut().zip(product) {
                        *sum += f64::from(*product);
                    }
                }
            }),
        }
    }
}

/// sum += left·right for N columns, which share the reading and the widening of `left`.
#[inline(always)]
fn add_widened<S: Simd, const N: usize>(_: S, sum: MatMut<f64>, left: MatRef<f32>, right: MatRef<f64>) {
    const GROUP: usize = 6;
    let (rows, count) = left.shape();
    let (first_sum, last_sum) = sum.split_at_col_mut(1);
    let first_sum = &mut column_mut(first_sum, 0)[..rows];
    let last_sum = if N > 1 { &mut column_mut(last_sum, 0)[..rows] } else { &mut [] };
    for first in (0..count).step_by(GROUP) {
        let (mut columns, mut weights) = ([&[][..]; GROUP], [[0.0; GROUP]; N]);
        unrolled!(k < GROUP, {
            columns[k] = &column(left, (first + k).min(count - 1))[..rows];
            unrolled!(j < N, weights[j][k] = column(right, j).get(first + k).copied().unwrap_or(0.0));
        });
        add_group::<S, N, GROUP>(first_sum, last_sum, columns, weights);
    }
}

/// Its arguments tell the compiler that the sums overlap nothing.
#[inline(always)]
fn add_group<S: Simd, const N: usize, const GROUP: usize>(
    first_sum: &mut [f64],
    last_sum: &mut [f64],
    columns: [&[f32]; GROUP],
    weights: [[f64; GROUP]; N],
) {
    let rows = first_sum.len();
    let (last_sum, mut cut) = (&mut last_sum[..if N > 1 { rows } else { 0 }], columns);
    unrolled!(k < GROUP, cut[k] = &columns[k][..rows]);
    for i in 0..rows {
        let mut sums = [first_sum[i]; N];
        if N > 1 {
            sums[N - 1] = last_sum[i];
        }
        unrolled!(k < GROUP, {
            let entry = f64::from(cut[k][i]);
            // Without the instruction, a fused product is a call.
            unrolled!(j < N, {
                sums[j] = if S::F64_LANES > 1 {
                    entry.mul_add(weights[j][k], sums[j])
                } else {
                    entry * weights[j][k] + sums[j]
                }
            });
        });
        first_sum[i] = sums[0];
        if N > 1 {
            last_sum[i] = sums[N - 1];
        }
    }
}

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
    let panel = if size < 2 * T::PANEL { f64::PANEL } else { T::PANEL };
    let first = (size + panel) / (2 * panel) * panel;
    let (mut a, mut b, mut c, mut d) = matrix.split_at_mut(first, first);
    let (upper, spare) = spare.split_at_mut(first * (size - first));
    let (lower, spare) = spare.split_at_mut(first * (size - first));
    let mut a_b = MatMut::from_column_major_slice_mut(upper, first, size - first);
    let mut c_a = MatMut::from_column_major_slice_mut(lower, size - first, first);
    invert(isa, a.rb_mut(), spare);
    matmul(a_b.rb_mut(), Accum::Replace, a.rb(), b.rb(), T::real(1.0), Par::Seq);
    matmul(c_a.rb_mut(), Accum::Replace, c.rb(), a.rb(), T::real(1.0), Par::Seq);
    matmul(d.rb_mut(), Accum::Add, c.rb(), a_b.rb(), T::real(-1.0), Par::Seq);
    invert(isa, d.rb_mut(), spare);
    matmul(b.rb_mut(), Accum::Replace, a_b.rb(), d.rb(), T::real(-1.0), Par::Seq);
    matmul(c.rb_mut(), Accum::Replace, d.rb(), c_a.rb(), T::real(-1.0), Par::Seq);
    matmul(a, Accum::Add, b.rb(), c_a.rb(), T::real(-1.0), Par::Seq);
}

fn invert_small<T: Entry>(isa: Isa, mut matrix: MatMut<T>) {
    let size = matrix.nrows();
    let mut columns = [[T::real(0.0); SMALL]; SMALL];
    (0..size).for_each(|k| columns[k][..size].copy_from_slice(column(matrix.rb(), k)));
    dispatch!(eliminate, isa, |_simd| for k in 0..size {
        let (mut factors, pivot) = (columns[k], T::real(1.0) / columns[k][k]);
        columns[k] = [T::real(0.0); SMALL];
        columns[k][k] = T::real(1.0);
        factors[k] = T::real(0.0);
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
    if right.ncols() > THIN {
        return matmul(sum, Accum::Add, left, right, T::real(1.0), Par::Seq);
    }
    // The library's kernel would cross the columns instead of following them.
    let (count, rows) = (left.ncols(), left.nrows());
    dispatch!(substitute, isa, |_simd| for first in (0..count).step_by(4) {
        let place = |k: usize| (first + k).min(count - 1);
        let [a, b, c, d] = [place(0), place(1), place(2), place(3)].map(|k| &column(left, k)[..rows]);
        for j in 0..right.ncols() {
            let weight = |k: usize| column(right, j).get(first + k).copied().unwrap_or(T::real(0.0));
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

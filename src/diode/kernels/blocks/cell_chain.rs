//! Block elimination along z for a three-point difference, cell by cell.
//!
//! Write xᵢ = (mᵢ, pᵢ) for the leftward and rightward halves of cell i. Upwinding couples it only to pᵢ₋₁, pᵢ₋₂, mᵢ₊₁
//! and mᵢ₊₂, through diagonal matrices. So elimination leaves xᵢ = yᵢ + Eᵢ·mᵢ₊₁ + Fᵢ·mᵢ₊₂.

use std::marker::PhantomData;

use faer::linalg::matmul::matmul;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use wigner_integrators::Vector;

use super::chain::{Chain, write_negated_circulant};
use super::dense::{Entry, add_product, column, column_mut, invert};
use crate::diode::kernels::operators::upwind::CellStencil;
use crate::diode::kernels::simd::Isa;
use crate::diode::kernels::state::layout::Layout;

/// The first `cells` of the `nz` cells.
pub struct CellChain<T> {
    /// For each cell, the inverse of the pivot block and then Eᵢ. Fᵢ is that inverse's first half, with scaled columns.
    values: Vector,
    entry: PhantomData<T>,
    isa: Isa,
    cells: usize,
    nz: usize,
    stencil: CellStencil,
    rates: Vec<f64>,
}

#[derive(Clone, Copy)]
struct CellFactors<'a, T> {
    inverse: MatRef<'a, T>,
    ahead: MatRef<'a, T>,
}

fn block_len(size: usize) -> usize {
    size * (size + size / 2)
}

impl<'a, T> CellFactors<'a, T> {
    fn of(values: &'a [T], size: usize, i: usize) -> Self {
        let both =
            MatRef::from_column_major_slice(&values[i * block_len(size)..][..block_len(size)], size, size + size / 2);
        let (inverse, ahead) = both.split_at_col(size);
        Self { inverse, ahead }
    }
}

impl<T: Entry> CellChain<T> {
    /// Holds nothing until it has factorised.
    pub fn new(layout: &Layout, stencil: CellStencil, rates: Vec<f64>, cells: usize) -> Self {
        Self { values: Vector::zeros(0), entry: PhantomData, isa: layout.isa, cells, nz: layout.nz, stencil, rates }
    }

    fn block(&self, i: usize) -> CellFactors<'_, T> {
        CellFactors::of(bytemuck::cast_slice(&self.values), self.rates.len(), i)
    }
}

impl<T: Entry> Chain<T> for CellChain<T> {
    /// The m of the first cell past the chain, and then that of the second.
    fn inflow_len(&self) -> usize {
        self.rates.len()
    }

    fn factorise(&mut self, shift: T, circulant: &dyn Fn(usize, &mut [f64])) {
        let Self { isa, cells, nz, stencil, ref rates, .. } = *self;
        let (size, half) = (rates.len(), rates.len() / 2);
        let len = cells * block_len(size) * size_of::<T>() / size_of::<f64>();
        if self.values.len() != len {
            self.values = Vector::zeros(len);
        }
        let far_weight = |i: usize, m: usize| rates[m] * stencil.at(nz - 1 - i)[2];
        let (mut force, mut from_behind) = (vec![0.0; 2 * size], Mat::<T>::zeros(half, size));
        let mut spare = vec![T::real(0.0); size * size];
        for i in 0..cells {
            let (leftward, rightward) = (stencil.at(nz - 1 - i), stencil.at(i));
            let (done, rest) = bytemuck::cast_slice_mut::<f64, T>(&mut self.values).split_at_mut(i * block_len(size));
            // What flows into pᵢ from behind, as multiples of mᵢ and then of mᵢ₊₁.
            if let Some(last) = i.checked_sub(1).map(|last| CellFactors::of(done, size, last)) {
                let before = i.checked_sub(2).map(|before| CellFactors::of(done, size, before));
                for (k, of_last) in [last.ahead, last.inverse.subcols(0, half)].into_iter().enumerate() {
                    let mut from_behind = from_behind.subcols_mut(k * half, half);
                    if let Some(before) = before {
                        matmul(
                            from_behind.rb_mut(),
                            Accum::Replace,
                            before.ahead.subrows(half, half),
                            of_last.subrows(0, half),
                            T::real(1.0),
                            Par::Seq,
                        );
                    }
                    for m in 0..half {
                        let (direct, further) = match before {
                            Some(before) if k == 0 => (far_weight(i - 2, m), before.inverse),
                            _ => (0.0, last.inverse),
                        };
                        let scale = if k == 0 { 1.0 } else { far_weight(i - 1, m) };
                        let cells = column_mut(from_behind.rb_mut(), m).iter_mut().zip(&column(of_last, m)[half..]);
                        for (((from_behind, behind), further), rate) in
                            cells.zip(&column(further, m)[half..]).zip(&rates[half..])
                        {
                            *from_behind = (behind.times(rightward[1])
                                + (*from_behind + further.times(direct)).times(rightward[2]))
                            .times(scale * rate);
                        }
                    }
                }
            }
            let (pivot, ahead) = rest[..block_len(size)].split_at_mut(size * size);
            write_negated_circulant(&|column| circulant(i, column), &mut force, pivot);
            for (k, entries) in pivot.chunks_exact_mut(size).enumerate() {
                entries[k] += shift + T::real(-rates[k] * if k < half { leftward[0] } else { rightward[0] });
                if k < half {
                    entries[half..]
                        .iter_mut()
                        .zip(from_behind.col_as_slice(k))
                        .for_each(|(entry, from_behind)| *entry -= *from_behind);
                }
            }
            invert(isa, MatMut::from_column_major_slice_mut(pivot, size, size), &mut spare);
            for ((ahead, inverse), rate) in ahead.chunks_exact_mut(size).zip(pivot.chunks_exact(size)).zip(rates) {
                ahead
                    .iter_mut()
                    .zip(inverse)
                    .for_each(|(ahead, inverse)| *ahead = inverse.times(*rate).times(leftward[1]));
            }
            let rightward_half = MatRef::from_column_major_slice(&pivot[half * size..], size, half);
            add_product(
                isa,
                MatMut::from_column_major_slice_mut(ahead, size, half),
                rightward_half,
                from_behind.subcols(half, half),
            );
        }
    }

    fn forward(&self, x: &mut [T], columns: usize, spare: &mut [T]) {
        let (size, half) = (self.rates.len(), self.rates.len() / 2);
        let mut x = MatMut::from_column_major_slice_mut(x, size, self.cells * columns);
        let mut right = MatMut::from_column_major_slice_mut(&mut spare[..size * columns], size, columns);
        for i in 0..self.cells {
            let (done, rest) = x.rb_mut().split_at_col_mut(i * columns);
            let cell = |i: usize, first: usize| done.rb().submatrix(first, i * columns, half, columns);
            let mut current = rest.subcols_mut(0, columns);
            right.copy_from(current.rb());
            if i >= 1 {
                // The old values are saved, so their place can hold pᵢ₋₂ as far as it is known.
                let mut further = current.rb_mut().subrows_mut(half, half);
                if i >= 2 {
                    further.copy_from(cell(i - 2, half));
                    add_product(
                        self.isa,
                        further.rb_mut(),
                        self.block(i - 2).ahead.subrows(half, half),
                        cell(i - 1, 0),
                    );
                }
                let [_, near, far, _] = self.stencil.at(i);
                let rates = MatRef::from_row_major_slice(&self.rates[half..], 1, half).transpose();
                for column in 0..columns {
                    let (right, behind) = (right.rb_mut().col_mut(column), cell(i - 1, half).col(column));
                    faer::zip!(right.subrows_mut(half, half), behind, further.rb().col(column), rates.col(0)).for_each(
                        |faer::unzip!(right, behind, further, rate)| {
                            *right += (behind.times(near) + further.times(far)).times(*rate)
                        },
                    );
                }
            }
            current.fill(T::real(0.0));
            add_product(self.isa, current, self.block(i).inverse, right.rb());
        }
    }

    fn back(&self, x: &mut [T], inflow: MatRef<T>, spare: &mut [T]) {
        let (size, half, columns) = (self.rates.len(), self.rates.len() / 2, inflow.ncols());
        let count = x.len() / (size * columns);
        let mut x = MatMut::from_column_major_slice_mut(x, size, count * columns);
        let mut scaled = MatMut::from_column_major_slice_mut(&mut spare[..half * columns], half, columns);
        for (place, i) in (self.cells - count..self.cells).enumerate().rev() {
            let (rest, done) = x.rb_mut().split_at_col_mut((place + 1) * columns);
            let ahead = |distance: usize| match (i + distance).checked_sub(self.cells) {
                Some(past) => inflow.subrows(past * half, half),
                None => done.rb().submatrix(0, (distance - 1) * columns, half, columns),
            };
            let (block, far) = (self.block(i), self.stencil.at(self.nz - 1 - i)[2]);
            for k in 0..columns {
                let entries = column_mut(scaled.rb_mut(), k).iter_mut().zip(column(ahead(2), k)).zip(&self.rates);
                entries.for_each(|((scaled, m), rate)| *scaled = m.times(far * rate));
            }
            let mut current = rest.subcols_mut(place * columns, columns);
            add_product(self.isa, current.rb_mut(), block.ahead, ahead(1));
            add_product(self.isa, current, block.inverse.subcols(0, half), scaled.rb());
        }
    }

    fn outflow(&self, last_two: &[T], inflow: MatRef<T>) -> Mat<T> {
        let (size, half, columns) = (self.rates.len(), self.rates.len() / 2, inflow.ncols());
        let mut x = last_two.to_vec();
        self.back(&mut x, inflow, &mut vec![T::real(0.0); half * columns]);
        Mat::from_fn(size, columns, |row, k| x[((1 - row / half) * columns + k) * size + size - 1 - row % half])
    }
}

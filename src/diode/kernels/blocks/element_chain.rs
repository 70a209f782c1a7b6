//! Block elimination along z for a difference over elements of two cells.
//!
//! Write x₀ and x₁ for an element's cells, and m and p for the leftward and rightward halves of each. Elements meet only
//! in the values on their faces. What enters from behind is known but for a reflection R of what leaves toward there,
//! which puts a dense (p, m) block in each quarter of the element's matrix K. K is solved through G₀ = K₀₀⁻¹ and
//! G₁ = (K₁₁ − K₁₀·G₀·K₀₁)⁻¹. That leaves x = y + E·(the leftward value on the face ahead), and the next R.

use std::marker::PhantomData;

use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Mat, MatMut, MatRef};
use wigner_integrators::Vector;

use super::chain::{Chain, write_negated_circulant};
use super::dense::{Entry, FactorEntry, add_product, column, column_mut, invert};
use crate::diode::kernels::operators::upwind::ElementStencil;
use crate::diode::kernels::simd::Isa;

/// It factorises in the precision of S.
pub struct ElementChain<S> {
    /// For each element G₀, G₁, E₀, E₁ and R. The rows of R include their rates.
    values: Vector,
    entry: PhantomData<S>,
    elements: usize,
    weights: Weights,
}

struct Weights {
    isa: Isa,
    stencil: ElementStencil,
    rates: Vec<f64>,
    /// The weight of one cell of an element in the rate of another, as [to][from][kz].
    own: [[Vec<f64>; 2]; 2],
}

struct Element<'a, T> {
    inverses: [MatRef<'a, T>; 2],
    ahead: [MatRef<'a, T>; 2],
    reflection: MatRef<'a, T>,
}

fn element_len(size: usize) -> usize {
    3 * size * size + size * size / 4
}

/// The first values as a matrix of so many rows and columns.
fn matrix<T>(values: &mut [T], rows: usize, columns: usize) -> MatMut<'_, T> {
    MatMut::from_column_major_slice_mut(&mut values[..rows * columns], rows, columns)
}

impl Weights {
    fn new(isa: Isa, stencil: ElementStencil, rates: Vec<f64>) -> Self {
        let own = |to: usize, from: usize| {
            // Leftward, the cells trade places.
            let weight =
                |k: usize| if 2 * k < rates.len() { stencil.own[1 - to][1 - from] } else { stencil.own[to][from] };
            rates.iter().enumerate().map(|(k, rate)| rate * weight(k)).collect()
        };
        Self { isa, stencil, own: [0, 1].map(|to| [0, 1].map(|from| own(to, from))), rates }
    }

    /// The factor on R in the rate of one cell from another.
    fn reflected(&self, to: usize, from: usize) -> f64 {
        self.stencil.inflow[to] * self.stencil.outflow[1 - from]
    }

    /// Adds `sign` times the rate of the cell `to` from its partner's values `x`, which is −K·x, to `sum`.
    fn add_from_partner<T: Entry, S: FactorEntry<T>>(
        &self,
        (to, sign): (usize, f64),
        reflection: MatRef<S>,
        x: MatRef<T>,
        mut sum: MatMut<T>,
        spare: &mut [T],
    ) {
        let (own, half, reflected) = (&self.own[to][1 - to], self.rates.len() / 2, sign * self.reflected(to, 1 - to));
        let mut leaving = matrix(spare, half, x.ncols());
        for k in 0..x.ncols() {
            let x = column(x, k);
            column_mut(sum.rb_mut(), k).iter_mut().zip(x).zip(own).for_each(|((sum, x), w)| *sum += x.times(sign * w));
            column_mut(leaving.rb_mut(), k).iter_mut().zip(x).for_each(|(leaving, x)| *leaving = x.times(reflected));
        }
        S::add_product(self.isa, sum.subrows_mut(half, half), reflection, leaving.rb());
    }

    /// Writes the value on the face at which electrons of one direction leave an element with these cells.
    fn write_face<T: Entry>(&self, rightward: bool, cells: [MatRef<T>; 2], mut face: MatMut<T>) {
        let ([first, last], half) = (self.stencil.outflow, self.rates.len() / 2);
        let (start, weights) = if rightward { (half, [first, last]) } else { (0, [last, first]) };
        for k in 0..face.ncols() {
            let both = column(cells[0], k)[start..].iter().zip(&column(cells[1], k)[start..]);
            for (face, (left, right)) in column_mut(face.rb_mut(), k).iter_mut().zip(both) {
                *face = left.times(weights[0]) + right.times(weights[1]);
            }
        }
    }
}

impl<S: Entry> ElementChain<S> {
    /// Holds nothing until it has factorised.
    pub fn new(isa: Isa, stencil: ElementStencil, rates: Vec<f64>, cells: usize) -> Self {
        let weights = Weights::new(isa, stencil, rates);
        Self { values: Vector::zeros(0), entry: PhantomData, elements: cells / 2, weights }
    }

    fn element(&self, index: usize) -> Element<'_, S> {
        let (size, half) = (self.weights.rates.len(), self.weights.rates.len() / 2);
        let values: &[S] = &bytemuck::cast_slice(&self.values)[index * element_len(size)..][..element_len(size)];
        let (tall, reflection) = values.split_at(3 * size * size);
        let tall = MatRef::from_column_major_slice(tall, size, 3 * size);
        Element {
            inverses: [0, 1].map(|cell| tall.subcols(cell * size, size)),
            ahead: [0, 1].map(|cell| tall.subcols(2 * size + cell * half, half)),
            reflection: MatRef::from_column_major_slice(reflection, half, half),
        }
    }
}

impl<T: Entry, S: FactorEntry<T>> Chain<T> for ElementChain<S> {
    /// The leftward value on the last face.
    fn inflow_len(&self) -> usize {
        self.weights.rates.len() / 2
    }

    fn factorise(&mut self, shift: T, circulant: &dyn Fn(usize, &mut [f64])) {
        let weights @ Weights { isa, stencil, rates, .. } = &self.weights;
        let (isa, size, half, zero) = (*isa, rates.len(), rates.len() / 2, S::real(0.0));
        let len = (self.elements * element_len(size) * size_of::<S>()).div_ceil(size_of::<f64>());
        if self.values.len() != len {
            self.values = Vector::zeros(len);
        }
        let (mut work, mut spare) = (vec![0.0; 2 * size], vec![zero; size * size]);
        // `coupled` is −G₀·K₀₁, and `source` what the inflow leaves on the right-hand side of x₁.
        let (mut reflection, mut coupled, mut source) =
            (Mat::<S>::zeros(half, half), Mat::<S>::zeros(size, size), Mat::<S>::zeros(size, half));
        let elements = bytemuck::cast_slice_mut::<f64, S>(&mut self.values).chunks_exact_mut(element_len(size));
        for (index, values) in elements.enumerate() {
            let (inverses, rest) = values.split_at_mut(2 * size * size);
            let (ahead, stored) = rest.split_at_mut(size * size);
            matrix(stored, half, half).copy_from(&reflection);
            for (cell, block) in inverses.chunks_exact_mut(size * size).enumerate() {
                write_negated_circulant(&|column| circulant(2 * index + cell, column), &mut work, block);
                let reflected = weights.reflected(cell, cell);
                for (k, entries) in block.chunks_exact_mut(size).enumerate() {
                    entries[k] += S::rounded(shift) + S::real(-weights.own[cell][cell][k]);
                    if k < half {
                        let dense = entries[half..].iter_mut().zip(reflection.col_as_slice(k));
                        dense.for_each(|(entry, value)| *entry -= value.times(reflected));
                    }
                }
            }
            let (mut first, mut second) = matrix(inverses, size, 2 * size).split_at_col_mut(size);
            let (mut first_ahead, mut second_ahead) = matrix(ahead, size, size).split_at_col_mut(half);
            invert(isa, first.rb_mut(), &mut spare);

            coupled.fill(zero);
            add_product(isa, coupled.subcols_mut(0, half), first.rb().subcols(half, half), reflection.rb());
            let reflected = weights.reflected(0, 1);
            for (k, &weight) in weights.own[0][1].iter().enumerate() {
                let entries = coupled.col_as_slice_mut(k).iter_mut().zip(column(first.rb(), k));
                entries.for_each(|(entry, inverse)| *entry = entry.times(reflected) + inverse.times(weight));
            }
            weights.add_from_partner::<S, S>((1, -1.0), reflection.rb(), coupled.rb(), second.rb_mut(), &mut spare);
            invert(isa, second.rb_mut(), &mut spare);

            source.fill(zero);
            for (k, rate) in rates[..half].iter().enumerate() {
                let entries = column_mut(first_ahead.rb_mut(), k).iter_mut().zip(column(first.rb(), k));
                entries.for_each(|(entry, inverse)| *entry = inverse.times(rate * stencil.inflow[1]));
                source[(k, k)] = S::real(rate * stencil.inflow[0]);
            }
            weights.add_from_partner::<S, S>((1, 1.0), reflection.rb(), first_ahead.rb(), source.rb_mut(), &mut spare);
            second_ahead.fill(zero);
            add_product(isa, second_ahead.rb_mut(), second.rb(), source.rb());
            add_product(isa, first_ahead.rb_mut(), coupled.rb(), second_ahead.rb());

            weights.write_face(true, [first_ahead.rb(), second_ahead.rb()], reflection.rb_mut());
            for k in 0..half {
                let entries = reflection.col_as_slice_mut(k).iter_mut().zip(&rates[half..]);
                entries.for_each(|(entry, rate)| *entry = entry.times(*rate));
            }
        }
    }

    fn forward(&self, x: &mut [T], columns: usize, spare: &mut [T]) {
        let weights @ Weights { isa, stencil, rates, .. } = &self.weights;
        let (isa, size, half, zero) = (*isa, rates.len(), rates.len() / 2, T::real(0.0));
        let (mut face, mut right) = (Mat::<T>::zeros(half, columns), Mat::<T>::zeros(size, 2 * columns));
        for (index, cells) in x.chunks_exact_mut(2 * size * columns).enumerate() {
            let (Element { inverses, reflection, .. }, mut cells) =
                (self.element(index), matrix(cells, size, 2 * columns));
            right.copy_from(cells.rb());
            for k in 0..2 * columns {
                let (weight, entering) = (stencil.inflow[k / columns], face.col_as_slice(k % columns));
                let entries = right.col_as_slice_mut(k)[half..].iter_mut().zip(entering).zip(&rates[half..]);
                entries.for_each(|((entry, value), rate)| *entry += value.times(weight * rate));
            }
            cells.fill(zero);
            let (mut first, mut second) = cells.split_at_col_mut(columns);
            let (mut first_right, mut second_right) = right.rb_mut().split_at_col_mut(columns);
            S::add_product(isa, first.rb_mut(), inverses[0], first_right.rb());
            weights.add_from_partner((1, 1.0), reflection, first.rb(), second_right.rb_mut(), spare);
            S::add_product(isa, second.rb_mut(), inverses[1], second_right.rb());
            first_right.fill(zero);
            weights.add_from_partner((0, 1.0), reflection, second.rb(), first_right.rb_mut(), spare);
            S::add_product(isa, first.rb_mut(), inverses[0], first_right.rb());
            weights.write_face(true, [first.rb(), second.rb()], face.rb_mut());
        }
    }

    fn back(&self, x: &mut [T], inflow: MatRef<T>, spare: &mut [T]) {
        let (size, columns) = (self.weights.rates.len(), inflow.ncols());
        let mut face = matrix(spare, size / 2, columns);
        face.copy_from(inflow);
        for (cells, index) in x.chunks_exact_mut(2 * size * columns).rev().zip((0..self.elements).rev()) {
            let (mut first, mut second) = matrix(cells, size, 2 * columns).split_at_col_mut(columns);
            for (cell, ahead) in [first.rb_mut(), second.rb_mut()].into_iter().zip(self.element(index).ahead) {
                S::add_product(self.weights.isa, cell, ahead, face.rb());
            }
            self.weights.write_face(false, [first.rb(), second.rb()], face.rb_mut());
        }
    }

    fn outflow(&self, last_two: &[T], inflow: MatRef<T>) -> Mat<T> {
        let (size, half, columns) = (self.weights.rates.len(), inflow.nrows(), inflow.ncols());
        let (mut x, mut face) = (last_two.to_vec(), Mat::zeros(half, columns));
        self.back(&mut x, inflow, &mut vec![T::real(0.0); half * columns]);
        let (first, second) = MatRef::from_column_major_slice(&x, size, 2 * columns).split_at_col(columns);
        self.weights.write_face(true, [first, second], face.rb_mut());
        face.reverse_rows().to_owned()
    }
}

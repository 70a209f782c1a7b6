//! Fields over (shell, z).

use wigner_integrators::Vector;

use super::layout::Layout;
use crate::diode::kernels::simd::{Isa, dispatch};

/// One value for each shell of the whole device and each z cell.
///
/// Its rows are padded as a state's are, and the padding is hidden.
#[derive(Clone)]
pub struct Plane {
    pub(in crate::diode::kernels) values: Vector,
    nz: usize,
    padded_nz: usize,
    isa: Isa,
}

impl Plane {
    pub fn zeros(layout: &Layout) -> Self {
        let padded_nz = layout.padded_nz();
        Self { values: Vector::zeros(layout.all_shells * padded_nz), nz: layout.nz, padded_nz, isa: layout.isa }
    }

    /// Each shell's values over z.
    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.values.chunks_exact(self.padded_nz).map(|row| &row[..self.nz])
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        self.values.chunks_exact_mut(self.padded_nz).map(|row| &mut row[..self.nz])
    }

    /// The rows, one after the other.
    pub fn to_vec(&self) -> Vec<f64> {
        self.rows().flatten().copied().collect()
    }

    /// Fetches the rows that the other ranks have filled.
    pub fn gather(&mut self) {
        crate::ranks::gather_rows(&mut self.values, self.padded_nz);
    }

    /// The padded rows of these shells.
    pub(in crate::diode::kernels) fn rows_of(&mut self, layout: &Layout) -> &mut [f64] {
        &mut self.values[layout.first_shell * self.padded_nz..][..layout.nr * self.padded_nz]
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.values.copy_from_slice(&other.values);
    }

    /// Makes each row a combination of the rows of `input`. The square matrix is given row by row.
    pub fn mix(&mut self, matrix: &[f64], input: &Self) {
        let len = self.padded_nz;
        let count = self.values.len() / len;
        dispatch!(mix, self.isa, |_simd| {
            for (out, entries) in self.values.chunks_exact_mut(len).zip(matrix.chunks_exact(count)) {
                out.fill(0.0);
                for (entry, row) in entries.iter().zip(input.values.chunks_exact(len)) {
                    for (sum, value) in out.iter_mut().zip(row) {
                        *sum += entry * value;
                    }
                }
            }
        });
    }

    #[inline(always)]
    pub(in crate::diode::kernels) fn padded_row(&self, shell: usize) -> &[f64] {
        &self.values[shell * self.padded_nz..][..self.padded_nz]
    }
}

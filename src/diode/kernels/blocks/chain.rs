//! Block elimination along z, from the first cell on, for some of the cells.

use faer::{Mat, MatRef};

use super::dense::Entry;

/// The most values that a chain holds for each cell, over Nkz².
pub const BLOCKS_PER_CELL: f64 = 1.625;

/// Elimination leaves the solution as y, which has no inflow from past the chain's end, plus the response to that inflow.
///
/// Right-hand sides are given as [z][column][kz], and `spare` is work space for one z cell of them.
pub trait Chain<T>: Send + Sync {
    /// The rows of an inflow, which has a column for each right-hand side.
    fn inflow_len(&self) -> usize;

    /// `circulant(i, column)` writes the first column of the circulant in cell i.
    fn factorise(&mut self, shift: T, circulant: &dyn Fn(usize, &mut [f64]));

    /// Replaces the right-hand side x with y.
    fn forward(&self, x: &mut [T], columns: usize, spare: &mut [T]);

    /// Replaces the y of the last cells, as many as `x` holds, with the solution.
    fn back(&self, x: &mut [T], inflow: MatRef<T>, spare: &mut [T]);

    /// What leaves at the end, from the y of the last two cells and the inflow.
    ///
    /// The kz are reversed, which makes it the inflow of a chain from the other end.
    fn outflow(&self, last_two: &[T], inflow: MatRef<T>) -> Mat<T>;
}

/// Writes −C column by column, where `first_column` writes that of the circulant C. `work` holds two columns.
pub fn write_negated_circulant<T: Entry>(first_column: &dyn Fn(&mut [f64]), work: &mut [f64], matrix: &mut [T]) {
    let size = work.len() / 2;
    first_column(&mut work[..size]);
    work.copy_within(..size, size);
    for (k, entries) in matrix.chunks_exact_mut(size).enumerate() {
        entries.iter_mut().zip(&work[size - k..]).for_each(|(entry, value)| *entry = T::real(-value));
    }
}

//! faer's sparse LU, with row exchanges and dense kernels.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SparseColMatRef;
use faer::sparse::linalg::lu::{LuRef, NumericLu, SymbolicLu};
use faer::{Conj, MatMut, Par};

use super::Scalar;
use super::ordering::transposed_view;
use crate::linear::Pattern;

/// The factors of the transpose, since faer takes our rows for columns.
#[derive(Default)]
pub struct Sparse<T> {
    numeric: NumericLu<u32, T>,
    scratch: Option<MemBuffer>,
}

impl<T: Scalar> Sparse<T> {
    /// False if the matrix is singular, or memory runs out.
    pub fn factorise(&mut self, pattern: &Pattern, symbolic: &SymbolicLu<u32>, values: &[T]) -> bool {
        if self.scratch.is_none() {
            let to_factorise = symbolic.factorize_numeric_lu_scratch::<T>(Par::Seq, Default::default());
            let to_solve = symbolic.solve_transpose_in_place_scratch::<T>(1, Par::Seq);
            self.scratch = MemBuffer::try_new(to_factorise.or(to_solve)).ok();
        }
        let Some(scratch) = self.scratch.as_mut().filter(|_| values.iter().all(|value| value.size().is_finite()))
        else {
            return false;
        };
        let (matrix, stack) = (SparseColMatRef::new(transposed_view(pattern), values), MemStack::new(scratch));
        if symbolic.factorize_numeric_lu(&mut self.numeric, matrix, Par::Seq, stack, Default::default()).is_err() {
            return false;
        }
        // faer does not report a pivot that is zero, but a solve shows it.
        let mut trial = vec![T::default(); pattern.dimension()];
        self.solve(symbolic, &mut trial);
        trial.iter().all(|value| value.size().is_finite())
    }

    pub fn solve(&mut self, symbolic: &SymbolicLu<u32>, b: &mut [T]) {
        let (Some(scratch), n) = (&mut self.scratch, b.len()) else { return };
        let (factors, b) =
            (LuRef::new_unchecked(symbolic, &self.numeric), MatMut::from_column_major_slice_mut(b, n, 1));
        factors.solve_transpose_in_place_with_conj(Conj::No, b, Par::Seq, MemStack::new(scratch));
    }
}

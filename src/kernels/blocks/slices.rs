//! Between a tiled state and its slices: the rows over (z, kz) of each shell and kr.

use rayon::prelude::*;

use super::factors::Factors;
use crate::kernels::layout::Layout;
use crate::kernels::simd::MAX_LANES;

/// Slices that are solved together: enough for the matrix products to run near the processor's peak.
pub const COLUMNS: usize = 32;

/// Applies the inverse to every slice of `x`. `work` is as long as a state.
///
/// The groups are fixed, so that any number of threads gives the same bits.
pub fn solve_slices(layout: &Layout, factors: &Factors, x: &mut [f64], work: &mut [f64]) {
    let Layout { nz, nkr, nkz, .. } = *layout;
    let (shells, shell_len, row_len) = (COLUMNS.div_ceil(nkr), layout.shell_len(), layout.row_len());
    let groups = x.par_chunks_mut(shells * shell_len).zip(work.par_chunks_mut(shells * shell_len));
    groups.for_each(|(group, packed)| {
        let columns = group.len() / shell_len * nkr;
        let packed = &mut packed[..nz * columns * nkz];
        let start = |row: usize| layout.position([row % columns / nkr, row / columns, row % nkr, 0]);
        for (row, values) in packed.chunks_exact_mut(nkz).enumerate() {
            values.iter_mut().zip(group[start(row)..].chunks(row_len)).for_each(|(to, from)| *to = from[0]);
        }
        factors.solve(packed);
        for (row, values) in packed.chunks_exact(nkz).enumerate() {
            values.iter().zip(group[start(row)..].chunks_mut(row_len)).for_each(|(from, to)| to[0] = *from);
        }
    });
}

/// Writes the sum over kr with a weight for each |kr| to `out`, as [z][shell][kz], for as many shells as `f` has.
pub fn sum_over_kr(layout: &Layout, weights: &[f64], f: &[f64], out: &mut [f64]) {
    let (shells, lanes, nkz) = (f.len() / layout.shell_len(), layout.lanes, layout.nkz);
    for (index, row) in f.chunks_exact(layout.row_len()).enumerate() {
        let mut sums = [0.0; MAX_LANES];
        for (slot, values) in row.chunks_exact(lanes).enumerate() {
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weights[slot / 2] * value);
        }
        let (tile, j) = (index / nkz, index % nkz);
        let (shell, first) = (tile / layout.blocks, tile % layout.blocks * lanes);
        for (i, sum) in (first..layout.nz).zip(&sums[..lanes]) {
            out[(i * shells + shell) * nkz + j] = *sum;
        }
    }
}

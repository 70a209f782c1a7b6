//! Between a tiled state and its slices: the rows over (z, kz) of each shell, ring and sign of kr.

use rayon::prelude::*;

use super::factors::Factors;
use crate::diode::kernels::state::layout::Layout;

/// Slices that are solved together: enough for the matrix products to run near the processor's peak.
pub const COLUMNS: usize = 32;

/// Applies the inverse to every slice of `x`. `work` is as long as a state.
///
/// The groups are fixed, so that any number of threads and ranks gives the same bits. Where a group reaches into another
/// rank, zeros stand for that one's slices.
pub fn solve_slices(layout: &Layout, factors: &Factors, x: &mut [f64], work: &mut [f64]) {
    let (size, shell_len) = (COLUMNS.div_ceil(layout.nkr), layout.shell_len());
    let head = (layout.first_shell.next_multiple_of(size) - layout.first_shell).min(layout.nr) * shell_len;
    let ((first, rest), (first_work, work)) = (x.split_at_mut(head), work.split_at_mut(head));
    let groups = rest.par_chunks_mut(size * shell_len).zip(work.par_chunks_mut(size * shell_len));
    let first = Some((first, first_work)).filter(|_| head > 0);
    first.into_par_iter().chain(groups).enumerate().for_each(|(index, (x, work))| {
        let start = (layout.first_shell / size + index) * size;
        let missing = layout.first_shell.saturating_sub(start);
        solve_group(layout, factors, [missing, size.min(layout.all_shells - start)], x, work);
    });
}

/// `x` is what follows the first `missing` of a group of so many shells, and need not reach its end.
fn solve_group(layout: &Layout, factors: &Factors, [missing, shells]: [usize; 2], x: &mut [f64], work: &mut [f64]) {
    let Layout { nz, nkr, nkz, .. } = *layout;
    let (own, columns, row_len) = (x.len() / layout.shell_len(), shells * nkr, layout.row_len());
    let mut padded = if own < shells { vec![0.0; nz * columns * nkz] } else { Vec::new() };
    let packed = if own < shells { &mut padded[..] } else { &mut work[..nz * columns * nkz] };
    let start = |row: usize| {
        let shell = (row % columns / nkr).checked_sub(missing).filter(|&shell| shell < own)?;
        Some(layout.position([shell, row / columns, row % nkr, 0]))
    };
    for (start, values) in
        packed.chunks_exact_mut(nkz).enumerate().filter_map(|(row, values)| Some((start(row)?, values)))
    {
        values.iter_mut().zip(x[start..].chunks(row_len)).for_each(|(to, from)| *to = from[0]);
    }
    factors.solve(packed);
    for (start, values) in packed.chunks_exact(nkz).enumerate().filter_map(|(row, values)| Some((start(row)?, values)))
    {
        values.iter().zip(x[start..].chunks_mut(row_len)).for_each(|(from, to)| to[0] = *from);
    }
}

/// Writes the sum over kr, which is `weight` times the first ring, to `out` as [z][shell][kz].
///
/// The shells of `f` go there from `first_shell` on.
pub fn sum_over_kr(layout: &Layout, weight: f64, f: &[f64], first_shell: usize, out: &mut [f64]) {
    let (shells, lanes, nkz) = (out.len() / (layout.nz * layout.nkz), layout.lanes, layout.nkz);
    for (index, row) in f.chunks_exact(layout.row_len()).enumerate() {
        let (tile, j) = (index / nkz, index % nkz);
        let (shell, first) = (first_shell + tile / layout.blocks, tile % layout.blocks * lanes);
        for (i, (inward, outward)) in (first..layout.nz).zip(row[..lanes].iter().zip(&row[lanes..])) {
            out[(i * shells + shell) * nkz + j] = weight * (inward + outward);
        }
    }
}

//! A multiplier in Fourier space: i·ω − γ, where ω = P(z + x) − P(z − x) for a profile P of each shell and ring.

use pulp::Simd;
use wigner_integrators::Vector;

use crate::diode::kernels::fft::multipliers::{Added, Damped, Frequencies, Multiplier, Reach, Resolvent};
use crate::diode::kernels::fft::{Cells, Fft};
use crate::diode::kernels::simd::{self, Ahead, cells_mut, dispatch};
use crate::diode::kernels::solves::combination::{Combination, Step};
use crate::diode::kernels::state::layout::Layout;
use crate::diode::kernels::state::plane::Plane;

pub struct Filter {
    fft: Fft,
    /// For each [shell][ρ], the shells whose weighted sum is its profile.
    ring_weights: Vec<Vec<(usize, f64)>>,
    /// x in cells, at each position of a transformed row.
    reaches: Vec<Reach>,
    /// γ/Nkz at each position, or nothing if it is all zero.
    damping: Vec<f64>,
    nkz: usize,
}

/// P/Nkz as [shell][ρ][z], continued past both ends as far as an offset goes. The factor is the Fourier transform's.
pub struct Profiles {
    values: Vector,
    len: usize,
    margin: usize,
}

impl Profiles {
    /// The largest |ω|, or a little more: the widest swing of a profile.
    pub fn fastest_frequency(&self, layout: &Layout) -> f64 {
        let swing = |row: &[f64]| {
            let (low, high) = row.iter().fold((row[0], row[0]), |(low, high), &v| (low.min(v), high.max(v)));
            high - low
        };
        crate::ranks::largest(self.values.chunks_exact(self.len).map(swing).fold(0.0, f64::max) * layout.nkz as f64)
    }

    #[inline(always)]
    fn frequencies(&self, layout: &Layout, (shell, block): (usize, usize)) -> Frequencies<'_> {
        Frequencies::new(&self.values[shell * layout.pairs * self.len + block * layout.lanes..], self.margin, self.len)
    }
}

impl Filter {
    /// `modes` has the offset x in cells and the damping γ for each Fourier index from 0 to Nkz/2.
    pub fn new(layout: &Layout, ring_weights: Vec<Vec<(usize, f64)>>, modes: &[(usize, f64)]) -> Self {
        let (nkz, fft) = (layout.nkz, Fft::new(layout.nkz));
        // Past the ends a profile is constant, so no offset need be longer than the grid.
        let offset = |&s: &isize| s.signum() * modes[s.unsigned_abs()].0.min(layout.nz) as isize;
        let damped = fft.indices.iter().filter(|_| modes.iter().any(|mode| mode.1 != 0.0));
        let damping = damped.map(|s| modes[s.unsigned_abs()].1 / nkz as f64).collect();
        Self { reaches: fft.indices.iter().map(offset).map(Reach::new).collect(), damping, fft, ring_weights, nkz }
    }

    /// Room for the profiles that this filter reads.
    pub fn profiles(&self, layout: &Layout) -> Profiles {
        let margin = self.reaches.iter().map(|reach| reach.cells()).fold(1, usize::max);
        let len = layout.padded_nz() + 2 * margin;
        Profiles { values: Vector::zeros(layout.nr * layout.pairs * len), len, margin }
    }

    /// Takes each profile as its ring's sum of `field` over `unit`. `beyond` are the field's values past the two ends.
    pub fn average(&self, layout: &Layout, field: &Plane, beyond: [f64; 2], unit: f64, rings: &mut Profiles) {
        let (scale, nz, margin) = (1.0 / (unit * self.nkz as f64), layout.nz, rings.margin);
        dispatch!(ring_means, layout.isa, |_simd| {
            for (row, weights) in rings.values.chunks_exact_mut(rings.len).zip(&self.ring_weights) {
                row[..margin].fill(scale * beyond[0]);
                row[margin + nz..].fill(scale * beyond[1]);
                let inside = &mut row[margin..margin + nz];
                inside.fill(0.0);
                for &(shell, weight) in weights {
                    for (mean, value) in inside.iter_mut().zip(field.padded_row(shell)) {
                        *mean += scale * weight * value;
                    }
                }
            }
        });
    }

    /// Filters one tile. Without `damped`, γ is left out.
    #[inline(always)]
    pub(in crate::diode::kernels) fn apply<S: Simd>(
        &self,
        simd: S,
        layout: &Layout,
        (rings, place): (&Profiles, (usize, usize)),
        damped: bool,
        tile: Cells<S>,
    ) {
        self.multiply(simd, tile, rings.frequencies(layout, place), damped);
    }

    /// Filters one tile, and adds the `other` one filtered by a change of the profiles. They share the way back.
    #[inline(always)]
    pub(in crate::diode::kernels) fn apply_two<S: Simd>(
        &self,
        simd: S,
        layout: &Layout,
        ([rings, change], place): ([&Profiles; 2], (usize, usize)),
        (other, ahead): (&[f64], Ahead),
        tile: Cells<S>,
    ) {
        let (cells, spare) = tile.spare.split_at_mut(tile.cells.len());
        let first = Cells { cells, source: Some(simd::cells::<S>(other)), spare, ahead: [ahead, Ahead::NONE] };
        self.fft.filter::<S, false>(simd, first, &self.reaches, change.frequencies(layout, place));
        let added = Added::<S> { frequencies: rings.frequencies(layout, place), other: cells, rings: layout.pairs };
        self.multiply(simd, Cells { spare, ..tile }, added, true);
    }

    #[inline(always)]
    fn multiply<S: Simd>(&self, simd: S, tile: Cells<S>, multiplier: impl Multiplier<S>, damped: bool) {
        if damped && !self.damping.is_empty() {
            self.fft.filter::<S, true>(simd, tile, &self.reaches, Damped(multiplier, &self.damping));
        } else {
            self.fft.filter::<S, true>(simd, tile, &self.reaches, multiplier);
        }
    }

    /// Replaces x with a step of the filter from the combination.
    pub fn solve(&self, layout: &Layout, rings: &Profiles, step: Step, combination: Combination, x: &mut [f64]) {
        layout.for_each_tile(x, &|place, scratch, tile| {
            combination.write(layout.offset(place), tile);
            self.solve_tile(layout, (rings, step), place, (scratch, tile));
        });
    }

    /// Writes the first ring of the backward step from x to `out`, and leaves the other rings as they are.
    pub fn solve_first_ring(&self, layout: &Layout, rings: &Profiles, a: f64, x: &[f64], out: &mut [f64]) {
        let (cell, row_len) = (2 * layout.lanes, layout.row_len());
        layout.for_each_tile(out, &|place @ (shell, block), scratch, tile| {
            let (ring, scratch) = scratch.split_at_mut(self.nkz * cell);
            let rows = layout.tile(x, shell, block).chunks_exact(row_len);
            ring.chunks_exact_mut(cell).zip(rows).for_each(|(to, row)| to.copy_from_slice(&row[..cell]));
            let (frequencies, step) = (rings.frequencies(layout, place), Step::Backward(a));
            dispatch!(ring_solve, layout.isa, |simd| self.divide(
                simd,
                frequencies,
                step,
                (scratch, ring),
                [Ahead::NONE; 2]
            ));
            tile.chunks_exact_mut(row_len)
                .zip(ring.chunks_exact(cell))
                .for_each(|(row, from)| row[..cell].copy_from_slice(from));
        });
    }

    /// Replaces one tile of a state with a step of the filter. It fetches the next tile meanwhile.
    pub(in crate::diode::kernels) fn solve_tile(
        &self,
        layout: &Layout,
        (rings, step): (&Profiles, Step),
        place: (usize, usize),
        (scratch, tile): (&mut [f64], &mut [f64]),
    ) {
        let frequencies = rings.frequencies(layout, place);
        let ahead = [layout.ahead(tile, tile.len()), Ahead::NONE];
        dispatch!(filter_solve, layout.isa, |simd| self.divide(simd, frequencies, step, (scratch, tile), ahead));
    }

    #[inline(always)]
    fn divide<S: Simd>(
        &self,
        simd: S,
        frequencies: Frequencies,
        step: Step,
        (scratch, tile): (&mut [f64], &mut [f64]),
        ahead: [Ahead; 2],
    ) {
        let ([a, solved, given], damping, len) = (step.parts(), &self.damping[..], self.nkz as f64);
        let [a, solved, given] = [a * len, solved / len, given / len];
        let tile = Cells { cells: cells_mut::<S>(tile), source: None, spare: cells_mut::<S>(scratch), ahead };
        if damping.is_empty() {
            let multiplier = Resolvent::<false> { frequencies, damping, a, solved, given };
            self.fft.filter::<S, true>(simd, tile, &self.reaches, multiplier);
        } else {
            let multiplier = Resolvent::<true> { frequencies, damping, a, solved, given };
            self.fft.filter::<S, true>(simd, tile, &self.reaches, multiplier);
        }
    }
}

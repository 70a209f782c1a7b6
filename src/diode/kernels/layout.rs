//! Where each unknown lies in memory.
//!
//! A state is stored as [shell][block of z][kz][|kr|][inward, outward][lane], where the lanes of a vector register
//! hold neighbouring z cells. One block of one shell is a *tile*. Both transforms then act on whole registers with no
//! shuffles, and a tile stays in cache while every term is applied to it. The last block is padded with zeros.
//!
//! Of several ranks, each stores its own shells alone, and counts them from its first.

use std::ops::Range;

use wigner_integrators::{Vector, vector};

use super::simd::{Isa, MAX_LANES};
use crate::ranks;

#[derive(Clone, Copy, Debug)]
pub struct Layout {
    /// The shells in memory.
    pub nr: usize,
    /// The place of the first among the whole device's, and the number of those.
    pub first_shell: usize,
    pub all_shells: usize,
    pub nz: usize,
    pub nkr: usize,
    pub nkz: usize,
    /// Values of |kr|.
    pub pairs: usize,
    pub(super) isa: Isa,
    pub(super) lanes: usize,
    /// Tiles in a shell.
    pub(super) blocks: usize,
}

impl Layout {
    /// That of this rank's shells.
    pub fn new([all_shells, nz, nkr, nkz]: [usize; 4], isa: Isa) -> Self {
        let (own, lanes) = (ranks::own(all_shells), isa.lanes());
        let (nr, first_shell) = (own.len(), own.start);
        Self { nr, first_shell, all_shells, nz, nkr, nkz, pairs: nkr / 2, isa, lanes, blocks: nz.div_ceil(lanes) }
    }

    /// That of some of its shells.
    pub(super) fn part(&self, shells: Range<usize>) -> Self {
        Self { nr: shells.len(), first_shell: self.first_shell + shells.start, ..*self }
    }

    /// Its shells among the whole device's.
    pub fn shells(&self) -> Range<usize> {
        self.first_shell..self.first_shell + self.nr
    }

    /// Whether the device has shells inside its first, and outside its last.
    pub(super) fn has_neighbours(&self) -> [bool; 2] {
        [self.first_shell > 0, self.shells().end < self.all_shells]
    }

    pub fn is_spread(&self) -> bool {
        self.nr < self.all_shells
    }

    /// The most bytes that a state of this shape takes on any processor, or none if that overflows.
    pub fn state_bytes([nr, nz, nkr, nkz]: [usize; 4]) -> Option<u64> {
        let padded_nz = nz.checked_next_multiple_of(MAX_LANES)?;
        [padded_nz, nkz, nr, nkr].iter().try_fold(8u64, |bytes, &count| bytes.checked_mul(count as u64))
    }

    /// The length of a row over z with its padding.
    pub(super) fn padded_nz(&self) -> usize {
        self.blocks * self.lanes
    }

    /// The values of one kz in a tile.
    pub(super) fn row_len(&self) -> usize {
        self.nkr * self.lanes
    }

    pub(super) fn tile_len(&self) -> usize {
        self.nkz * self.row_len()
    }

    pub fn shell_len(&self) -> usize {
        self.blocks * self.tile_len()
    }

    pub fn state_len(&self) -> usize {
        self.nr * self.shell_len()
    }

    /// The threads to use for a pass over a state.
    pub(super) fn threads(&self) -> usize {
        vector::threads_for(self.state_len())
    }

    /// Where the tile at (shell, block) starts.
    #[inline(always)]
    pub(super) fn offset(&self, (shell, block): (usize, usize)) -> usize {
        (shell * self.blocks + block) * self.tile_len()
    }

    #[inline(always)]
    pub(super) fn tile<'a>(&self, state: &'a [f64], shell: usize, block: usize) -> &'a [f64] {
        &state[self.offset((shell, block))..][..self.tile_len()]
    }

    /// The index into |kr| of the index `l` into kr.
    #[inline(always)]
    pub fn pair_of(&self, l: usize) -> usize {
        if l < self.pairs { self.pairs - 1 - l } else { l - self.pairs }
    }

    /// Where f[shell, z, kr, kz] lies in a state.
    pub(super) fn position(&self, [shell, i, l, j]: [usize; 4]) -> usize {
        let tile = shell * self.blocks + i / self.lanes;
        let slot = 2 * self.pair_of(l) + usize::from(l >= self.pairs);
        tile * self.tile_len() + j * self.row_len() + slot * self.lanes + i % self.lanes
    }

    /// The first index [shell, z, kr, 0] of each run over kz, in the order of a file.
    fn kz_runs(&self) -> impl Iterator<Item = [usize; 4]> {
        let Self { nr, nz, nkr, .. } = *self;
        (0..nr).flat_map(move |shell| (0..nz).flat_map(move |i| (0..nkr).map(move |l| [shell, i, l, 0])))
    }

    /// The state whose value at [shell, z, kr, kz] is given, for the shells of the whole device.
    pub fn state_from(&self, value: impl Fn([usize; 4]) -> f64) -> Vector {
        let mut state = Vector::zeros(self.state_len());
        for index @ [shell, i, l, _] in self.kz_runs() {
            let run = state[self.position(index)..].iter_mut().step_by(self.row_len()).take(self.nkz);
            run.enumerate().for_each(|(j, slot)| *slot = value([self.first_shell + shell, i, l, j]));
        }
        state
    }

    /// A state's values in the order of a file.
    pub fn in_file_order(&self, state: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.nr * self.nz * self.nkr * self.nkz];
        self.export(state, &mut values);
        values
    }

    /// Σ a·b·f², over all ranks, with a weight a for each shell and b for each |kr|.
    pub fn weighted_squares(&self, state: &[f64], of_shell: &[f64], of_pair: &[f64]) -> f64 {
        let shell_sum = |shell: &[f64]| -> f64 {
            let cells = shell.chunks_exact(2 * self.lanes).zip(of_pair.iter().cycle());
            cells.map(|(cell, b)| b * cell.iter().map(|value| value * value).sum::<f64>()).sum()
        };
        let shells = state.chunks_exact(self.shell_len()).zip(&of_shell[self.shells()]);
        let terms = shells.map(|(shell, a)| a * shell_sum(shell));
        if !self.is_spread() {
            return terms.sum();
        }
        let mut all = vec![0.0; self.all_shells];
        all[self.shells()].iter_mut().zip(terms).for_each(|(slot, term)| *slot = term);
        ranks::gather_rows(&mut all, 1);
        all.into_iter().sum()
    }
}

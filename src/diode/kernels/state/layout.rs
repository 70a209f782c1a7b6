//! Where each unknown lies in memory.
//!
//! A state is stored as [shell][block of z][kz][ring][inward, outward][lane], where the lanes of a vector register
//! hold neighbouring z cells, and the rings are the Bessel transform of |kr|. One block of one shell is a *tile*. A
//! transform then acts on whole registers with no shuffles, and a tile stays in cache while every term is applied to
//! it. The last block is padded with zeros.
//!
//! Of several ranks, each stores its own shells alone, and counts them from its first.

use std::ops::Range;

use wigner_integrators::{internal, vector};

use crate::diode::kernels::simd::{Ahead, Isa, MAX_LANES};
use crate::ranks;

/// A state of fewer values than this stays in cache.
const CACHED: usize = 1 << 19;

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
    /// The values of |kr|, which are as many as the rings.
    pub pairs: usize,
    pub(in crate::diode::kernels) isa: Isa,
    pub(in crate::diode::kernels) lanes: usize,
    /// Tiles in a shell.
    pub(in crate::diode::kernels) blocks: usize,
}

impl Layout {
    /// That of this rank's shells.
    pub fn new([all_shells, nz, nkr, nkz]: [usize; 4], isa: Isa) -> Self {
        let (own, lanes) = (ranks::own(all_shells), isa.lanes());
        let (nr, first_shell) = (own.len(), own.start);
        Self { nr, first_shell, all_shells, nz, nkr, nkz, pairs: nkr / 2, isa, lanes, blocks: nz.div_ceil(lanes) }
    }

    /// That of some of its shells.
    pub(in crate::diode::kernels) fn part(&self, shells: Range<usize>) -> Self {
        Self { nr: shells.len(), first_shell: self.first_shell + shells.start, ..*self }
    }

    /// Its shells among the whole device's.
    pub fn shells(&self) -> Range<usize> {
        self.first_shell..self.first_shell + self.nr
    }

    /// Whether the device has shells inside its first, and outside its last.
    pub(in crate::diode::kernels) fn has_neighbours(&self) -> [bool; 2] {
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
    pub(in crate::diode::kernels) fn padded_nz(&self) -> usize {
        self.blocks * self.lanes
    }

    /// The values of one kz in a tile.
    pub(in crate::diode::kernels) fn row_len(&self) -> usize {
        self.nkr * self.lanes
    }

    pub(in crate::diode::kernels) fn tile_len(&self) -> usize {
        self.nkz * self.row_len()
    }

    pub fn shell_len(&self) -> usize {
        self.blocks * self.tile_len()
    }

    pub fn state_len(&self) -> usize {
        self.nr * self.shell_len()
    }

    /// That place in the values, if a state is too long to stay in cache, so that it pays to fetch it ahead.
    #[inline(always)]
    pub(in crate::diode::kernels) fn ahead(&self, values: &[f64], offset: usize) -> Ahead {
        if self.state_len() >= CACHED { Ahead::at(values, offset) } else { Ahead::NONE }
    }

    /// The threads to use for a pass over a state.
    pub(in crate::diode::kernels) fn threads(&self) -> usize {
        vector::threads_for(self.state_len())
    }

    /// Where the tile at (shell, block) starts.
    #[inline(always)]
    pub(in crate::diode::kernels) fn offset(&self, (shell, block): (usize, usize)) -> usize {
        (shell * self.blocks + block) * self.tile_len()
    }

    #[inline(always)]
    pub(in crate::diode::kernels) fn tile<'a>(&self, state: &'a [f64], shell: usize, block: usize) -> &'a [f64] {
        &state[self.offset((shell, block))..][..self.tile_len()]
    }

    /// The index into |kr| of the index `l` into kr.
    #[inline(always)]
    pub fn pair_of(&self, l: usize) -> usize {
        if l < self.pairs { self.pairs - 1 - l } else { l - self.pairs }
    }

    /// The place in a row of a tile, counted in registers, of the index `l` into kr or into the rings of both signs.
    #[inline(always)]
    pub(in crate::diode::kernels) fn slot(&self, l: usize) -> usize {
        2 * self.pair_of(l) + usize::from(l >= self.pairs)
    }

    /// Where the value at [shell, z, l, kz] lies in a state.
    pub(in crate::diode::kernels) fn position(&self, [shell, i, l, j]: [usize; 4]) -> usize {
        self.offset((shell, i / self.lanes)) + j * self.row_len() + self.slot(l) * self.lanes + i % self.lanes
    }

    /// The sum of the squares over all ranks, with a weight for each shell.
    pub fn weighted_squares(&self, state: &[f64], of_shell: &[f64]) -> f64 {
        let shells = state.chunks_exact(self.shell_len()).zip(&of_shell[self.shells()]);
        let terms = shells.map(|(shell, a)| a * internal::local::dot(shell, shell));
        if !self.is_spread() {
            return terms.sum();
        }
        let mut all = vec![0.0; self.all_shells];
        all[self.shells()].iter_mut().zip(terms).for_each(|(slot, term)| *slot = term);
        ranks::gather_rows(&mut all, 1);
        all.into_iter().sum()
    }
}

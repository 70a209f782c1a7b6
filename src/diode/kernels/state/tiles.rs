//! Deals the tiles of a state out to threads, each with work space of its own.

use std::cell::RefCell;

use wigner_integrators::{Vector, internal};

use super::layout::Layout;
use crate::diode::kernels::simd::MAX_LANES;

/// A sweep takes about so many values from each shell, and half as many from each of many:
/// few enough to be in cache still on the way back.
const SWEPT: usize = 1024;

/// Writes one tile, given its (shell, block) and work space.
pub type TileWriter<'a> = &'a (dyn Fn((usize, usize), &mut [f64], &mut [f64]) + Sync);

impl Layout {
    /// Calls `write` on every tile of a state, in parallel.
    pub fn for_each_tile(&self, state: &mut [f64], write: TileWriter) {
        assert_eq!(state.len(), self.state_len(), "not a state of this system");
        let tile_len = self.tile_len();
        internal::for_each_piece(state, tile_len, self.threads(), &|offset, piece| {
            self.with_scratch(|scratch| {
                for (index, tile) in (offset / tile_len..).zip(piece.chunks_exact_mut(tile_len)) {
                    write((index / self.blocks, index % self.blocks), scratch, tile);
                }
            });
        });
    }

    /// About the most values of work space that one thread holds for this shape.
    pub fn most_scratch([nr, _, nkr, nkz]: [f64; 4]) -> f64 {
        let row = nkr * MAX_LANES as f64;
        scratch_len([nr, nkz], [nkz * row, SWEPT as f64 + row, 2.0 * MAX_LANES as f64])
    }

    /// The values that a sweep over the shells takes from each at a time: whole rows.
    pub(in crate::diode::kernels) fn swept_len(&self) -> usize {
        (if self.all_shells > 8 { SWEPT / 2 } else { SWEPT }).next_multiple_of(self.row_len())
    }

    /// Lends this thread's work space. The work may not ask for it again, nor wait for other threads.
    pub(in crate::diode::kernels) fn with_scratch(&self, work: impl FnOnce(&mut [f64])) {
        thread_local!(static SCRATCH: RefCell<Vector> = RefCell::new(Vector::zeros(0)));
        let lengths = [self.tile_len(), self.swept_len(), 2 * self.lanes].map(|len| len as f64);
        let len = scratch_len([self.nr as f64, self.nkz as f64], lengths) as usize;
        SCRATCH.with_borrow_mut(|scratch| {
            if scratch.len() < len {
                *scratch = Vector::zeros(len);
            }
            work(&mut scratch[..len]);
        });
    }
}

/// Three tiles and one more cell for each kz, or else what a sweep takes and one more cell, for each shell and for two
/// beyond. It counts in floats, since the memory check asks about grids that overflow an integer.
fn scratch_len([nr, nkz]: [f64; 2], [tile, swept, cell]: [f64; 3]) -> f64 {
    (3.0 * tile + nkz * cell).max((nr + 2.0) * (swept + cell))
}

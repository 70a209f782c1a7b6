//! Sums of a state over kr and kz.

use pulp::Simd;
use wigner_integrators::internal;

use super::layout::Layout;
use super::plane::Plane;
use crate::diode::kernels::simd::Pair;
use crate::diode::kernels::simd::{cells, dispatch, unrolled};

/// A weighted sum of the first ring over kz and the signs of kr, for each shell and z cell.
pub struct Moment {
    /// For each kz.
    weights: Vec<f64>,
    pairs: usize,
}

impl Moment {
    pub fn new(layout: &Layout, weights: Vec<f64>) -> Self {
        Self { weights, pairs: layout.pairs }
    }

    /// Writes the moment of the state `f` to `out`, for the shells of all ranks.
    pub fn take(&self, layout: &Layout, f: &[f64], out: &mut Plane) {
        self.take_own(layout, f, out);
        out.gather();
    }

    /// The same for the layout's own shells.
    pub(in crate::diode::kernels) fn take_own(&self, layout: &Layout, f: &[f64], out: &mut Plane) {
        assert_eq!(f.len(), layout.state_len(), "not a state of this system");
        internal::for_each_piece(out.rows_of(layout), layout.lanes, layout.threads(), &|offset, piece| {
            let tiles = &f[offset / layout.lanes * layout.tile_len()..];
            dispatch!(density, layout.isa, |simd| self.sum_tiles(simd, tiles, piece));
        });
    }

    pub fn of(&self, layout: &Layout, f: &[f64]) -> Plane {
        let mut out = Plane::zeros(layout);
        self.take(layout, f, &mut out);
        out
    }

    #[inline(always)]
    fn sum_tiles<S: Simd>(&self, simd: S, tiles: &[f64], out: &mut [f64]) {
        let tile_len = 2 * S::F64_LANES * self.pairs * self.weights.len();
        for (out, tile) in S::as_mut_simd_f64s(out).0.iter_mut().zip(tiles.chunks_exact(tile_len)) {
            let (leftward, rightward) = tile.split_at(tile_len / 2);
            *out = simd.add_f64s(self.of_half(simd, false, leftward), self.of_half(simd, true, rightward));
        }
    }

    /// The share of the half of a tile that has one sign of kz. The moment is the sum of the two.
    #[inline(always)]
    pub(in crate::diode::kernels) fn of_half<S: Simd>(&self, simd: S, rightward: bool, half: &[f64]) -> S::f64s {
        /// So many sums hide the latency of the additions.
        const SUMS: usize = 4;
        let (cells, count) = (cells::<S>(half), self.weights.len() / 2);
        let (weights, rest) = self.weights[usize::from(rightward) * count..][..count].as_chunks::<SUMS>();
        assert!(cells.len() == count * self.pairs);
        // SAFETY: it is asked only for rows that have a weight, and there are `pairs` cells for each.
        let first_ring = |row: usize| Pair::new(simd, unsafe { *cells.get_unchecked(row * self.pairs) });
        let mut sums = [Pair::splat(simd, 0.0); SUMS];
        for (group, weights) in weights.iter().enumerate() {
            unrolled!(k < SUMS, sums[k] = sums[k].plus(weights[k], first_ring(SUMS * group + k)));
        }
        for (row, &weight) in (SUMS * weights.len()..).zip(rest) {
            sums[0] = sums[0].plus(weight, first_ring(row));
        }
        let sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        simd.add_f64s(sum.re, sum.im)
    }
}

//! Sums of a state over kr and kz.

use pulp::Simd;
use wigner_integrators::internal;

use super::layout::Layout;
use super::plane::Plane;
use super::simd::Pair;
use super::simd::{cells, dispatch, unrolled};

/// A weighted sum over kr and kz, for each shell and z cell.
pub struct Moment {
    /// As [kz][|kr|].
    weights: Vec<f64>,
}

impl Moment {
    /// With the product of a weight for each kz and one for each |kr|.
    pub fn new(of_kz: impl Iterator<Item = f64>, of_pair: &[f64]) -> Self {
        Self { weights: of_kz.flat_map(|factor| of_pair.iter().map(move |w| w * factor)).collect() }
    }

    /// Writes the moment of the state `f` to `out`, for the shells of all ranks.
    pub fn take(&self, layout: &Layout, f: &[f64], out: &mut Plane) {
        self.take_own(layout, f, out);
        out.gather();
    }

    /// The same for the layout's own shells.
    pub(super) fn take_own(&self, layout: &Layout, f: &[f64], out: &mut Plane) {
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
        let tile_len = 2 * S::F64_LANES * self.weights.len();
        for (out, tile) in S::as_mut_simd_f64s(out).0.iter_mut().zip(tiles.chunks_exact(tile_len)) {
            let (leftward, rightward) = tile.split_at(tile_len / 2);
            *out = simd.add_f64s(self.of_half(simd, false, leftward), self.of_half(simd, true, rightward));
        }
    }

    /// The share of the half of a tile that has one sign of kz. The moment is the sum of the two.
    #[inline(always)]
    pub(super) fn of_half<S: Simd>(&self, simd: S, rightward: bool, half: &[f64]) -> S::f64s {
        /// So many sums hide the latency of the additions.
        const SUMS: usize = 4;
        let (cells, rest) = cells::<S>(half).as_chunks::<SUMS>();
        let weights = &self.weights[usize::from(rightward) * self.weights.len() / 2..];
        let mut sums = [Pair::splat(simd, 0.0); SUMS];
        for (cells, weights) in cells.iter().zip(weights.as_chunks::<SUMS>().0) {
            unrolled!(k < SUMS, sums[k] = sums[k].plus(weights[k], Pair::new(simd, cells[k])));
        }
        for (cell, &weight) in rest.iter().zip(&weights[SUMS * cells.len()..]) {
            sums[0] = sums[0].plus(weight, Pair::new(simd, *cell));
        }
        let sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        simd.add_f64s(sum.re, sum.im)
    }
}

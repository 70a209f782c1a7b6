//! Sums of a state over kr and kz.

use pulp::Simd;
use wigner_integrators::vector;

use super::layout::Layout;
use super::plane::Plane;
use super::simd::Pair;
use super::simd::{cells, dispatch};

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

    /// Writes the moment of the state `f` to `out`.
    pub fn take(&self, layout: &Layout, f: &[f64], out: &mut Plane) {
        assert_eq!(f.len(), layout.state_len(), "not a state of this system");
        vector::for_each_piece(&mut out.values, layout.lanes, layout.threads(), &|offset, piece| {
            let tiles = &f[offset / layout.lanes * layout.tile_len()..];
            dispatch!(layout.isa, |simd| sum_tiles(simd, &self.weights, tiles, piece));
        });
    }

    pub fn of(&self, layout: &Layout, f: &[f64]) -> Plane {
        let mut out = Plane::zeros(layout);
        self.take(layout, f, &mut out);
        out
    }
}

#[inline(always)]
fn sum_tiles<S: Simd>(simd: S, weights: &[f64], tiles: &[f64], out: &mut [f64]) {
    for (out, tile) in S::as_mut_simd_f64s(out).0.iter_mut().zip(cells::<S>(tiles).chunks_exact(weights.len())) {
        // Nkz is even, so the cells come in twos; two sums hide the latency of the additions.
        let mut sums = [Pair::splat(simd, 0.0); 2];
        for (cells, weights) in tile.as_chunks::<2>().0.iter().zip(weights.as_chunks::<2>().0) {
            for k in 0..2 {
                sums[k] = sums[k].plus(weights[k], Pair::new(simd, cells[k]));
            }
        }
        let sum = sums[0] + sums[1];
        *out = simd.add_f64s(sum.re, sum.im);
    }
}

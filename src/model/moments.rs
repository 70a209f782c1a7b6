//! Sums of a state over kr and kz.

use pulp::Simd;
use wigner_integrators::vector;

use super::mesh::Mesh;
use super::pair::Pair;
use super::simd::{cells, dispatch};

/// Σ w·g(kz)·f over kr and kz, for each shell and z cell.
pub struct Moment {
    /// As [kz][|kr|].
    weights: Vec<f64>,
}

impl Moment {
    pub fn new(mesh: &Mesh, g: impl Fn(f64) -> f64) -> Self {
        let factors = mesh.kz.iter().map(|&kz| g(kz));
        Self { weights: factors.flat_map(|factor| mesh.weight.iter().map(move |w| w * factor)).collect() }
    }

    /// Writes the moment of whole shells of `f` to `out`, as [shell][padded z].
    pub fn take(&self, mesh: &Mesh, f: &[f64], out: &mut [f64]) {
        vector::for_each_piece(out, mesh.lanes, mesh.threads(), &|offset, piece| {
            let tiles = &f[offset / mesh.lanes * mesh.tile_len()..];
            dispatch!(mesh.isa, |simd| sum_tiles(simd, &self.weights, tiles, piece));
        });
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

//! S, relaxation toward the equilibrium: S f = (f0 + β·(n − n0) − f)/τ.
//!
//! β is f0/n0, or the emitter's occupancy over its density where a cell is nearly empty. Either way the gain is a
//! multiple of f0 plus a multiple of the emitter's occupancy, with factors that depend on the cell's density alone.

use pulp::Simd;
use wigner_integrators::Vector;

use super::leads::Lead;
use super::mesh::Mesh;
use super::moments::Moment;
use super::pair::Pair;
use super::simd::{Cell, cells, cells_mut, load};

/// A cell counts as empty below this share of the emitter's density. In a barrier n0 can even be negative.
const EMPTY_CELL: f64 = 1e-4;

/// f0, the steady state at zero bias without scattering. It is the same in every shell.
pub struct Equilibrium {
    /// One shell.
    pub occupancy: Vector,
    pub residual: f64,
    /// The factors of [f0, the emitter] in β, over padded z.
    pub shape: [Vec<f64>; 2],
    /// The same in f0 − β·n0.
    offset: [Vec<f64>; 2],
}

impl Equilibrium {
    pub fn new(mesh: &Mesh, density: &Moment, emitter: &Lead, occupancy: Vector, residual: f64) -> Self {
        let mut n0 = vec![0.0; mesh.padded_nz()];
        density.take(mesh, &occupancy, &mut n0);
        let mut shape = [vec![0.0; n0.len()], vec![0.0; n0.len()]];
        let mut offset = shape.clone();
        for (i, &n0) in n0.iter().enumerate().take(mesh.grid.nz) {
            if n0 > EMPTY_CELL * emitter.density {
                shape[0][i] = 1.0 / n0;
            } else {
                (shape[1][i], offset[0][i], offset[1][i]) = (1.0 / emitter.density, 1.0, -n0 / emitter.density);
            }
        }
        Self { occupancy, residual, shape, offset }
    }

    /// `rate`·(f0 + β·(n − n0)) in one block, where `density` is n over that shell. Without `affine` it is `rate`·β·n.
    #[inline(always)]
    pub fn gain_on_tile<'a, S: Simd>(
        &'a self,
        simd: S,
        mesh: &Mesh,
        emitter: &'a Lead,
        (density, block): (&[f64], usize),
        (rate, affine): (f64, bool),
    ) -> GainTile<'a, S> {
        let at = block * mesh.lanes;
        let mut factors = [simd.splat_f64s(0.0); 2];
        for (k, factor) in factors.iter_mut().enumerate() {
            let offset = if affine { load::<S>(&self.offset[k], at) } else { *factor };
            let sum = simd.mul_add_e_f64s(load::<S>(&self.shape[k], at), load::<S>(density, at), offset);
            *factor = simd.mul_f64s(simd.splat_f64s(rate), sum);
        }
        GainTile { f0: cells::<S>(mesh.tile(&self.occupancy, 0, block)), emitter: &emitter.occupancy, factors }
    }
}

#[derive(Clone, Copy)]
pub struct GainTile<'a, S: Simd> {
    f0: &'a [Cell<S>],
    emitter: &'a [f64],
    factors: [S::f64s; 2],
}

impl<S: Simd> GainTile<'_, S> {
    /// For these cells alone.
    #[inline(always)]
    pub fn cut(self, start: usize, len: usize) -> Self {
        Self { f0: &self.f0[start..][..len], emitter: &self.emitter[start..][..len], ..self }
    }

    #[inline(always)]
    pub fn add_to_tile(&self, simd: S, tile: &mut [f64]) {
        for (index, cell) in cells_mut::<S>(tile).iter_mut().enumerate() {
            *cell = self.add_to(Pair::new(simd, *cell), index).cell();
        }
    }

    /// Adds the gain of the cell `index`.
    #[inline(always)]
    pub fn add_to(&self, sum: Pair<S>, index: usize) -> Pair<S> {
        let sum = sum.plus_scaled(self.factors[0], Pair::new(sum.simd, self.f0[index]));
        sum.plus_scaled(self.factors[1], Pair::splat(sum.simd, self.emitter[index]))
    }
}

//! A source made of two fixed states, whose factors in each cell are affine in that cell's density.

use pulp::Simd;
use wigner_integrators::Vector;

use super::layout::Layout;
use super::plane::Plane;
use super::simd::{Cell, Pair, cells, cells_mut, load, mul_add};

pub struct Gain {
    /// The first state: one shell, which stands for all.
    shell: Vector,
    /// The second, which is the same in every cell, as [kz][|kr|].
    uniform: Vec<f64>,
    /// The factor of each state is slope·n + offset. Both are over padded z.
    slopes: [Vec<f64>; 2],
    offsets: [Vec<f64>; 2],
}

impl Gain {
    /// `factors(i)` gives the slope and the offset of each of the two states in the z cell i.
    pub fn new(layout: &Layout, shell: Vector, uniform: Vec<f64>, factors: impl Fn(usize) -> [[f64; 2]; 2]) -> Self {
        let [slopes, offsets] = [0, 1].map(|part| {
            [0, 1].map(|state| {
                (0..layout.padded_nz()).map(|i| if i < layout.nz { factors(i)[state][part] } else { 0.0 }).collect()
            })
        });
        Self { shell, uniform, slopes, offsets }
    }

    pub fn shell(&self) -> &[f64] {
        &self.shell
    }

    /// The slopes of the two states in this z cell.
    pub fn slopes(&self, i: usize) -> [f64; 2] {
        [self.slopes[0][i], self.slopes[1][i]]
    }

    /// `rate` times the source in one tile. Without `affine` the offsets are left out.
    #[inline(always)]
    pub(super) fn on_tile<S: Simd>(
        &self,
        simd: S,
        layout: &Layout,
        density: &Plane,
        (shell, block): (usize, usize),
        (rate, affine): (f64, bool),
    ) -> GainTile<'_, S> {
        let (at, density) = (block * layout.lanes, density.padded_row(layout.first_shell + shell));
        let mut factors = [simd.splat_f64s(0.0); 2];
        for (k, factor) in factors.iter_mut().enumerate() {
            let offset = if affine { load::<S>(&self.offsets[k], at) } else { *factor };
            let sum = mul_add(simd, load::<S>(&self.slopes[k], at), load::<S>(density, at), offset);
            *factor = simd.mul_f64s(simd.splat_f64s(rate), sum);
        }
        GainTile { shell: cells::<S>(layout.tile(&self.shell, 0, block)), uniform: &self.uniform, factors }
    }
}

#[derive(Clone, Copy)]
pub struct GainTile<'a, S: Simd> {
    shell: &'a [Cell<S>],
    uniform: &'a [f64],
    factors: [S::f64s; 2],
}

impl<S: Simd> GainTile<'_, S> {
    /// For these cells alone.
    #[inline(always)]
    pub fn cut(self, start: usize, len: usize) -> Self {
        Self { shell: &self.shell[start..][..len], uniform: &self.uniform[start..][..len], ..self }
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
        let sum = sum.plus_scaled(self.factors[0], Pair::new(sum.simd, self.shell[index]));
        sum.plus_scaled(self.factors[1], Pair::splat(sum.simd, self.uniform[index]))
    }
}

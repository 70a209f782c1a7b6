//! A source made of two fixed states, whose factors in each cell are affine in that cell's density.

use pulp::Simd;
use wigner_integrators::Vector;

use crate::diode::kernels::simd::{Cell, Pair, cells, cells_mut, group, lanes, load, mul_add, unrolled};
use crate::diode::kernels::state::layout::Layout;
use crate::diode::kernels::state::plane::Plane;

pub struct Gain {
    /// The first state: one shell, which stands for all.
    shell: Vector,
    /// The second, which is the same in every cell, as [kz][ring].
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
    pub(in crate::diode::kernels) fn on_tile<S: Simd>(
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
        let uniform = lanes::<S>(&factors[1]).iter().any(|&factor| factor != 0.0).then_some(&self.uniform[..]);
        GainTile { shell: cells::<S>(layout.tile(&self.shell, 0, block)), uniform, factors }
    }
}

#[derive(Clone, Copy)]
pub struct GainTile<'a, S: Simd> {
    shell: &'a [Cell<S>],
    /// None where its factor is 0, as in most tiles.
    uniform: Option<&'a [f64]>,
    factors: [S::f64s; 2],
}

impl<S: Simd> GainTile<'_, S> {
    /// Adds the gain to a tile, or writes its sum with the `given` one there.
    #[inline(always)]
    pub fn add_to_tile(&self, simd: S, given: Option<&[f64]>, tile: &mut [f64]) {
        let given = cells::<S>(given.unwrap_or_default());
        for (index, cell) in cells_mut::<S>(tile).iter_mut().enumerate() {
            let mut sum = [Pair::new(simd, *given.get(index).unwrap_or(cell))];
            self.add_to(&mut sum, index);
            *cell = sum[0].cell();
        }
    }

    /// Adds the gain of the N cells from `at` on.
    #[inline(always)]
    pub fn add_to<const N: usize>(&self, sums: &mut [Pair<S>; N], at: usize) {
        let (simd, shell) = (sums[0].simd, group::<S, N>(self.shell, at));
        unrolled!(k < N, sums[k] = sums[k].plus_scaled(self.factors[0], Pair::new(simd, shell[k])));
        if let Some(uniform) = self.uniform {
            let uniform = &uniform[at..at + N];
            unrolled!(k < N, sums[k] = sums[k].plus_scaled(self.factors[1], Pair::splat(simd, uniform[k])));
        }
    }
}

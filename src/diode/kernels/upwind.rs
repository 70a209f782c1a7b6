//! A three-point upwind difference along z. The lower half of the kz moves leftward.

use pulp::Simd;

use super::layout::Layout;
use super::simd::{Cell, Pair, behind, cells, cells_mut, lanes, load, mul_add};

/// The weights of a cell, of the two behind it and of the inflow: in the first cell, in the second and in all others.
///
/// The second must weigh itself and the cell behind it as the others do.
#[derive(Clone, Copy)]
pub struct Stencil(pub [[f64; 4]; 3]);

impl Stencil {
    /// The weights of the cell that is `depth` from the inflow.
    pub(super) fn at(&self, depth: usize) -> [f64; 4] {
        self.0[depth.min(2)]
    }
}

pub struct Upwind {
    pub(super) stencil: Stencil,
    /// The factor on the stencil for each kz, symmetric about the middle.
    pub(super) rates: Vec<f64>,
    /// The same for each cell of a tile.
    cell_rates: Vec<f64>,
    /// The value upstream of the first cell, as [kz][|kr|].
    pub inflow: Vec<f64>,
    /// The stencil as [leftward, rightward][weight][padded z]. It is zero in the padding.
    weights: [[Vec<f64>; 4]; 2],
}

impl Upwind {
    pub fn new(layout: &Layout, stencil: Stencil, rates: Vec<f64>, inflow: Vec<f64>) -> Self {
        let nz = layout.nz;
        let weights = [false, true].map(|rightward| {
            std::array::from_fn(|k| {
                let weight =
                    |i: usize| if i < nz { stencil.at(if rightward { i } else { nz - 1 - i })[k] } else { 0.0 };
                (0..layout.padded_nz()).map(weight).collect()
            })
        });
        let cell_rates = rates.iter().flat_map(|&rate| std::iter::repeat_n(rate, layout.pairs)).collect();
        Self { stencil, rates, cell_rates, inflow, weights }
    }

    /// The largest magnitude of the stencil's symbol.
    pub fn spectral_bound(&self) -> f64 {
        self.stencil.at(2).iter().map(|weight| weight.abs()).sum::<f64>() * self.rates[0]
    }

    /// `factor` times the linear part within one tile of `x`, for one sign of kz.
    #[inline(always)]
    pub(super) fn on_tile<'a, S: Simd, const RIGHTWARD: bool>(
        &'a self,
        simd: S,
        layout: &Layout,
        x: &'a [f64],
        (shell, block): (usize, usize),
        factor: f64,
    ) -> UpwindTile<'a, S, RIGHTWARD> {
        let mut weights = [simd.splat_f64s(factor); 3];
        for (weight, row) in weights.iter_mut().zip(&self.weights[usize::from(RIGHTWARD)]) {
            *weight = simd.mul_f64s(*weight, load::<S>(row, block * layout.lanes));
        }
        // Where no tile lies upstream, the weights of its cells are zero and any tile will do.
        let upstream = if RIGHTWARD { block.saturating_sub(1) } else { (block + 1).min(layout.blocks - 1) };
        UpwindTile { upstream: cells::<S>(layout.tile(x, shell, upstream)), rates: &self.cell_rates, weights }
    }

    /// Adds `factor` times the inflow to one tile. It reaches two cells at each contact.
    #[inline(always)]
    pub(super) fn add_inflow<S: Simd>(&self, simd: S, block: usize, factor: f64, tile: &mut [f64]) {
        let half = self.inflow.len() / 2;
        for (direction, cells) in cells_mut::<S>(tile).chunks_exact_mut(half).enumerate() {
            let weights = load::<S>(&self.weights[direction][3], block * S::F64_LANES);
            if lanes::<S>(&weights).iter().all(|&weight| weight == 0.0) {
                continue;
            }
            for ((cell, rate), lead) in
                cells.iter_mut().zip(&self.cell_rates[direction * half..]).zip(&self.inflow[direction * half..])
            {
                *cell = Pair::new(simd, *cell).plus_scaled(weights, Pair::splat(simd, factor * rate * lead)).cell();
            }
        }
    }
}

#[derive(Clone, Copy)]
pub struct UpwindTile<'a, S: Simd, const RIGHTWARD: bool> {
    upstream: &'a [Cell<S>],
    rates: &'a [f64],
    weights: [S::f64s; 3],
}

impl<S: Simd, const RIGHTWARD: bool> UpwindTile<'_, S, RIGHTWARD> {
    /// For these cells alone.
    #[inline(always)]
    pub fn cut(self, start: usize, len: usize) -> Self {
        Self { upstream: &self.upstream[start..][..len], rates: &self.rates[start..][..len], ..self }
    }

    /// Adds the drift of the cell `index`, which holds `f`, and `own` times f.
    #[inline(always)]
    pub fn add_to(&self, sum: Pair<S>, index: usize, f: Pair<S>, own: S::f64s) -> Pair<S> {
        let (simd, upstream, rate) = (f.simd, self.upstream[index], f.simd.splat_f64s(self.rates[index]));
        let [re, im] = [behind::<S, RIGHTWARD>(f.re, upstream[0]), behind::<S, RIGHTWARD>(f.im, upstream[1])];
        sum.plus_scaled(mul_add(simd, rate, self.weights[0], own), f)
            .plus_scaled(simd.mul_f64s(rate, self.weights[1]), Pair::new(simd, [re[0], im[0]]))
            .plus_scaled(simd.mul_f64s(rate, self.weights[2]), Pair::new(simd, [re[1], im[1]]))
    }
}

//! An upwind difference along z. The lower half of the kz moves leftward.

use pulp::Simd;

use crate::diode::kernels::simd::{
    Cell, Pair, behind, cells, cells_mut, group, lanes, load, mul_add, partners, unrolled,
};
use crate::diode::kernels::state::layout::Layout;

/// The weights of a difference, with the cells counted from the inflow.
#[derive(Clone, Copy)]
pub enum Stencil {
    Cells(CellStencil),
    Elements(ElementStencil),
}

/// The weights of a cell, of the two behind it and of the inflow: in the first cell, in the second and in all others.
///
/// The second must weigh itself and the cell behind it as the others do.
#[derive(Clone, Copy)]
pub struct CellStencil(pub [[f64; 4]; 3]);

impl CellStencil {
    /// The weights of the cell that is `depth` from the inflow.
    pub(in crate::diode::kernels) fn at(&self, depth: usize) -> [f64; 4] {
        self.0[depth.min(2)]
    }
}

/// Each two cells x form an element, which changes by `own`·x + `inflow`·L and hands L = `outflow`·x on to the next.
///
/// Nz must be even. Registers have an even number of lanes, so no element lies in two of them.
#[derive(Clone, Copy)]
pub struct ElementStencil {
    pub own: [[f64; 2]; 2],
    pub inflow: [f64; 2],
    pub outflow: [f64; 2],
}

/// The place of the inflow among the weights of a cell.
const INFLOW: usize = 4;

impl Stencil {
    /// The weights of the cell that is `depth` from the inflow, in the order of [`UpwindTile::weights`], and the inflow's.
    fn weights(&self, depth: usize) -> [f64; INFLOW + 1] {
        match self {
            Self::Cells(stencil) => {
                let [own, near, far, inflow] = stencil.at(depth);
                [own, near, far, 0.0, inflow]
            }
            Self::Elements(ElementStencil { own, inflow, outflow }) => {
                let (k, partner) = (depth % 2, 1 - depth % 2);
                let [inside, entering] = if depth < 2 { [0.0, inflow[k]] } else { [inflow[k], 0.0] };
                [own[k][k], own[k][partner], inside * outflow[k], inside * outflow[partner], entering]
            }
        }
    }
}

pub struct Upwind {
    pub(in crate::diode::kernels) stencil: Stencil,
    /// The factor on the stencil for each kz, symmetric about the middle.
    pub(in crate::diode::kernels) rates: Vec<f64>,
    /// The value upstream of the first cell, as [kz][ring].
    pub inflow: Vec<f64>,
    /// The stencil as [leftward, rightward][weight][padded z]. It is zero in the padding.
    weights: [[Vec<f64>; INFLOW + 1]; 2],
}

impl Upwind {
    pub fn new(layout: &Layout, stencil: Stencil, rates: Vec<f64>, inflow: Vec<f64>) -> Self {
        let nz = layout.nz;
        let weights = [false, true].map(|rightward| {
            std::array::from_fn(|k| {
                let weight =
                    |i: usize| if i < nz { stencil.weights(if rightward { i } else { nz - 1 - i })[k] } else { 0.0 };
                (0..layout.padded_nz()).map(weight).collect()
            })
        });
        Self { stencil, rates, inflow, weights }
    }

    /// `factor` times the linear part within one tile of `x`, for one sign of kz. `ELEMENTS` must suit the stencil.
    #[inline(always)]
    pub(in crate::diode::kernels) fn on_tile<'a, S: Simd, const ELEMENTS: bool>(
        &'a self,
        simd: S,
        layout: &Layout,
        x: &'a [f64],
        (shell, block): (usize, usize),
        (rightward, factor): (bool, f64),
    ) -> UpwindTile<'a, S, ELEMENTS> {
        let mut weights = [simd.splat_f64s(factor); 4];
        for (weight, row) in weights.iter_mut().zip(&self.weights[usize::from(rightward)][..3 + usize::from(ELEMENTS)])
        {
            *weight = simd.mul_f64s(*weight, load::<S>(row, block * layout.lanes));
        }
        // Where no tile lies upstream, the weights of its cells are zero and any tile will do.
        let upstream = if rightward { block.saturating_sub(1) } else { (block + 1).min(layout.blocks - 1) };
        UpwindTile { upstream: cells::<S>(layout.tile(x, shell, upstream)), rates: &self.rates, weights, rightward }
    }

    /// Adds `factor` times the inflow to one tile. It reaches two cells at each contact.
    #[inline(always)]
    pub(in crate::diode::kernels) fn add_inflow<S: Simd>(&self, simd: S, block: usize, factor: f64, tile: &mut [f64]) {
        let (half, pairs) = (self.inflow.len() / 2, self.inflow.len() / self.rates.len());
        for (direction, cells) in cells_mut::<S>(tile).chunks_exact_mut(half).enumerate() {
            let weights = load::<S>(&self.weights[direction][INFLOW], block * S::F64_LANES);
            if lanes::<S>(&weights).iter().all(|&weight| weight == 0.0) {
                continue;
            }
            let rows = cells.chunks_exact_mut(pairs).zip(self.inflow[direction * half..].chunks_exact(pairs));
            for ((row, leads), rate) in rows.zip(&self.rates[direction * self.rates.len() / 2..]) {
                for (cell, lead) in row.iter_mut().zip(leads) {
                    *cell = Pair::new(simd, *cell).plus_scaled(weights, Pair::splat(simd, factor * rate * lead)).cell();
                }
            }
        }
    }
}

#[derive(Clone, Copy)]
pub struct UpwindTile<'a, S: Simd, const ELEMENTS: bool> {
    upstream: &'a [Cell<S>],
    rates: &'a [f64],
    /// Of a cell, of the one behind it, and of the one behind that. In an element the second is the cell's partner, and
    /// the fourth is the partner of the third.
    weights: [S::f64s; 4],
    rightward: bool,
}

impl<S: Simd, const ELEMENTS: bool> UpwindTile<'_, S, ELEMENTS> {
    /// Adds the drift and `own` times x to the N cells from `at` on. Every `PER_ROW` of them share a row, from `row` on.
    #[inline(always)]
    pub fn add_to<const N: usize, const PER_ROW: usize>(
        &self,
        sums: &mut [Pair<S>; N],
        place: (usize, usize),
        x: &[Cell<S>; N],
        own: f64,
    ) {
        if self.rightward {
            self.add_toward::<N, PER_ROW, true>(sums, place, x, own);
        } else {
            self.add_toward::<N, PER_ROW, false>(sums, place, x, own);
        }
    }

    #[inline(always)]
    fn add_toward<const N: usize, const PER_ROW: usize, const RIGHTWARD: bool>(
        &self,
        sums: &mut [Pair<S>; N],
        (row, at): (usize, usize),
        x: &[Cell<S>; N],
        own: f64,
    ) {
        let (simd, upstream, rates) =
            (sums[0].simd, group::<S, N>(self.upstream, at), &self.rates[row..row + N / PER_ROW]);
        let mut weights = self.weights;
        unrolled!(k < N, {
            if k.is_multiple_of(PER_ROW) {
                let (rate, [first, near, far, last]) = (simd.splat_f64s(rates[k / PER_ROW]), self.weights);
                weights = [
                    mul_add(simd, rate, first, simd.splat_f64s(own)),
                    simd.mul_f64s(rate, near),
                    simd.mul_f64s(rate, far),
                    simd.mul_f64s(rate, last),
                ];
            }
            let [re, im] =
                [behind::<S, RIGHTWARD>(x[k][0], upstream[k][0]), behind::<S, RIGHTWARD>(x[k][1], upstream[k][1])];
            sums[k] = sums[k]
                .plus_scaled(weights[0], Pair::new(simd, x[k]))
                .plus_scaled(weights[2], Pair::new(simd, [re[1], im[1]]));
            sums[k] = if ELEMENTS {
                sums[k]
                    .plus_scaled(weights[1], Pair::new(simd, [partners(simd, x[k][0]), partners(simd, x[k][1])]))
                    .plus_scaled(weights[3], Pair::new(simd, [partners(simd, re[1]), partners(simd, im[1])]))
            } else {
                sums[k].plus_scaled(weights[1], Pair::new(simd, [re[0], im[0]]))
            };
        });
    }
}

//! A three-point upwind difference along z, and its implicit solve. The lower half of the kz moves leftward.

use pulp::Simd;

use super::layout::Layout;
use super::simd::Pair;
use super::simd::{Cell, MAX_LANES, cells, cells_mut, dispatch, lanes, load, unrolled, window};
use super::simd::{Shared, for_each_run};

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

    /// Adds the drift of the cell `index`, which holds `f`.
    #[inline(always)]
    pub fn add_to(&self, sum: Pair<S>, index: usize, f: Pair<S>) -> Pair<S> {
        let upstream = self.upstream[index];
        let mut differences = f.scaled(self.weights[0]);
        for distance in 1..3 {
            let mut behind = f.cell();
            for sign in 0..2 {
                behind[sign] = if RIGHTWARD {
                    window::<S>(upstream[sign], behind[sign], S::F64_LANES - distance)
                } else {
                    window::<S>(behind[sign], upstream[sign], distance)
                };
            }
            differences = differences.plus_scaled(self.weights[distance], Pair::new(f.simd, behind));
        }
        sum.plus(self.rates[index], differences)
    }
}

/// The forward substitution of 1 + a·(loss − the difference), prepared for one a.
///
/// The recurrence runs along the lanes, so a register is solved at once: it is the sum of the responses to each of
/// its lanes and to the last two cells upstream.
pub struct UpwindSolver {
    a: f64,
    responses: Vec<Response>,
}

#[derive(Clone, Copy, Default)]
struct Response {
    /// The response to one cell, which is at `MAX_LANES`.
    impulse: [f64; 2 * MAX_LANES],
    /// The weights of the two cells upstream, times a and the rate.
    carried: [f64; 2],
    /// Scaling the first cell by this gives it the same recurrence as the others.
    first: f64,
}

impl UpwindSolver {
    pub fn new(layout: &Layout) -> Self {
        Self { a: f64::NAN, responses: vec![Response::default(); layout.nkz] }
    }

    pub fn solve(&mut self, layout: &Layout, drift: &Upwind, loss: f64, a: f64, x: &mut [f64]) {
        if a != self.a {
            self.prepare(drift, loss, a);
        }
        let (nkz, state) = (layout.nkz, Shared::new(x));
        for_each_run(0..layout.nr * nkz, layout.threads(), &|run| {
            dispatch!(layout.isa, |simd| for task in run {
                let (shell, j) = (task / nkz, task % nkz);
                if 2 * j >= nkz {
                    self.responses[j].sweep::<_, true>(simd, layout, &state, shell, j);
                } else {
                    self.responses[j].sweep::<_, false>(simd, layout, &state, shell, j);
                }
            });
        });
    }

    fn prepare(&mut self, drift: &Upwind, loss: f64, a: f64) {
        self.a = a;
        let [own, near, far, _] = drift.stencil.at(2);
        let (leftward, rightward) = self.responses.split_at_mut(drift.rates.len() / 2);
        for ((left, right), rate) in leftward.iter_mut().zip(rightward.iter_mut().rev()).zip(&drift.rates) {
            let (courant, diagonal) = (a * rate, 1.0 + a * loss);
            let pivot = 1.0 / (diagonal - own * courant);
            let mut impulse = [0.0; 2 * MAX_LANES];
            impulse[MAX_LANES] = pivot;
            for i in MAX_LANES + 1..2 * MAX_LANES {
                impulse[i] = pivot * courant * (near * impulse[i - 1] + far * impulse[i - 2]);
            }
            let first = 1.0 / (pivot * (diagonal - drift.stencil.at(0)[0] * courant));
            *right = Response { impulse, carried: [near * courant, far * courant], first };
            *left = *right;
            left.impulse[1..].reverse();
        }
    }
}

impl Response {
    /// Solves every row over z of one shell and one kz.
    #[inline(always)]
    fn sweep<S: Simd, const RIGHTWARD: bool>(&self, simd: S, layout: &Layout, state: &Shared, shell: usize, j: usize) {
        let width = S::F64_LANES;
        let mut columns = [simd.splat_f64s(0.0); MAX_LANES];
        unrolled!(lane < S::F64_LANES, columns[lane] = load::<S>(&self.impulse, MAX_LANES - lane));
        // The lanes nearest to the tile upstream, and that tile's lanes nearest to this one.
        let (entry, exit) = ([0, 1], [width - 1, width - 2]);
        let (entry, exit) = if RIGHTWARD { (entry, exit) } else { (exit, entry) };
        let further = simd.mul_f64s(simd.splat_f64s(self.carried[1]), columns[entry[0]]);
        let behind = simd.mul_f64s(simd.splat_f64s(self.carried[1]), columns[entry[1]]);
        let behind = simd.mul_add_e_f64s(simd.splat_f64s(self.carried[0]), columns[entry[0]], behind);

        let last_lane = (layout.nz - 1) % width;
        let (blocks, tile_len, row_len) = (layout.blocks, layout.tile_len(), layout.row_len());
        let mut upstream: &[f64] = &[];
        for step in 0..blocks {
            let block = if RIGHTWARD { step } else { blocks - 1 - step };
            let start = (shell * blocks + block) * tile_len + j * row_len;
            // SAFETY: the rows of one shell and kz belong to this task alone, and `upstream` is another block's.
            let row = unsafe { state.part(start..start + row_len) };
            if step == 0 {
                let first = if RIGHTWARD { 0 } else { last_lane };
                row.chunks_exact_mut(width).for_each(|values| values[first] *= self.first);
            }
            for (slot, values) in row.chunks_exact_mut(width).enumerate() {
                // Two sums halve the chain of dependent additions.
                let mut sums = [simd.splat_f64s(0.0); 2];
                unrolled!(lane < S::F64_LANES, {
                    sums[lane % 2] = simd.mul_add_e_f64s(simd.splat_f64s(values[lane]), columns[lane], sums[lane % 2]);
                });
                if let Some(upstream) = upstream.get(slot * width..(slot + 1) * width) {
                    sums[0] = simd.mul_add_e_f64s(simd.splat_f64s(upstream[exit[0]]), behind, sums[0]);
                    sums[1] = simd.mul_add_e_f64s(simd.splat_f64s(upstream[exit[1]]), further, sums[1]);
                }
                S::as_mut_simd_f64s(values).0[0] = simd.add_f64s(sums[0], sums[1]);
            }
            if RIGHTWARD && step + 1 == blocks && last_lane + 1 < width {
                row.chunks_exact_mut(width).for_each(|values| values[last_lane + 1..].fill(0.0));
            }
            upstream = row;
        }
    }
}

//! A coupling of each shell to its two neighbours and between the signs of kr, and its implicit solve.

use pulp::Simd;

use super::combination::Combination;
use super::layout::Layout;
use super::simd::{Cell, Pair, Shared, cells, cells_mut, dispatch, for_each_run, mul_add};

/// The weights in one shell, to be multiplied by the speed of each |kr|. Each array is [inward, outward].
#[derive(Clone, Copy)]
pub struct ShellStencil {
    pub inner: [f64; 2],
    pub own: f64,
    /// The weight of the other sign of kr in the same shell.
    pub mirror: [f64; 2],
    /// In the last shell, the weight of the outside.
    pub outer: [f64; 2],
}

pub struct Coupling {
    pub(super) stencils: Vec<ShellStencil>,
    /// For each |kr|, rising.
    pub(super) speeds: Vec<f64>,
    /// The same for each cell of a tile.
    cell_speeds: Vec<f64>,
}

impl Coupling {
    pub fn new(layout: &Layout, stencils: Vec<ShellStencil>, speeds: Vec<f64>) -> Self {
        Self { stencils, cell_speeds: speeds.repeat(layout.nkz), speeds }
    }

    /// The largest absolute row sum of the linear part.
    pub fn spectral_bound(&self) -> f64 {
        let sum = |s: &ShellStencil, k: usize| s.inner[k].abs() + s.own.abs() + s.mirror[k].abs() + s.outer[k].abs();
        let widest = self.stencils.iter().map(|stencil| sum(stencil, 0).max(sum(stencil, 1))).fold(0.0, f64::max);
        widest * self.speeds[self.speeds.len() - 1]
    }

    /// `factor` times the drift within one tile of `x`. `outside` is the shell beyond the last; without it nothing
    /// enters there.
    #[inline(always)]
    pub(super) fn on_tile<'a, S: Simd>(
        &'a self,
        simd: S,
        layout: &Layout,
        (x, outside): (&'a [f64], Option<&'a [f64]>),
        (shell, block): (usize, usize),
        factor: f64,
    ) -> CouplingTile<'a, S> {
        let stencil = self.stencils[shell];
        let inner = shell.checked_sub(1).map(|inner| (layout.tile(x, inner, block), stencil.inner));
        let outer = if shell + 1 < layout.nr { Some((x, shell + 1)) } else { outside.map(|outside| (outside, 0)) };
        let outer = outer.map(|(state, shell)| (layout.tile(state, shell, block), stencil.outer));
        let none = (layout.tile(x, shell, block), [0.0; 2]);
        let [first, second] = [inner.or(outer).unwrap_or(none), inner.and(outer).unwrap_or(none)];
        let times = |weights: [f64; 2]| [factor * weights[0], factor * weights[1]];
        CouplingTile {
            has_two: inner.and(outer).is_some(),
            neighbours: [cells::<S>(first.0), cells::<S>(second.0)],
            speeds: &self.cell_speeds,
            own: simd.splat_f64s(factor * stencil.own),
            weights: [splat(simd, times(stencil.mirror)), splat(simd, times(first.1)), splat(simd, times(second.1))],
        }
    }

    /// Adds `factor` times what enters from the shell beyond the last.
    pub fn add_inflow(&self, layout: &Layout, outside: &[f64], factor: f64, out: &mut [f64]) {
        let last = layout.nr - 1;
        let factor = factor * self.stencils[last].outer[0];
        let cells = out[last * layout.shell_len()..].chunks_exact_mut(2 * layout.lanes);
        for ((cell, outside), speed) in
            cells.zip(outside.chunks_exact(2 * layout.lanes)).zip(self.speeds.iter().cycle())
        {
            cell[..layout.lanes]
                .iter_mut()
                .zip(outside)
                .for_each(|(value, outside)| *value += factor * speed * outside);
        }
    }
}

#[inline(always)]
fn splat<S: Simd>(simd: S, [inward, outward]: [f64; 2]) -> Cell<S> {
    [simd.splat_f64s(inward), simd.splat_f64s(outward)]
}

/// sum + weights·x, sign by sign.
#[inline(always)]
fn add_each<S: Simd>(sum: Pair<S>, weights: Cell<S>, x: Cell<S>) -> Pair<S> {
    let simd = sum.simd;
    Pair::new(simd, [mul_add(simd, weights[0], x[0], sum.re), mul_add(simd, weights[1], x[1], sum.im)])
}

#[derive(Clone, Copy)]
pub struct CouplingTile<'a, S: Simd> {
    /// Whether the second neighbour counts.
    pub has_two: bool,
    neighbours: [&'a [Cell<S>]; 2],
    speeds: &'a [f64],
    own: S::f64s,
    /// Those of the other sign and of each neighbour.
    weights: [Cell<S>; 3],
}

impl<S: Simd> CouplingTile<'_, S> {
    /// For these cells alone.
    #[inline(always)]
    pub fn cut(self, start: usize, len: usize) -> Self {
        let neighbours = [&self.neighbours[0][start..][..len], &self.neighbours[1][start..][..len]];
        Self { neighbours, speeds: &self.speeds[start..][..len], ..self }
    }

    /// Adds what reaches the cell `index`, which holds `f`, from elsewhere. The weight of f itself is added to `own`.
    #[inline(always)]
    pub fn add_to(&self, sum: Pair<S>, index: usize, f: Pair<S>, own: &mut S::f64s, has_two: bool) -> Pair<S> {
        let (simd, speed, [mirror, first, second]) = (f.simd, f.simd.splat_f64s(self.speeds[index]), self.weights);
        *own = mul_add(simd, speed, self.own, *own);
        let mirrored = Pair::new(simd, [simd.mul_f64s(mirror[0], f.im), simd.mul_f64s(mirror[1], f.re)]);
        let drift = add_each(mirrored, first, self.neighbours[0][index]);
        sum.plus_scaled(speed, if has_two { add_each(drift, second, self.neighbours[1][index]) } else { drift })
    }
}

/// The block elimination of 1 − a·(the coupling) over the shells, prepared for one a.
///
/// It does not pivot, so the coupling must never raise the norm.
pub struct CouplingSolver {
    a: f64,
    /// As [shell][|kr|].
    factors: Vec<Factor>,
}

/// A 2 × 2 matrix over the signs of kr, as [diagonal, off the diagonal][row].
type Block = [[f64; 2]; 2];

#[derive(Clone, Copy, Default)]
struct Factor {
    inner: [f64; 2],
    inverse: Block,
    outer: Block,
}

impl CouplingSolver {
    pub fn new(layout: &Layout) -> Self {
        Self { a: f64::NAN, factors: vec![Factor::default(); layout.nr * layout.pairs] }
    }

    /// Replaces x with the solution for the combination.
    pub fn solve(&mut self, layout: &Layout, drift: &Coupling, a: f64, combination: Combination, x: &mut [f64]) {
        /// Values that a task takes from each shell: few enough to be in cache still on the way back.
        const RUN: usize = 1024;
        if a != self.a {
            self.prepare(drift, a);
        }
        let (len, state) = (RUN.next_multiple_of(layout.row_len()), Shared::new(x));
        for_each_run(0..layout.shell_len().div_ceil(len), layout.threads(), &|run| {
            dispatch!(radial_solve, layout.isa, |simd| for start in run.map(|task| task * len) {
                self.sweep(simd, layout, combination, &state, start..(start + len).min(layout.shell_len()));
            });
        });
    }

    fn prepare(&mut self, drift: &Coupling, a: f64) {
        self.a = a;
        for (q, speed) in drift.speeds.iter().enumerate() {
            let mut before = Block::default();
            for (shell, stencil) in drift.stencils.iter().enumerate() {
                let times = |weights: [f64; 2]| weights.map(|weight| a * speed * weight);
                let [inner, own, mirror, outer] =
                    [stencil.inner, [stencil.own; 2], stencil.mirror, stencil.outer].map(times);
                let diagonal = [0, 1].map(|k| 1.0 - own[k] - inner[k] * before[0][k]);
                let off = [0, 1].map(|k| -mirror[k] - inner[k] * before[1][k]);
                let determinant = diagonal[0] * diagonal[1] - off[0] * off[1];
                let inverse = [[diagonal[1], diagonal[0]], [-off[0], -off[1]]].map(|row| row.map(|v| v / determinant));
                before = [[0, 1].map(|k| inverse[0][k] * outer[k]), [0, 1].map(|k| inverse[1][k] * outer[1 - k])];
                self.factors[shell * drift.speeds.len() + q] = Factor { inner, inverse, outer: before };
            }
        }
    }

    /// Solves the same range of every shell.
    #[inline(always)]
    fn sweep<S: Simd>(
        &self,
        simd: S,
        layout: &Layout,
        combination: Combination,
        state: &Shared,
        range: std::ops::Range<usize>,
    ) {
        #[inline(always)]
        fn add_product<S: Simd>(sum: Pair<S>, block: Block, x: Pair<S>) -> Pair<S> {
            let sum = add_each(sum, splat(sum.simd, block[0]), x.cell());
            add_each(sum, splat(sum.simd, block[1]), x.swapped().cell())
        }
        let (pairs, shell_len) = (layout.pairs, layout.shell_len());
        // SAFETY: this range of every shell belongs to this task alone, and two parts in use are of different shells.
        let part = |shell: usize| unsafe { state.part(shell * shell_len + range.start..shell * shell_len + range.end) };
        let mut done: &[Cell<S>] = &[];
        for (shell, factors) in self.factors.chunks_exact(pairs).enumerate() {
            combination.write(shell * shell_len + range.start, part(shell));
            let cells = cells_mut::<S>(part(shell));
            for ((index, cell), factor) in cells.iter_mut().enumerate().zip(factors.iter().cycle()) {
                let mut value = Pair::new(simd, *cell);
                if let Some(&inner) = done.get(index) {
                    value = add_each(value, splat(simd, factor.inner), inner);
                }
                *cell = add_product(Pair::splat(simd, 0.0), factor.inverse, value).cell();
            }
            done = cells;
        }
        for (shell, factors) in self.factors.chunks_exact(pairs).enumerate().rev().skip(1) {
            let cells = cells_mut::<S>(part(shell));
            for ((cell, &outer), factor) in cells.iter_mut().zip(done).zip(factors.iter().cycle()) {
                *cell = add_product(Pair::new(simd, *cell), factor.outer, Pair::new(simd, outer)).cell();
            }
            done = cells;
        }
    }
}

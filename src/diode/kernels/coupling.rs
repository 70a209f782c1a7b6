//! A coupling of each shell to its two neighbours and between the signs of kr.

use pulp::Simd;

use super::edges::Beyond;
use super::layout::Layout;
use super::simd::{Cell, Pair, cells, mul_add};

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
    /// For each shell of the whole device.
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

    /// `factor` times the drift within one tile of `x`. Nothing enters from a shell beyond it that is not given.
    #[inline(always)]
    pub(super) fn on_tile<'a, S: Simd>(
        &'a self,
        simd: S,
        layout: &Layout,
        (x, [inside, outside]): (&'a [f64], Beyond<'a>),
        (shell, block): (usize, usize),
        factor: f64,
    ) -> CouplingTile<'a, S> {
        let stencil = self.stencils[layout.first_shell + shell];
        let inner = if shell > 0 { Some((x, shell - 1)) } else { inside.map(|inside| (inside, 0)) };
        let inner = inner.map(|(state, shell)| (layout.tile(state, shell, block), stencil.inner));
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
        if layout.has_neighbours()[1] {
            return;
        }
        let last = layout.nr - 1;
        let factor = factor * self.stencils[layout.all_shells - 1].outer[0];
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
pub(super) fn splat<S: Simd>(simd: S, [inward, outward]: [f64; 2]) -> Cell<S> {
    [simd.splat_f64s(inward), simd.splat_f64s(outward)]
}

/// sum + weights·x, sign by sign.
#[inline(always)]
pub(super) fn add_each<S: Simd>(sum: Pair<S>, weights: Cell<S>, x: Cell<S>) -> Pair<S> {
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

//! A coupling of each shell to its two neighbours and between the signs of kr.

use pulp::Simd;

use crate::diode::kernels::simd::{Cell, Pair, cells, group, mul_add, unrolled};
use crate::diode::kernels::state::bessel::Bessel;
use crate::diode::kernels::state::edges::Beyond;
use crate::diode::kernels::state::layout::Layout;
use crate::diode::kernels::state::mixing::Mixing;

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

impl ShellStencil {
    pub fn times(self, factor: f64) -> Self {
        let [inner, mirror, outer] = [self.inner, self.mirror, self.outer].map(|weights| weights.map(|w| factor * w));
        Self { inner, own: factor * self.own, mirror, outer }
    }
}

pub struct Coupling {
    /// For each shell of the whole device.
    pub(in crate::diode::kernels) stencils: Vec<ShellStencil>,
    /// For each |kr|, rising.
    pub(in crate::diode::kernels) speeds: Vec<f64>,
    /// For each shell in memory. The coupling is diagonal in |kr|, and so dense on the rings.
    on_rings: Vec<RingStencil>,
}

/// The coupling of one shell in the Bessel basis: `speeds` times (a value + its neighbours by `weights`).
///
/// With one ring the speed is a number, and is part of the `weights`, the shell's own included.
struct RingStencil {
    weights: ShellStencil,
    speeds: Mixing,
}

impl Coupling {
    /// No shell's own weight may be 0.
    pub fn new(layout: &Layout, basis: &Bessel, stencils: Vec<ShellStencil>, speeds: Vec<f64>) -> Self {
        let ring_speeds = basis.on_rings(&speeds);
        let on_rings = |stencil: &ShellStencil| {
            let factor = if layout.pairs == 1 { speeds[0] } else { stencil.own.recip() };
            RingStencil { weights: stencil.times(factor), speeds: ring_speeds.times(factor.recip()) }
        };
        Self { on_rings: stencils[layout.shells()].iter().map(on_rings).collect(), stencils, speeds }
    }

    /// The largest absolute row sum of the linear part over |kr|, which sets the size of its rounding errors.
    pub fn largest_row_sum(&self) -> f64 {
        let sum = |s: &ShellStencil, k: usize| s.inner[k].abs() + s.own.abs() + s.mirror[k].abs() + s.outer[k].abs();
        let widest = self.stencils.iter().map(|stencil| sum(stencil, 0).max(sum(stencil, 1))).fold(0.0, f64::max);
        widest * self.speeds[self.speeds.len() - 1]
    }

    /// The coupling in one tile of `x`. Nothing enters from a shell beyond it that is not given.
    #[inline(always)]
    pub(in crate::diode::kernels) fn on_tile<'a, S: Simd>(
        &'a self,
        simd: S,
        layout: &Layout,
        (x, [inside, outside]): (&'a [f64], Beyond<'a>),
        (shell, block): (usize, usize),
    ) -> CouplingTile<'a, S> {
        let RingStencil { weights: stencil, speeds } = &self.on_rings[shell];
        let inner = if shell > 0 { Some((x, shell - 1)) } else { inside.map(|inside| (inside, 0)) };
        let inner = inner.map(|(state, shell)| (layout.tile(state, shell, block), stencil.inner));
        let outer = if shell + 1 < layout.nr { Some((x, shell + 1)) } else { outside.map(|outside| (outside, 0)) };
        let outer = outer.map(|(state, shell)| (layout.tile(state, shell, block), stencil.outer));
        let none = (layout.tile(x, shell, block), [0.0; 2]);
        let [first, second] = [inner.or(outer).unwrap_or(none), inner.and(outer).unwrap_or(none)];
        CouplingTile {
            has_two: inner.and(outer).is_some(),
            neighbours: [cells::<S>(first.0), cells::<S>(second.0)],
            speeds,
            own: if layout.pairs == 1 { stencil.own } else { 0.0 },
            weights: [splat(simd, stencil.mirror), splat(simd, first.1), splat(simd, second.1)],
        }
    }

    /// Adds `factor` times what enters from the shell beyond the last.
    pub fn add_inflow(&self, layout: &Layout, outside: &[f64], factor: f64, out: &mut [f64]) {
        if layout.has_neighbours()[1] {
            return;
        }
        let (lanes, row_len) = (layout.lanes, layout.row_len());
        let RingStencil { weights, speeds } = &self.on_rings[layout.nr - 1];
        let factor = factor * weights.outer[0];
        let rows = out[(layout.nr - 1) * layout.shell_len()..].chunks_exact_mut(row_len);
        for (row, outside) in rows.zip(outside.chunks_exact(row_len)) {
            for (to, cell) in row.chunks_exact_mut(2 * lanes).enumerate() {
                for (from, outside) in outside.chunks_exact(2 * lanes).enumerate() {
                    let weight = factor * speeds.entry(from, to);
                    cell[..lanes].iter_mut().zip(outside).for_each(|(value, outside)| *value += weight * outside);
                }
            }
        }
    }
}

#[inline(always)]
pub(in crate::diode::kernels) fn splat<S: Simd>(simd: S, [inward, outward]: [f64; 2]) -> Cell<S> {
    [simd.splat_f64s(inward), simd.splat_f64s(outward)]
}

/// sum + weights·x, sign by sign.
#[inline(always)]
pub(in crate::diode::kernels) fn add_each<S: Simd>(sum: Pair<S>, weights: Cell<S>, x: Cell<S>) -> Pair<S> {
    let simd = sum.simd;
    Pair::new(simd, [mul_add(simd, weights[0], x[0], sum.re), mul_add(simd, weights[1], x[1], sum.im)])
}

#[derive(Clone, Copy)]
pub struct CouplingTile<'a, S: Simd> {
    /// Whether the second neighbour counts.
    has_two: bool,
    neighbours: [&'a [Cell<S>]; 2],
    /// What takes the stencils to the coupling.
    pub speeds: &'a Mixing,
    /// The weight of a value itself that is left to the caller. It is 0 unless there is one ring.
    pub own: f64,
    /// The weights of the other sign and of each neighbour.
    weights: [Cell<S>; 3],
}

impl<S: Simd> CouplingTile<'_, S> {
    /// Adds what reaches the N cells of the tile `x` from `at` on from the other sign and from the neighbours.
    #[inline(always)]
    pub fn add_stencils<const N: usize>(&self, sums: &mut [Pair<S>; N], x: &[Cell<S>], at: usize) {
        let (x, first, [mirror, of_first, of_second]) =
            (group::<S, N>(x, at), group::<S, N>(self.neighbours[0], at), &self.weights);
        unrolled!(k < N, sums[k] = add_each(sums[k], *mirror, [x[k][1], x[k][0]]));
        unrolled!(k < N, sums[k] = add_each(sums[k], *of_first, first[k]));
        if self.has_two {
            let second = group::<S, N>(self.neighbours[1], at);
            unrolled!(k < N, sums[k] = add_each(sums[k], *of_second, second[k]));
        }
    }

    /// Writes what the speeds of several rings multiply, for those cells.
    #[inline(always)]
    pub fn write_stencils<const N: usize>(&self, simd: S, x: &[Cell<S>], at: usize, out: &mut [Cell<S>; N]) {
        let mut sums = Pair::each(simd, group::<S, N>(x, at));
        self.add_stencils(&mut sums, x, at);
        unrolled!(k < N, out[k] = sums[k].cell());
    }
}

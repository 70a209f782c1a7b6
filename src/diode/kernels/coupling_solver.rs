//! The implicit solve of the coupling between shells.

use std::ops::Range;

use pulp::Simd;
use wigner_integrators::Vector;

use super::combination::Combination;
use super::coupling::{Coupling, add_each, splat};
use super::layout::Layout;
use super::simd::{Cell, Pair, Shared, cells, cells_mut, dispatch, for_each_run};
use crate::ranks::{self, Side};

/// Values that a task takes from each shell: few enough to be in cache still on the way back.
const RUN: usize = 1024;
/// The pieces of a shell in the pipeline, for each rank. The ranks then idle for about the inverse of this.
const PIECES_FOR_A_RANK: usize = 8;

/// The outward and the inward sweep, if they are to be made. Each has the shell that it comes from, or nothing.
type Sweeps<'a> = [Option<&'a [f64]>; 2];

/// The block elimination of 1 − a·(the coupling) over the shells, prepared for one a.
///
/// It does not pivot, so the coupling must never raise the norm.
pub struct CouplingSolver {
    a: f64,
    /// As [shell][|kr|].
    factors: Vec<Factor>,
    /// Room for a shell of a neighbouring rank.
    beyond: Vector,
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
        let beyond = Vector::zeros(if layout.is_spread() { layout.shell_len() } else { 0 });
        Self { a: f64::NAN, factors: vec![Factor::default(); layout.all_shells * layout.pairs], beyond }
    }

    /// Replaces x with the solution for the combination.
    pub fn solve(&mut self, layout: &Layout, drift: &Coupling, a: f64, combination: Combination, x: &mut [f64]) {
        if a != self.a {
            self.prepare(drift, a);
        }
        let shell_len = layout.shell_len();
        if !layout.is_spread() {
            return self.sweep_in_tasks(layout, combination, x, 0..shell_len, [Some(&[]); 2]);
        }
        // A rank hands each piece of its edge shell on, and works on the next piece meanwhile.
        let len = shell_len.div_ceil(PIECES_FOR_A_RANK * ranks::count()).next_multiple_of(task_len(layout));
        for (from, to, edge) in [(Side::Inner, Side::Outer, layout.nr - 1), (Side::Outer, Side::Inner, 0)] {
            for piece in (0..shell_len).step_by(len).map(|start| start..shell_len.min(start + len)) {
                let received = ranks::receive_from(from, &mut self.beyond[piece.clone()]);
                let sweep = Some(if received { &self.beyond[..] } else { &[] });
                let sweeps = if from == Side::Inner { [sweep, None] } else { [None, sweep] };
                self.sweep_in_tasks(layout, combination, x, piece.clone(), sweeps);
                ranks::send_to(to, &x[edge * shell_len..][piece]);
            }
        }
    }

    fn sweep_in_tasks(
        &self,
        layout: &Layout,
        combination: Combination,
        x: &mut [f64],
        range: Range<usize>,
        sweeps: Sweeps,
    ) {
        let (len, state) = (task_len(layout), Shared::new(x));
        for_each_run(0..range.len().div_ceil(len), layout.threads(), &|run| {
            dispatch!(radial_solve, layout.isa, |simd| for start in run.map(|task| range.start + task * len) {
                self.sweep(simd, layout, combination, &state, start..range.end.min(start + len), sweeps);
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
        range: Range<usize>,
        [outward, inward]: Sweeps,
    ) {
        #[inline(always)]
        fn add_product<S: Simd>(sum: Pair<S>, block: Block, x: Pair<S>) -> Pair<S> {
            let sum = add_each(sum, splat(sum.simd, block[0]), x.cell());
            add_each(sum, splat(sum.simd, block[1]), x.swapped().cell())
        }
        let (pairs, shell_len) = (layout.pairs, layout.shell_len());
        // SAFETY: this range of every shell belongs to this task alone, and two parts in use are of different shells.
        let part = |shell: usize| unsafe { state.part(shell * shell_len + range.start..shell * shell_len + range.end) };
        let own = self.factors[layout.first_shell * pairs..].chunks_exact(pairs).take(layout.nr).enumerate();
        let mut done: &[Cell<S>] = cells::<S>(outward.and_then(|shell| shell.get(range.clone())).unwrap_or_default());
        for (shell, factors) in own.clone().take(if outward.is_some() { layout.nr } else { 0 }) {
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
        let Some(outer) = inward else { return };
        // The device's last shell has nothing beyond it, and so stays as it is.
        done = cells::<S>(outer.get(range.clone()).unwrap_or_default());
        for (shell, factors) in own.rev() {
            let cells = cells_mut::<S>(part(shell));
            for ((cell, &outer), factor) in cells.iter_mut().zip(done).zip(factors.iter().cycle()) {
                *cell = add_product(Pair::new(simd, *cell), factor.outer, Pair::new(simd, outer)).cell();
            }
            done = cells;
        }
    }
}

fn task_len(layout: &Layout) -> usize {
    RUN.next_multiple_of(layout.row_len())
}

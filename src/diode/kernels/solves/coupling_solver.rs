//! The implicit solve of the coupling between shells.
//!
//! The coupling is diagonal in |kr|, so a piece of each shell leaves the Bessel basis for the elimination, and returns.

use std::ops::Range;

use pulp::Simd;
use wigner_integrators::Vector;

use super::combination::{Combination, Step};
use crate::diode::kernels::operators::coupling::{Coupling, add_each, splat};
use crate::diode::kernels::operators::pass::Operators;
use crate::diode::kernels::simd::{
    Ahead, Cell, Pair, Shared, cells, cells_mut, dispatch, for_each_run, group, unrolled,
};
use crate::diode::kernels::state::bessel::Bessel;
use crate::diode::kernels::state::layout::Layout;
use crate::diode::kernels::state::mixing::{Mixing, Sink};
use crate::ranks::{self, Side};

/// The pieces of a shell in the pipeline, for each rank. The ranks then idle for about the inverse of this.
const PIECES_FOR_A_RANK: usize = 8;

/// The block elimination of 1 − a·(the coupling) over the shells, prepared for one a.
///
/// It does not pivot, so the coupling must never raise the norm.
pub struct CouplingSolver {
    a: f64,
    /// As [shell][|kr|].
    factors: Vec<Factor>,
    /// Of several ranks, each keeps its eliminated shells here between the two sweeps, with a neighbour's on either side.
    eliminated: Vector,
}

/// A 2 × 2 matrix over the signs of kr, as [diagonal, off the diagonal][row].
type SignMatrix = [[f64; 2]; 2];

#[derive(Clone, Copy, Default)]
struct Factor {
    inner: [f64; 2],
    inverse: SignMatrix,
    outer: SignMatrix,
}

/// One solve.
#[derive(Clone, Copy)]
struct RadialSolve<'a> {
    layout: &'a Layout,
    /// From this rank's first shell on.
    factors: &'a [Factor],
    to_kr: &'a Mixing,
    to_rings: &'a Mixing,
    combination: Combination<'a>,
    /// The factors on the solution and on its right-hand side in the result.
    shares: [f64; 2],
    state: &'a Shared<'a>,
}

/// Where a task keeps its range of each shell over |kr|. The first row is that of the shell inside this rank's.
#[derive(Clone, Copy)]
struct Rows<'a> {
    values: &'a Shared<'a>,
    start: usize,
    stride: usize,
    len: usize,
}

impl<'a> Rows<'a> {
    /// # Safety
    /// No one else may use this row while the result lives.
    #[inline(always)]
    unsafe fn row<S: Simd>(self, index: usize) -> &'a mut [Cell<S>] {
        let start = self.start + index * self.stride;
        // SAFETY: the caller vouches for it.
        cells_mut::<S>(unsafe { self.values.part(start..start + self.len) })
    }
}

impl CouplingSolver {
    pub fn new(layout: &Layout) -> Self {
        let eliminated = Vector::zeros(if layout.is_spread() { (layout.nr + 2) * layout.shell_len() } else { 0 });
        Self { a: f64::NAN, factors: vec![Factor::default(); layout.all_shells * layout.pairs], eliminated }
    }

    /// Replaces x with a step of the coupling from the combination.
    pub fn solve(&mut self, operators: &Operators, step: Step, combination: Combination, x: &mut [f64]) {
        let Operators { layout, basis: Bessel { to_kr, to_rings, .. }, radial: drift, .. } = operators;
        let [a, solved, given] = step.parts();
        if a != self.a {
            self.prepare(drift, a);
        }
        let (factors, state) = (&self.factors[layout.first_shell * layout.pairs..], &Shared::new(x));
        let solve = RadialSolve { layout, factors, to_kr, to_rings, combination, shares: [solved, given], state };
        if layout.is_spread() { solve.through_ranks(&mut self.eliminated) } else { solve.in_cache() }
    }

    fn prepare(&mut self, drift: &Coupling, a: f64) {
        self.a = a;
        for (q, speed) in drift.speeds.iter().enumerate() {
            let mut before = SignMatrix::default();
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
}

impl RadialSolve<'_> {
    /// Each task makes both sweeps in its thread's work space.
    fn in_cache(self) {
        let (layout, stride) = (self.layout, self.layout.swept_len() + 2 * self.layout.lanes);
        self.for_each_task(0..layout.shell_len(), &|range| {
            layout.with_scratch(|scratch| {
                let rows = Rows { values: &Shared::new(scratch), start: 0, stride, len: range.len() };
                self.sweep(Side::Outer, range.clone(), rows);
                self.sweep(Side::Inner, range, rows);
            });
        });
    }

    /// A rank hands each piece of its edge shell on, and works on the next piece meanwhile.
    fn through_ranks(self, eliminated: &mut [f64]) {
        let (stride, nr) = (self.layout.shell_len(), self.layout.nr);
        let len = stride.div_ceil(PIECES_FOR_A_RANK * ranks::count()).next_multiple_of(self.layout.swept_len());
        for (from, to, [received, sent]) in
            [(Side::Inner, Side::Outer, [0, nr]), (Side::Outer, Side::Inner, [nr + 1, 1])]
        {
            for piece in (0..stride).step_by(len).map(|start| start..stride.min(start + len)) {
                ranks::receive_from(from, &mut eliminated[received * stride..][piece.clone()]);
                let values = &Shared::new(eliminated);
                self.for_each_task(piece.clone(), &|range| {
                    self.sweep(to, range.clone(), Rows { values, start: range.start, stride, len: range.len() });
                });
                ranks::send_to(to, &eliminated[sent * stride..][piece]);
            }
        }
    }

    fn for_each_task(self, range: Range<usize>, task: &(dyn Fn(Range<usize>) + Sync)) {
        let len = self.layout.swept_len();
        for_each_run(0..range.len().div_ceil(len), self.layout.threads(), &|run| {
            run.map(|index| range.start + index * len).for_each(|start| task(start..range.end.min(start + len)));
        });
    }

    /// Sweeps the same range of every shell toward one side.
    fn sweep(self, toward: Side, range: Range<usize>, rows: Rows) {
        // SAFETY: this range of every shell, and of the rows, belongs to this task alone.
        dispatch!(radial_solve, self.layout.isa, |simd| unsafe {
            match toward {
                Side::Outer => self.eliminate(simd, range, rows),
                Side::Inner => self.substitute(simd, range, rows),
            }
        });
    }

    /// Forms the right-hand side in the state, and eliminates it into the rows.
    ///
    /// # Safety
    /// No one else may use this range of any shell, or the rows.
    #[inline(always)]
    unsafe fn eliminate<S: Simd>(self, simd: S, range: Range<usize>, rows: Rows) {
        let Layout { nr, first_shell, pairs, .. } = *self.layout;
        for (shell, factors) in self.factors.chunks_exact(pairs).take(nr).enumerate() {
            let start = shell * self.layout.shell_len() + range.start;
            // SAFETY: the caller vouches for them, and the two rows differ.
            let (given, inner, row) = unsafe {
                (self.state.part(start..start + range.len()), rows.row::<S>(shell), rows.row::<S>(shell + 1))
            };
            self.combination.write(start, given);
            // The next task's values arrive during the two products.
            let term = self.combination.terms.first();
            let ahead = term.map_or(Ahead::NONE, |term| self.layout.ahead(term.1, start + range.len()));
            let inner = if first_shell + shell > 0 { Some(&*inner) } else { None };
            self.to_kr.apply(simd, cells::<S>(given), Elimination { factors, inner, row }, ahead);
        }
    }

    /// Solves the rows from the outside in, and writes the result to the state.
    ///
    /// # Safety
    /// As for [`eliminate`](Self::eliminate).
    #[inline(always)]
    unsafe fn substitute<S: Simd>(self, simd: S, range: Range<usize>, rows: Rows) {
        let Layout { nr, first_shell, all_shells, pairs, .. } = *self.layout;
        for (shell, factors) in self.factors.chunks_exact(pairs).take(nr).enumerate().rev() {
            let start = shell * self.layout.shell_len() + range.start;
            // SAFETY: the caller vouches for them, and the two rows differ.
            let (given, row, outer) = unsafe {
                (self.state.part(start..start + range.len()), rows.row::<S>(shell + 1), rows.row::<S>(shell + 2))
            };
            // The device's last shell has nothing beyond it, and so stays as it is.
            for (q, factor) in factors.iter().enumerate().filter(|_| first_shell + shell + 1 < all_shells) {
                let weights = splat_block(simd, factor.outer);
                for index in (q..row.len().min(outer.len())).step_by(pairs) {
                    row[index] =
                        add_product(Pair::new(simd, row[index]), weights, Pair::new(simd, outer[index])).cell();
                }
            }
            let ahead = self.layout.ahead(given, given.len());
            self.to_rings.apply(simd, row, Blend { shares: self.shares, given: cells_mut::<S>(given) }, ahead);
        }
    }
}

/// Eliminates the inner shell from the right-hand side of one, and writes the row.
struct Elimination<'a, S: Simd> {
    factors: &'a [Factor],
    inner: Option<&'a [Cell<S>]>,
    row: &'a mut [Cell<S>],
}

impl<S: Simd> Sink<S> for Elimination<'_, S> {
    #[inline(always)]
    fn take<const N: usize, const PER_ROW: usize>(&mut self, at: usize, first: usize, mut values: [Pair<S>; N]) {
        let (simd, factors, row) = (values[0].simd, &self.factors[first..first + PER_ROW], &mut self.row[at..at + N]);
        if let Some(inner) = self.inner {
            let inner = group::<S, N>(inner, at);
            unrolled!(k < N, values[k] = add_each(values[k], splat(simd, factors[k % PER_ROW].inner), inner[k]));
        }
        let zero = Pair::splat(simd, 0.0);
        unrolled!(k < N, row[k] = add_product(zero, splat_block(simd, factors[k % PER_ROW].inverse), values[k]).cell());
    }
}

/// Replaces the right-hand side with shares of the solution and of itself.
struct Blend<'a, S: Simd> {
    shares: [f64; 2],
    given: &'a mut [Cell<S>],
}

impl<S: Simd> Sink<S> for Blend<'_, S> {
    #[inline(always)]
    fn take<const N: usize, const PER_ROW: usize>(&mut self, at: usize, _: usize, solution: [Pair<S>; N]) {
        let ([solved, kept], given) = (self.shares, &mut self.given[at..at + N]);
        unrolled!(k < N, given[k] = (solution[k] * solved).plus(kept, Pair::new(solution[k].simd, given[k])).cell());
    }
}

#[inline(always)]
fn splat_block<S: Simd>(simd: S, [diagonal, off]: SignMatrix) -> [Cell<S>; 2] {
    [splat(simd, diagonal), splat(simd, off)]
}

#[inline(always)]
fn add_product<S: Simd>(sum: Pair<S>, [diagonal, off]: [Cell<S>; 2], x: Pair<S>) -> Pair<S> {
    add_each(add_each(sum, diagonal, x.cell()), off, x.swapped().cell())
}

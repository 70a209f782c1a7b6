//! The implicit solve of the upwind difference: a forward substitution along z.
//!
//! The recurrence runs along the lanes, so a register is solved at once: it is the sum of the responses to each of its
//! lanes and to the last two cells upstream.

use std::ops::Range;

use pulp::Simd;
use wigner_integrators::Vector;

use crate::diode::kernels::operators::upwind::{CellStencil, ElementStencil, Stencil, Upwind};
use crate::diode::kernels::simd::{MAX_LANES, Shared, dispatch, for_each_run, kernel, load, mul_add, unrolled};
use crate::diode::kernels::state::layout::Layout;
use crate::diode::kernels::state::moments::Moment;
use crate::diode::kernels::state::plane::Plane;
use crate::diode::kernels::state::tiles::TileWriter;

/// Whole shells are dealt out to threads if that leaves at most this share of their time idle.
const MOST_IDLE: f64 = 0.1;

/// The solve of 1 + a·(loss − the difference), prepared for one a.
pub struct UpwindSolver {
    a: f64,
    /// The cells after which the stencil repeats.
    period: usize,
    /// For each kz, two registers with the responses to the last two cells upstream. Then, for each lane of a period,
    /// two with the response to the cell at their joint.
    responses: Vector,
    /// For each kz, the factor that gives the first cell the same recurrence as the others.
    first: Vec<f64>,
}

/// The registers that the responses of one kz take.
const fn registers(period: usize) -> usize {
    2 + 2 * period
}

impl UpwindSolver {
    pub fn new(layout: &Layout, drift: &Upwind) -> Self {
        let period = if matches!(drift.stencil, Stencil::Elements(_)) { 2 } else { 1 };
        let responses = Vector::zeros(layout.nkz * registers(period) * layout.lanes);
        Self { a: f64::NAN, period, responses, first: vec![1.0; layout.nkz] }
    }

    pub fn prepare(&mut self, layout: &Layout, drift: &Upwind, loss: f64, a: f64) -> &Self {
        if std::mem::replace(&mut self.a, a) == a {
            return self;
        }
        let (width, diagonal) = (layout.lanes, 1.0 + a * loss);
        let len = registers(self.period) * width;
        let (leftward, rightward) = self.responses.split_at_mut(layout.nkz / 2 * len);
        let mirrored = leftward.chunks_exact_mut(len).zip(rightward.chunks_exact_mut(len).rev());
        for (j, ((left, right), rate)) in mirrored.zip(&drift.rates).enumerate() {
            match &drift.stencil {
                Stencil::Cells(stencil) => {
                    self.first[j] = respond_in_cells(stencil, [diagonal, a * rate], width, right);
                    self.first[layout.nkz - 1 - j] = self.first[j];
                }
                Stencil::Elements(stencil) => respond_in_elements(stencil, [diagonal, a * rate], width, right),
            }
            for lane in 0..width {
                [left[width - 1 - lane], left[2 * width - 1 - lane]] = [right[lane], right[width + lane]];
            }
            // The mirror image of a lane has the opposite place in its period.
            let tables = left[2 * width..].chunks_exact_mut(2 * width).zip(right[2 * width..].rchunks_exact(2 * width));
            tables.for_each(|(left, right)| (1..2 * width).for_each(|at| left[at] = right[2 * width - at]));
        }
        self
    }

    /// Solves `x` in place.
    pub fn solve(&self, layout: &Layout, x: &mut [f64]) {
        let (half, state) = (layout.nkz / 2, Shared::new(x));
        for_each_run(0..layout.nr * layout.nkz, layout.threads(), &|run| {
            for index in run.start / half..run.end.div_ceil(half) {
                let (shell, rows) = (index / 2, run.start.max(index * half)..run.end.min((index + 1) * half));
                let rows = rows.start - shell * layout.nkz..rows.end - shell * layout.nkz;
                dispatch!(axial_sweep, layout.isa, |simd| for step in 0..layout.blocks {
                    // SAFETY: these rows of this shell belong to this task alone.
                    if index % 2 == 1 {
                        unsafe { self.advance::<_, true>(simd, layout, &state, (shell, step), rows.clone()) };
                    } else {
                        let place = (shell, layout.blocks - 1 - step);
                        unsafe { self.advance::<_, false>(simd, layout, &state, place, rows.clone()) };
                    }
                });
            }
        });
    }

    /// Lets `write` fill `x`, solves it, and takes the moment of these shells if one is given. A shell goes through all
    /// three while it is in cache, unless there are too few for the threads. The bits are the same either way.
    pub fn solve_as_written(
        &self,
        layout: &Layout,
        write: TileWriter,
        x: &mut [f64],
        moment: Option<(&Moment, &mut Plane)>,
    ) {
        let threads = layout.threads();
        if (layout.nr as f64) < (1.0 - MOST_IDLE) * layout.nr.next_multiple_of(threads) as f64 {
            layout.for_each_tile(x, write);
            self.solve(layout, x);
            return moment.into_iter().for_each(|(moment, sums)| moment.take_own(layout, x, sums));
        }
        let (state, moment) =
            (Shared::new(x), moment.map(|(moment, sums)| (moment, Shared::new(sums.rows_of(layout)))));
        for_each_run(0..layout.nr, threads, &|shells| {
            layout.with_scratch(|scratch| {
                for shell in shells {
                    let row = shell * layout.padded_nz()..(shell + 1) * layout.padded_nz();
                    // SAFETY: this shell belongs to this task alone.
                    unsafe {
                        let moment = moment.as_ref().map(|(moment, sums)| (*moment, sums.part(row)));
                        dispatch!(solved_shell, layout.isa, |simd| {
                            self.shell_as_written(simd, layout, (write, scratch), (&state, shell), moment)
                        });
                    }
                }
            });
        });
    }

    /// # Safety
    /// No one else may use this shell of the state.
    #[inline(always)]
    unsafe fn shell_as_written<S: Simd>(
        &self,
        simd: S,
        layout: &Layout,
        (write, scratch): (TileWriter, &mut [f64]),
        (state, shell): (&Shared, usize),
        mut moment: Option<(&Moment, &mut [f64])>,
    ) {
        let half = layout.nkz / 2;
        // SAFETY: each part is dropped before the next is taken.
        unsafe {
            for block in 0..layout.blocks {
                let start = layout.offset((shell, block));
                write((shell, block), scratch, state.part(start..start + layout.tile_len()));
                let solved = self.advance::<S, true>(simd, layout, state, (shell, block), half..2 * half);
                if let Some((moment, sums)) = &mut moment {
                    S::as_mut_simd_f64s(sums).0[block] = moment.of_half(simd, true, solved);
                }
            }
            for block in (0..layout.blocks).rev() {
                let solved = self.advance::<S, false>(simd, layout, state, (shell, block), 0..half);
                if let Some((moment, sums)) = &mut moment {
                    let sum = &mut S::as_mut_simd_f64s(sums).0[block];
                    *sum = simd.add_f64s(moment.of_half(simd, false, solved), *sum);
                }
            }
        }
    }

    /// Solves these rows of one tile, after those of the tile upstream, and returns them.
    ///
    /// # Safety
    /// No one else may use these rows of the shell.
    #[inline(always)]
    unsafe fn advance<'a, S: Simd, const RIGHTWARD: bool>(
        &self,
        simd: S,
        layout: &Layout,
        state: &Shared<'a>,
        (shell, block): (usize, usize),
        rows: Range<usize>,
    ) -> &'a [f64] {
        let (width, row_len, last_lane) = (S::F64_LANES, layout.row_len(), (layout.nz - 1) % S::F64_LANES);
        let part = |block: usize| {
            let start = layout.offset((shell, block));
            // SAFETY: the caller vouches for the rows, and the two parts are of different blocks.
            unsafe { state.part(start + rows.start * row_len..start + rows.end * row_len) }
        };
        let upstream =
            if RIGHTWARD { block.checked_sub(1) } else { Some(block + 1).filter(|&next| next < layout.blocks) };
        let (values, responses) =
            (part(block), (self.period, &self.responses[rows.start * registers(self.period) * width..]));
        if let Some(upstream) = upstream {
            substitute::<S, RIGHTWARD, true>(simd, responses, layout.pairs, part(upstream), values);
        } else {
            let lane = if RIGHTWARD { 0 } else { last_lane };
            for (row, factor) in values.chunks_exact_mut(row_len).zip(&self.first[rows.start..]) {
                row.chunks_exact_mut(width).for_each(|values| values[lane] *= factor);
            }
            substitute::<S, RIGHTWARD, false>(simd, responses, layout.pairs, &[], values);
        }
        if RIGHTWARD && block + 1 == layout.blocks && last_lane + 1 < width {
            values.chunks_exact_mut(width).for_each(|values| values[last_lane + 1..].fill(0.0));
        }
        values
    }
}

/// Writes the rightward responses of `diagonal` − `courant`·(the stencil), and gives the factor on the first cell.
fn respond_in_cells(stencil: &CellStencil, [diagonal, courant]: [f64; 2], width: usize, out: &mut [f64]) -> f64 {
    let [own, near, far, _] = stencil.at(2).map(|weight| weight * courant);
    let pivot = 1.0 / (diagonal - own);
    let (mut impulse, mut before) = (pivot, 0.0);
    for lane in 0..width {
        let carried = near * impulse + far * before;
        [out[lane], out[width + lane], out[3 * width + lane]] = [carried, far * impulse, impulse];
        (impulse, before) = (pivot * carried, impulse);
    }
    (diagonal - own) / (diagonal - stencil.at(0)[0] * courant)
}

/// The same for elements, of which the first is like any other.
fn respond_in_elements(stencil: &ElementStencil, [diagonal, courant]: [f64; 2], width: usize, out: &mut [f64]) {
    let ElementStencil { own, inflow, outflow } = stencil;
    let [[a, b], [c, d]] = own.map(|row| row.map(|weight| -courant * weight));
    let (a, d) = (diagonal + a, diagonal + d);
    // Scaled by a, since a steady state is solved for as a step so long that the determinant could overflow.
    let solve = |[first, second]: [f64; 2]| {
        let second = (second - c / a * first) / (d - c / a * b);
        [(first - b * second) / a, second]
    };
    let entering = |face: f64| inflow.map(|weight| courant * weight * face);
    let sources = [
        (0, entering(outflow[1])),
        (width, entering(outflow[0])),
        (3 * width, [1.0, 0.0]),
        (5 * width - 1, [0.0, 1.0]),
    ];
    for (start, mut source) in sources {
        for element in out[start..start + width].as_chunks_mut::<2>().0 {
            *element = solve(source);
            source = entering(outflow[0] * element[0] + outflow[1] * element[1]);
        }
    }
}

/// Solves whole rows of `pairs` cells each. With `CARRIED`, the same rows `upstream` come before them.
#[inline(always)]
fn substitute<S: Simd, const RIGHTWARD: bool, const CARRIED: bool>(
    simd: S,
    (period, responses): (usize, &[f64]),
    pairs: usize,
    upstream: &[f64],
    values: &mut [f64],
) {
    kernel!(
        axial_solve,
        simd,
        match (period, pairs) {
            (1, 1) => rows::<S, RIGHTWARD, CARRIED, 1>(simd, responses, 1, upstream, values),
            (1, _) => rows::<S, RIGHTWARD, CARRIED, 1>(simd, responses, pairs, upstream, values),
            (_, 1) => rows::<S, RIGHTWARD, CARRIED, 2>(simd, responses, 1, upstream, values),
            _ => rows::<S, RIGHTWARD, CARRIED, 2>(simd, responses, pairs, upstream, values),
        }
    );
}

#[inline(always)]
fn rows<S: Simd, const RIGHTWARD: bool, const CARRIED: bool, const PERIOD: usize>(
    simd: S,
    responses: &[f64],
    pairs: usize,
    upstream: &[f64],
    values: &mut [f64],
) {
    let width = S::F64_LANES;
    let (exit, row_len) = (if RIGHTWARD { [width - 1, width - 2] } else { [0, 1] }, 2 * pairs * width);
    let mut upstream = upstream.chunks_exact(row_len);
    for (row, response) in values.chunks_exact_mut(row_len).zip(responses.chunks_exact(registers(PERIOD) * width)) {
        let mut columns = [simd.splat_f64s(0.0); MAX_LANES];
        unrolled!(lane < S::F64_LANES, columns[lane] = load::<S>(response, (3 + 2 * (lane % PERIOD)) * width - lane));
        let carried = [load::<S>(response, 0), load::<S>(response, width)];
        let upstream = if CARRIED { &upstream.next().unwrap_or_default()[..row_len] } else { &[] };
        for cell in 0..pairs {
            unrolled!(sign < 2, {
                let at = (2 * cell + sign) * width;
                // SAFETY: both rows hold `pairs` cells.
                let values = unsafe { row.get_unchecked_mut(at..at + width) };
                let mut sum = simd.mul_f64s(simd.splat_f64s(values[0]), columns[0]);
                unrolled!(lane < S::F64_LANES - 1, {
                    sum = mul_add(simd, simd.splat_f64s(values[lane + 1]), columns[lane + 1], sum);
                });
                if CARRIED {
                    // SAFETY: as above.
                    let upstream = unsafe { upstream.get_unchecked(at..at + width) };
                    unrolled!(k < 2, sum = mul_add(simd, simd.splat_f64s(upstream[exit[k]]), carried[k], sum));
                }
                S::as_mut_simd_f64s(values).0[0] = sum;
            });
        }
    }
}

//! The terms that need no Fourier transform, which are added to the filtered state on its way out.
//!
//! They go through a tile in groups of a few cells, whose sums stay in registers. Each term is added to the whole group
//! before the next, so that no addition waits for the one before it.

use std::ops::Range;

use pulp::Simd;
use wigner_integrators::vector::Term;

use super::coupling::CouplingTile;
use super::gain::GainTile;
use super::upwind::UpwindTile;
use crate::diode::kernels::simd::{Ahead, Cell, Pair, cells, group, unrolled};

/// The terms on one tile.
pub struct Local<'a, S: Simd, const ELEMENTS: bool> {
    pub x: &'a [Cell<S>],
    pub filtered: &'a [Cell<S>],
    /// The cells in a row.
    pub rings: usize,
    pub radial: Option<CouplingTile<'a, S>>,
    /// The factor on the filtered x and on the radial term. The others have theirs already.
    pub rate: f64,
    /// The factor on x itself.
    pub own: f64,
    pub axial: Option<UpwindTile<'a, S, ELEMENTS>>,
    pub gain: Option<GainTile<'a, S>>,
    /// Whole states, and where the tile starts in them.
    pub terms: (&'a [Term<'a>], usize),
    /// The tiles to fetch meanwhile.
    pub ahead: Ahead,
}

impl<S: Simd, const ELEMENTS: bool> Local<'_, S, ELEMENTS> {
    /// Writes these rows of the tile `out`, which have one sign of kz. `spare` holds at least one row.
    #[inline(always)]
    pub fn add_up(&self, simd: S, rows: Range<usize>, spare: &mut [Cell<S>], out: &mut [Cell<S>]) {
        match self.rings {
            1 => {
                let rest = self.whole_rows::<4, 1>(simd, rows, out);
                self.whole_rows::<1, 1>(simd, rest, out);
            }
            2 => {
                let rest = self.whole_rows::<4, 2>(simd, rows, out);
                self.whole_rows::<2, 2>(simd, rest, out);
            }
            3 => drop(self.whole_rows::<3, 3>(simd, rows, out)),
            4 => drop(self.whole_rows::<4, 4>(simd, rows, out)),
            8 => self.row_by_row(simd, 8, rows, spare, out),
            rings => self.row_by_row(simd, rings, rows, spare, out),
        }
    }

    /// Takes groups of N cells that are whole rows, and returns the rows that are left.
    #[inline(always)]
    fn whole_rows<const N: usize, const RINGS: usize>(
        &self,
        simd: S,
        mut rows: Range<usize>,
        out: &mut [Cell<S>],
    ) -> Range<usize> {
        while rows.len() >= N / RINGS {
            let at = rows.start * RINGS;
            self.ahead.fetch(at * 2 * S::F64_LANES, N * 2 * S::F64_LANES);
            let mut sums = Pair::each(simd, group::<S, N>(self.filtered, at));
            match &self.radial {
                Some(radial) if RINGS == 1 => radial.add_stencils(&mut sums, self.x, at),
                Some(radial) => {
                    let mut stencils = [[simd.splat_f64s(0.0); 2]; N];
                    radial.write_stencils::<N>(simd, self.x, at, &mut stencils);
                    radial.speeds.add_to_rows::<S, N, RINGS>(&stencils, &mut sums);
                }
                None => {}
            }
            self.finish::<N, RINGS>(simd, sums, (rows.start, at), out);
            rows.start += N / RINGS;
        }
        rows
    }

    #[inline(always)]
    fn row_by_row(&self, simd: S, rings: usize, rows: Range<usize>, spare: &mut [Cell<S>], out: &mut [Cell<S>]) {
        let stencils = &mut spare[..rings];
        for row in rows {
            let (start, mut ring) = (row * rings, 0);
            self.ahead.fetch(start * 2 * S::F64_LANES, rings * 2 * S::F64_LANES);
            if let Some(radial) = &self.radial {
                let (fours, rest) = stencils.as_chunks_mut::<4>();
                for (index, four) in fours.iter_mut().enumerate() {
                    radial.write_stencils(simd, self.x, start + 4 * index, four);
                }
                for (at, one) in (start + rings / 4 * 4..).zip(rest) {
                    radial.write_stencils(simd, self.x, at, std::array::from_mut(one));
                }
            }
            while ring + 4 <= rings {
                ring += self.part_of_row::<4>(simd, stencils, (row, ring), out);
            }
            if ring + 2 <= rings {
                ring += self.part_of_row::<2>(simd, stencils, (row, ring), out);
            }
            if ring < rings {
                self.part_of_row::<1>(simd, stencils, (row, ring), out);
            }
        }
    }

    /// Writes N cells of a row, from this ring on.
    #[inline(always)]
    fn part_of_row<const N: usize>(
        &self,
        simd: S,
        stencils: &[Cell<S>],
        (row, ring): (usize, usize),
        out: &mut [Cell<S>],
    ) -> usize {
        let at = row * stencils.len() + ring;
        let mut sums = Pair::each(simd, group::<S, N>(self.filtered, at));
        if let Some(radial) = &self.radial {
            radial.speeds.add_to_outputs(stencils, ring, &mut sums);
        }
        self.finish::<N, N>(simd, sums, (row, at), out);
        N
    }

    /// Adds all but the radial term to the N cells from `at` on, of which every `PER_ROW` share a row, and writes them.
    #[inline(always)]
    fn finish<const N: usize, const PER_ROW: usize>(
        &self,
        simd: S,
        mut sums: [Pair<S>; N],
        (row, at): (usize, usize),
        out: &mut [Cell<S>],
    ) {
        if self.rate != 1.0 {
            unrolled!(k < N, sums[k] = sums[k] * self.rate);
        }
        let x = group::<S, N>(self.x, at);
        match &self.axial {
            Some(axial) => axial.add_to::<N, PER_ROW>(&mut sums, (row, at), x, self.own),
            None => unrolled!(k < N, sums[k] = sums[k].plus(self.own, Pair::new(simd, x[k]))),
        }
        if let Some(gain) = &self.gain {
            gain.add_to(&mut sums, at);
        }
        let (terms, offset) = self.terms;
        for &(factor, state) in terms {
            let term = group::<S, N>(cells::<S>(&state[offset + at * 2 * S::F64_LANES..][..N * 2 * S::F64_LANES]), 0);
            unrolled!(k < N, sums[k] = sums[k].plus(factor, Pair::new(simd, term[k])));
        }
        let out = &mut out[at..][..N];
        unrolled!(k < N, out[k] = sums[k].cell());
    }
}

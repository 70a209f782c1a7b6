//! A multiplier in Fourier-Bessel space: i·ω − γ, where ω = P(z + x) − P(z − x) for a profile P of each shell and ring.

use std::cell::RefCell;
use std::ops::Range;

use pulp::Simd;
use wigner_integrators::Vector;
use wigner_integrators::internal;

use super::bessel::{self, Bessel};
use super::combination::Combination;
use super::fft::multipliers::{Added, Damped, Frequencies, Multiplier, Reach, Resolvent};
use super::fft::{Fft, Row};
use super::layout::Layout;
use super::plane::Plane;
use super::simd::{Ahead, Cell, MAX_LANES, cells, cells_mut, dispatch};

pub struct Filter {
    bessel: Bessel,
    fft: Fft,
    /// For each [shell][ρ], the shells whose weighted sum is its profile.
    ring_weights: Vec<Vec<(usize, f64)>>,
    /// x in cells, at each position of a transformed row.
    reaches: Vec<Reach>,
    /// γ/Nkz at each position, or nothing if it is all zero.
    damping: Vec<f64>,
    nkz: usize,
    pairs: usize,
}

/// P/Nkz as [shell][ρ][z], continued past both ends as far as an offset goes. The factor is the Fourier transform's.
pub struct Profiles {
    values: Vector,
    len: usize,
    margin: usize,
}

impl Profiles {
    /// The largest |ω|, or a little more: the widest swing of a profile.
    pub fn fastest_frequency(&self, layout: &Layout) -> f64 {
        let swing = |row: &[f64]| {
            let (low, high) = row.iter().fold((row[0], row[0]), |(low, high), &v| (low.min(v), high.max(v)));
            high - low
        };
        crate::ranks::largest(self.values.chunks_exact(self.len).map(swing).fold(0.0, f64::max) * layout.nkz as f64)
    }

    #[inline(always)]
    fn frequencies(&self, layout: &Layout, shell: usize, p: usize, block: usize) -> Frequencies<'_> {
        let ring = &self.values[(shell * layout.pairs + p) * self.len..][..self.len];
        Frequencies::new(&ring[block * layout.lanes..], self.margin, layout.lanes)
    }
}

/// Work space for one tile: a row over kz for each ρ, and a spare one.
pub struct Rows<'a, S: Simd> {
    pub cells: &'a mut [Cell<S>],
    stride: usize,
}

impl Filter {
    /// `modes` has the offset x in cells and the damping γ for each Fourier index from 0 to Nkz/2.
    pub fn new(layout: &Layout, bessel: Bessel, ring_weights: Vec<Vec<(usize, f64)>>, modes: &[(usize, f64)]) -> Self {
        let (nkz, fft) = (layout.nkz, Fft::new(layout.nkz));
        // Past the ends a profile is constant, so no offset need be longer than the grid.
        let offset = |&s: &isize| s.signum() * modes[s.unsigned_abs()].0.min(layout.nz) as isize;
        let damped = fft.indices.iter().filter(|_| modes.iter().any(|mode| mode.1 != 0.0));
        let damping = damped.map(|s| modes[s.unsigned_abs()].1 / nkz as f64).collect();
        Self {
            reaches: fft.indices.iter().map(offset).map(Reach::new).collect(),
            damping,
            bessel,
            fft,
            ring_weights,
            nkz,
            pairs: layout.pairs,
        }
    }

    /// The most values of work space that one thread holds.
    pub fn scratch_len(nkr: usize, nkz: usize) -> usize {
        2 * (nkr + 2) * (nkz + 1) * MAX_LANES
    }

    /// Room for the profiles that this filter reads.
    pub fn profiles(&self, layout: &Layout) -> Profiles {
        let margin = self.reaches.iter().map(|reach| reach.cells()).fold(1, usize::max);
        let len = layout.padded_nz() + 2 * margin;
        Profiles { values: Vector::zeros(layout.nr * layout.pairs * len), len, margin }
    }

    /// Takes each profile as its ring's sum of `field` over `unit`. `beyond` are the field's values past the two ends.
    pub fn average(&self, layout: &Layout, field: &Plane, beyond: [f64; 2], unit: f64, rings: &mut Profiles) {
        let (scale, nz, margin) = (1.0 / (unit * self.nkz as f64), layout.nz, rings.margin);
        dispatch!(ring_means, layout.isa, |_simd| {
            for (row, weights) in rings.values.chunks_exact_mut(rings.len).zip(&self.ring_weights) {
                row[..margin].fill(scale * beyond[0]);
                row[margin + nz..].fill(scale * beyond[1]);
                let inside = &mut row[margin..margin + nz];
                inside.fill(0.0);
                for &(shell, weight) in weights {
                    for (mean, value) in inside.iter_mut().zip(field.padded_row(shell)) {
                        *mean += scale * weight * value;
                    }
                }
            }
        });
    }

    /// Calls `work((shell, block), scratch, tile)` on every tile of a state, in parallel.
    pub fn for_each_tile(
        &self,
        layout: &Layout,
        state: &mut [f64],
        work: &(impl Fn((usize, usize), &mut [f64], &mut [f64]) + Sync),
    ) {
        assert_eq!(state.len(), layout.state_len(), "not a state of this system");
        let tile_len = layout.tile_len();
        internal::for_each_piece(state, tile_len, layout.threads(), &|offset, piece| {
            self.with_scratch(layout, |scratch| {
                for (index, tile) in (offset / tile_len..).zip(piece.chunks_exact_mut(tile_len)) {
                    work((index / layout.blocks, index % layout.blocks), scratch, tile);
                }
            });
        });
    }

    /// Lends this thread's work space, which holds two [`Rows`].
    pub(super) fn with_scratch(&self, layout: &Layout, work: impl FnOnce(&mut [f64])) {
        thread_local!(static SCRATCH: RefCell<Vector> = RefCell::new(Vector::zeros(0)));
        let len = 2 * (self.pairs * (self.nkz + 1) + self.nkz) * 2 * layout.lanes;
        SCRATCH.with_borrow_mut(|scratch| {
            if scratch.len() < len {
                *scratch = Vector::zeros(len);
            }
            work(&mut scratch[..len]);
        });
    }

    #[inline(always)]
    pub(super) fn rows<'a, S: Simd>(&self, scratch: &'a mut [f64]) -> [Rows<'a, S>; 2] {
        // One cell more than a row, so that the rows do not all fall in the same cache sets.
        let stride = self.nkz + 1;
        let cells = cells_mut::<S>(scratch);
        let (first, second) = cells.split_at_mut(cells.len() / 2);
        [Rows { cells: first, stride }, Rows { cells: second, stride }]
    }

    /// Leaves the filtered tile in `rows`, still over ρ. Without `damped`, γ is left out.
    #[inline(always)]
    pub(super) fn apply<S: Simd>(
        &self,
        simd: S,
        layout: &Layout,
        (rings, tile): (&Profiles, Tile),
        damped: bool,
        rows: &mut Rows<S>,
        ahead: Option<Ahead>,
    ) {
        let source = self.gather(simd, tile.values, rows, ahead);
        for p in 0..self.pairs {
            let ahead = ahead.map(|ahead| ahead.skip((self.pairs + p) * self.nkz * S::F64_LANES));
            let row = Row { ahead, ..self.row(rows, p, source) };
            self.filter_row(simd, row, rings.frequencies(layout, tile.shell, p, tile.block), damped);
        }
    }

    /// Leaves in the first rows the filtered x, plus f filtered by a change of the profiles. They share the way back.
    #[inline(always)]
    pub(super) fn apply_two<S: Simd>(
        &self,
        simd: S,
        layout: &Layout,
        [(rings, x), (change, f)]: [(&Profiles, Tile); 2],
        [rows, others]: &mut [Rows<S>; 2],
    ) {
        let sources = [self.gather(simd, x.values, rows, None), self.gather(simd, f.values, others, None)];
        for p in 0..self.pairs {
            let changes = change.frequencies(layout, f.shell, p, f.block);
            self.fft.filter::<S, false>(simd, self.row(others, p, sources[1]), &self.reaches, changes);
            let (frequencies, other) =
                (rings.frequencies(layout, x.shell, p, x.block), self.row(others, p, None).cells);
            self.filter_row(simd, self.row(rows, p, sources[0]), Added::<S> { frequencies, other }, true);
        }
    }

    #[inline(always)]
    fn filter_row<S: Simd>(&self, simd: S, row: Row<S>, multiplier: impl Multiplier<S>, damped: bool) {
        if damped && !self.damping.is_empty() {
            self.fft.filter::<S, true>(simd, row, &self.reaches, Damped(multiplier, &self.damping));
        } else {
            self.fft.filter::<S, true>(simd, row, &self.reaches, multiplier);
        }
    }

    /// Replaces x with (1 − a·(the filter))⁻¹ of the combination.
    pub fn solve(&self, layout: &Layout, rings: &Profiles, a: f64, combination: Combination, x: &mut [f64]) {
        self.for_each_tile(layout, x, &|place, scratch, tile| {
            combination.write(layout.offset(place), tile);
            dispatch!(filter_solve, layout.isa, |simd| self.solve_tile(simd, layout, (rings, a), place, tile, scratch));
        });
    }

    #[inline(always)]
    fn solve_tile<S: Simd>(
        &self,
        simd: S,
        layout: &Layout,
        (rings, a): (&Profiles, f64),
        (shell, block): (usize, usize),
        tile: &mut [f64],
        scratch: &mut [f64],
    ) {
        let [mut rows, _] = self.rows::<S>(scratch);
        let untransformed = self.gather(simd, tile, &mut rows, None).is_some();
        for p in 0..self.pairs {
            let (frequencies, mut row) = (rings.frequencies(layout, shell, p, block), self.row(&mut rows, p, None));
            if untransformed {
                row.cells = cells_mut::<S>(tile);
            }
            let (damping, len) = (&self.damping[..], self.nkz as f64);
            if damping.is_empty() {
                self.fft.filter::<S, true>(
                    simd,
                    row,
                    &self.reaches,
                    Resolvent::<false> { frequencies, damping, a, len },
                );
            } else {
                self.fft.filter::<S, true>(
                    simd,
                    row,
                    &self.reaches,
                    Resolvent::<true> { frequencies, damping, a, len },
                );
            }
        }
        if !untransformed {
            self.scatter(simd, &rows, 0, cells_mut::<S>(tile));
        }
    }

    /// The Bessel transform of a whole tile. With one |kr| there is none, and it gives the tile itself as the row.
    #[inline(always)]
    fn gather<'a, S: Simd>(
        &self,
        simd: S,
        tile: &'a [f64],
        rows: &mut Rows<S>,
        ahead: Option<Ahead>,
    ) -> Option<&'a [Cell<S>]> {
        if self.pairs == 1 {
            return Some(cells::<S>(tile));
        }
        let (input, output) = ((cells::<S>(tile), [self.pairs, 1]), (&mut *rows.cells, [1, rows.stride]));
        bessel::transform(simd, &self.bessel.forward, [self.nkz, self.pairs], input, output, ahead);
        None
    }

    /// The Bessel transform back, for as many kz from `first` on as fill `out`.
    #[inline(always)]
    fn scatter<S: Simd>(&self, simd: S, rows: &Rows<S>, first: usize, out: &mut [Cell<S>]) {
        let (shape, input) = ([out.len() / self.pairs, self.pairs], (&rows.cells[first..], [1, rows.stride]));
        bessel::transform(simd, &self.bessel.back, shape, input, (out, [self.pairs, 1]), None);
    }

    /// The cells of a tile for these kz, brought back from `rows`. They lie in `spare` if they needed transforming.
    #[inline(always)]
    pub(super) fn brought_back<'a, S: Simd>(
        &self,
        simd: S,
        rows: &'a Rows<S>,
        kz: Range<usize>,
        spare: &'a mut [Cell<S>],
    ) -> &'a [Cell<S>] {
        if self.pairs == 1 {
            return &rows.cells[kz];
        }
        let out = &mut spare[..kz.len() * self.pairs];
        self.scatter(simd, rows, kz.start, out);
        out
    }

    #[inline(always)]
    fn row<'a, S: Simd>(&self, rows: &'a mut Rows<S>, p: usize, source: Option<&'a [Cell<S>]>) -> Row<'a, S> {
        let (used, spare) = rows.cells.split_at_mut(self.pairs * rows.stride);
        Row { cells: &mut used[p * rows.stride..][..self.nkz], source, spare, ahead: None }
    }
}

/// One tile of a state, and its place.
#[derive(Clone, Copy)]
pub struct Tile<'a> {
    pub values: &'a [f64],
    pub shell: usize,
    pub block: usize,
}

//! U, the potential term. After the Bessel and Fourier transforms it is i·ω, with ω = (V̄(z + sΔz) − V̄(z − sΔz))/ħ.

use std::cell::RefCell;
use std::f64::consts::TAU;
use std::ops::Range;

use pulp::Simd;
use wigner_integrators::{Vector, vector};

use super::bessel::{self, Bessel};
use super::constants::HBAR;
use super::fft::Fft;
use super::memory::Ahead;
use super::mesh::Mesh;
use super::multipliers::{Added, Fetching, Frequencies, Resolvent};
use super::simd::{Cell, cells, cells_mut, dispatch};

const RING_ANGLES: usize = 64;

pub struct PotentialTerm {
    bessel: Bessel,
    fft: Fft,
    /// For each [shell][ρ], the shells that its ring crosses, with their weights.
    ring_weights: Vec<Vec<(usize, f64)>>,
    nkz: usize,
    pairs: usize,
}

/// V̄/(ħ·Nkz) as [shell][ρ][z], continued Nkz/2 cells into each lead. The factor Nkz is the Fourier transform's.
pub struct Rings {
    values: Vector,
    len: usize,
    margin: usize,
}

impl Rings {
    pub fn new(mesh: &Mesh) -> Self {
        let len = mesh.padded_nz() + mesh.grid.nkz;
        Self { values: Vector::zeros(mesh.grid.nr * mesh.pairs * len), len, margin: mesh.grid.nkz / 2 }
    }

    /// The largest |ω|, or a little more: the widest swing of V̄ between two cells that one z couples.
    pub fn fastest_frequency(&self, mesh: &Mesh) -> f64 {
        let swing = |row: &[f64]| {
            let (low, high) = row.iter().fold((row[0], row[0]), |(low, high), &v| (low.min(v), high.max(v)));
            high - low
        };
        self.values.chunks_exact(self.len).map(swing).fold(0.0, f64::max) * mesh.grid.nkz as f64
    }

    #[inline(always)]
    fn frequencies(&self, mesh: &Mesh, shell: usize, p: usize, block: usize) -> Frequencies<'_> {
        let ring = &self.values[(shell * mesh.pairs + p) * self.len..][..self.len];
        Frequencies::new(&ring[block * mesh.lanes..], self.margin, mesh.lanes)
    }
}

/// Work space for one tile: a row over kz for each ρ, and a spare one.
pub struct Rows<'a, S: Simd> {
    pub cells: &'a mut [Cell<S>],
    stride: usize,
}

impl PotentialTerm {
    pub fn new(mesh: &Mesh) -> Self {
        let bessel = Bessel::new(mesh);
        let rings = mesh.r.iter().flat_map(|&r| bessel.radii.iter().map(move |&rho| ring_weights(mesh, r, rho)));
        let ring_weights = rings.collect();
        Self { bessel, fft: Fft::new(mesh.grid.nkz), ring_weights, nkz: mesh.grid.nkz, pairs: mesh.pairs }
    }

    /// Averages `energy`, given as [shell][padded z], over every ring. `leads` are its values past the contacts.
    pub fn average(&self, mesh: &Mesh, energy: &[f64], leads: [f64; 2], rings: &mut Rings) {
        let (scale, nz, margin) = (1.0 / (HBAR * self.nkz as f64), mesh.grid.nz, rings.margin);
        dispatch!(mesh.isa, |_simd| {
            for (row, weights) in rings.values.chunks_exact_mut(rings.len).zip(&self.ring_weights) {
                row[..margin].fill(scale * leads[0]);
                row[margin + nz..].fill(scale * leads[1]);
                let inside = &mut row[margin..margin + nz];
                inside.fill(0.0);
                for &(shell, weight) in weights {
                    for (mean, value) in inside.iter_mut().zip(&energy[shell * mesh.padded_nz()..]) {
                        *mean += scale * weight * value;
                    }
                }
            }
        });
    }

    /// Calls `work((shell, block), scratch, tile)` on every tile of a state, in parallel.
    pub fn for_each_tile(
        &self,
        mesh: &Mesh,
        state: &mut [f64],
        work: &(impl Fn((usize, usize), &mut [f64], &mut [f64]) + Sync),
    ) {
        let tile_len = mesh.tile_len();
        vector::for_each_piece(state, tile_len, mesh.threads(), &|offset, piece| {
            self.with_scratch(mesh, |scratch| {
                for (index, tile) in (offset / tile_len..).zip(piece.chunks_exact_mut(tile_len)) {
                    work((index / mesh.blocks, index % mesh.blocks), scratch, tile);
                }
            });
        });
    }

    /// Lends this thread's work space, which holds two [`Rows`].
    fn with_scratch(&self, mesh: &Mesh, work: impl FnOnce(&mut [f64])) {
        thread_local!(static SCRATCH: RefCell<Vector> = RefCell::new(Vector::zeros(0)));
        let len = 2 * (self.pairs * (self.nkz + 1) + self.nkz) * 2 * mesh.lanes;
        SCRATCH.with_borrow_mut(|scratch| {
            if scratch.len() < len {
                *scratch = Vector::zeros(len);
            }
            work(&mut scratch[..len]);
        });
    }

    #[inline(always)]
    pub fn rows<'a, S: Simd>(&self, scratch: &'a mut [f64]) -> [Rows<'a, S>; 2] {
        // One cell more than a row, so that the rows do not all fall in the same cache sets.
        let stride = self.nkz + 1;
        let cells = cells_mut::<S>(scratch);
        let (first, second) = cells.split_at_mut(cells.len() / 2);
        [Rows { cells: first, stride }, Rows { cells: second, stride }]
    }

    /// Leaves U·x in `rows`, for one tile, still over ρ.
    #[inline(always)]
    pub fn apply<S: Simd>(&self, simd: S, mesh: &Mesh, rings: &Rings, tile: Tile, rows: &mut Rows<S>, ahead: Ahead) {
        self.gather(simd, tile.values, rows, Some(ahead));
        for p in 0..self.pairs {
            let (row, spare) = self.row(rows, p);
            self.fft.filter::<S, true>(
                simd,
                row,
                spare,
                Fetching(
                    rings.frequencies(mesh, tile.shell, p, tile.block),
                    ahead.skip((self.pairs + p) * self.nkz * S::F64_LANES),
                ),
            );
        }
    }

    /// Leaves U[V]·x + U[δV]·f in the first rows. The two share the transforms back.
    #[inline(always)]
    pub fn apply_two<S: Simd>(
        &self,
        simd: S,
        mesh: &Mesh,
        [(rings, x), (change, f)]: [(&Rings, Tile); 2],
        [rows, others]: &mut [Rows<S>; 2],
    ) {
        self.gather(simd, x.values, rows, None);
        self.gather(simd, f.values, others, None);
        for p in 0..self.pairs {
            let (other, spare) = self.row(others, p);
            self.fft.filter::<S, false>(simd, other, spare, change.frequencies(mesh, f.shell, p, f.block));
            let (row, spare) = self.row(rows, p);
            let frequencies = rings.frequencies(mesh, x.shell, p, x.block);
            self.fft.filter::<S, true>(simd, row, spare, Added::<S> { frequencies, other });
        }
    }

    /// Replaces x with (1 − a·U)⁻¹·x.
    pub fn solve(&self, mesh: &Mesh, rings: &Rings, a: f64, x: &mut [f64]) {
        self.for_each_tile(mesh, x, &|place, scratch, tile| {
            dispatch!(mesh.isa, |simd| self.solve_tile(simd, mesh, (rings, a), place, tile, scratch));
        });
    }

    #[inline(always)]
    fn solve_tile<S: Simd>(
        &self,
        simd: S,
        mesh: &Mesh,
        (rings, a): (&Rings, f64),
        (shell, block): (usize, usize),
        tile: &mut [f64],
        scratch: &mut [f64],
    ) {
        let [mut rows, _] = self.rows::<S>(scratch);
        self.gather(simd, tile, &mut rows, None);
        for p in 0..self.pairs {
            let frequencies = rings.frequencies(mesh, shell, p, block);
            let (row, spare) = self.row(&mut rows, p);
            self.fft.filter::<S, true>(simd, row, spare, Resolvent { frequencies, a, len: self.nkz as f64 });
        }
        self.scatter(simd, &rows, 0, cells_mut::<S>(tile));
    }

    /// The Bessel transform of a whole tile.
    #[inline(always)]
    fn gather<S: Simd>(&self, simd: S, tile: &[f64], rows: &mut Rows<S>, ahead: Option<Ahead>) {
        let (input, output) = ((cells::<S>(tile), [self.pairs, 1]), (&mut *rows.cells, [1, rows.stride]));
        bessel::transform(simd, &self.bessel.forward, [self.nkz, self.pairs], input, output, ahead);
    }

    /// The Bessel transform back, for as many kz from `first` on as fill `out`.
    #[inline(always)]
    fn scatter<S: Simd>(&self, simd: S, rows: &Rows<S>, first: usize, out: &mut [Cell<S>]) {
        let (shape, input) = ([out.len() / self.pairs, self.pairs], (&rows.cells[first..], [1, rows.stride]));
        bessel::transform(simd, &self.bessel.back, shape, input, (out, [self.pairs, 1]), None);
    }

    /// The cells of a tile for these kz, brought back from `rows`. They lie in `spare` if they needed transforming.
    #[inline(always)]
    pub fn brought_back<'a, S: Simd>(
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
    fn row<'a, S: Simd>(&self, rows: &'a mut Rows<S>, p: usize) -> (&'a mut [Cell<S>], &'a mut [Cell<S>]) {
        let (used, spare) = rows.cells.split_at_mut(self.pairs * rows.stride);
        (&mut used[p * rows.stride..][..self.nkz], spare)
    }
}

/// One tile of a state, and its place.
#[derive(Clone, Copy)]
pub struct Tile<'a> {
    pub values: &'a [f64],
    pub shell: usize,
    pub block: usize,
}

/// The weight of each shell in the mean over a ring: linear between shell centres, and constant beyond them.
fn ring_weights(mesh: &Mesh, r: f64, rho: f64) -> Vec<(usize, f64)> {
    let last = mesh.grid.nr - 1;
    let mut weights = std::collections::BTreeMap::new();
    for k in 0..RING_ANGLES {
        let (sin, cos) = ((k as f64 + 0.5) * TAU / RING_ANGLES as f64).sin_cos();
        let place = ((r + rho * cos).hypot(rho * sin) / mesh.dr - 0.5).clamp(0.0, last as f64);
        for (shell, share) in [(place as usize, 1.0 - place.fract()), (place as usize + 1, place.fract())] {
            if share > 0.0 {
                *weights.entry(shell).or_insert(0.0) += share / RING_ANGLES as f64;
            }
        }
    }
    weights.into_iter().collect()
}

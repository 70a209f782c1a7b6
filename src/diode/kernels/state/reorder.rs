//! Between the order of a file, [shell][z][kr][kz], and that of memory.
//!
//! A tile is one stretch of both, so this is a transposition of each tile. A few rows at a time are transposed and change
//! their basis in the first cache, while the next tile's stretch of the file is fetched.

use std::ops::Range;

use pulp::Simd;
use wigner_integrators::Vector;

use super::bessel::Bessel;
use super::layout::Layout;
use super::mixing::Mixing;
use super::tiles::TileWriter;
use crate::diode::kernels::simd::{Ahead, Isa, Shared, cells, cells_mut, dispatch, for_each_run};

/// The transposition goes in squares of this side.
const SIDE: usize = 4;
type Square = [[f64; SIDE]; SIDE];
/// So many kz make a cache line of a file.
const RUN: usize = 8;

impl Layout {
    /// Writes every value of a state, its padding too. Each row goes through the `mixing`, if there is one.
    pub fn import(&self, values: &[f64], mixing: Option<&Mixing>, state: &mut [f64]) {
        self.for_each_tile(state, &|place, scratch, tile| {
            let values = &values[self.in_file(place)];
            for (kz, rows) in self.runs() {
                let (rows, ahead) = (&mut tile[rows.clone()], Ahead::at(values, values.len() + rows.start));
                let Some(mixing) = mixing.filter(|_| self.pairs > 1) else {
                    ahead.fetch(0, rows.len());
                    self.transpose::<true>(kz, values, rows);
                    continue;
                };
                let unmixed = &mut scratch[..rows.len()];
                self.transpose::<true>(kz, values, unmixed);
                self.mix(mixing, unmixed, rows, ahead);
            }
        });
    }

    /// Writes a state's values in the order of a file. Each row goes through the `mixing`, if there is one.
    pub fn export(&self, state: &[f64], mixing: Option<&Mixing>, values: &mut [f64]) {
        self.for_each_in_file(values, &|(shell, block), scratch, values| {
            self.export_tile(self.tile(state, shell, block), mixing, scratch, values);
        });
    }

    /// The same for the state that `write` would make. Each tile is exported while it is in cache.
    pub(in crate::diode::kernels) fn export_as_written(
        &self,
        write: TileWriter,
        mixing: Option<&Mixing>,
        values: &mut [f64],
    ) {
        self.for_each_in_file(values, &|place, scratch, values| {
            let (tile, scratch) = scratch.split_at_mut(self.tile_len());
            write(place, scratch, tile);
            self.export_tile(tile, mixing, scratch, values);
        });
    }

    /// Calls `write` on each tile's stretch of a file, in parallel.
    fn for_each_in_file(&self, values: &mut [f64], write: TileWriter) {
        let values = Shared::new(values);
        for_each_run(0..self.nr * self.blocks, self.threads(), &|tiles| {
            self.with_scratch(|scratch| {
                for place in tiles.map(|tile| (tile / self.blocks, tile % self.blocks)) {
                    // SAFETY: the stretches of the tiles do not overlap, and each is taken once.
                    write(place, scratch, unsafe { values.part(self.in_file(place)) });
                }
            });
        });
    }

    fn export_tile(&self, tile: &[f64], mixing: Option<&Mixing>, scratch: &mut [f64], values: &mut [f64]) {
        for (kz, rows) in self.runs() {
            let (rows, ahead) = (&tile[rows.clone()], Ahead::at(values, values.len() + rows.start));
            let Some(mixing) = mixing.filter(|_| self.pairs > 1) else {
                ahead.fetch(0, rows.len());
                self.transpose::<false>(kz, rows, values);
                continue;
            };
            let mixed = &mut scratch[..rows.len()];
            self.mix(mixing, rows, mixed, ahead);
            self.transpose::<false>(kz, mixed, values);
        }
    }

    /// The kz that are taken together, each with their place in a tile.
    fn runs(&self) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        let (nkz, row_len, len) = (self.nkz, self.row_len(), RUN * 4usize.div_ceil(self.pairs));
        let runs = (0..nkz).step_by(len).map(move |first| first..nkz.min(first + len));
        runs.map(move |kz| (kz.clone(), kz.start * row_len..kz.end * row_len))
    }

    /// The stretch of a file that a tile holds. The last tile of a shell may have fewer z cells than lanes.
    fn in_file(&self, (shell, block): (usize, usize)) -> Range<usize> {
        let start = |block: usize| (shell * self.nz + self.nz.min(block * self.lanes)) * self.nkr * self.nkz;
        start(block)..start(block + 1)
    }

    /// The state whose value at [shell, z, kr, kz] is given, for the shells of the whole device.
    pub fn state_from(&self, basis: &Bessel, value: impl Fn([usize; 4]) -> f64) -> Vector {
        let (mut state, mut unmixed) = (Vector::zeros(self.state_len()), Vector::zeros(self.tile_len()));
        for (index, tile) in state.chunks_exact_mut(self.tile_len()).enumerate() {
            let (shell, first) = (self.first_shell + index / self.blocks, index % self.blocks * self.lanes);
            unmixed.fill(0.0);
            for (lane, l) in (0..self.lanes.min(self.nz - first)).flat_map(|i| (0..self.nkr).map(move |l| (i, l))) {
                let run = unmixed[self.position([0, lane, l, 0])..].iter_mut().step_by(self.row_len());
                run.enumerate().for_each(|(j, slot)| *slot = value([shell, first + lane, l, j]));
            }
            self.mix(&basis.to_rings, &unmixed, tile, Ahead::NONE);
        }
        state
    }

    fn mix(&self, mixing: &Mixing, input: &[f64], output: &mut [f64], ahead: Ahead) {
        #[inline(always)]
        fn on<S: Simd>(simd: S, mixing: &Mixing, input: &[f64], output: &mut [f64], ahead: Ahead) {
            mixing.apply(simd, cells::<S>(input), cells_mut::<S>(output), ahead);
        }
        dispatch!(change_of_basis, self.isa, |simd| on(simd, mixing, input, output, ahead));
    }

    /// Copies these kz between a tile's stretch of a file and its rows for them. The rows' padding becomes zero.
    fn transpose<const TO_ROWS: bool>(&self, kz: Range<usize>, from: &[f64], to: &mut [f64]) {
        dispatch!(transposition, self.isa, |_simd| self.transpose_with_simd::<TO_ROWS>(kz, from, to));
    }

    #[inline(always)]
    fn transpose_with_simd<const TO_ROWS: bool>(&self, kz: Range<usize>, from: &[f64], to: &mut [f64]) {
        let Self { nkr, nkz, lanes, isa, .. } = *self;
        let (row, cell) = (self.row_len(), nkr * nkz);
        let (file_len, rows_len) = if TO_ROWS { (from.len(), to.len()) } else { (to.len(), from.len()) };
        let cells = file_len / cell;
        assert!(cells <= lanes && kz.end <= nkz && rows_len == kz.len() * row);
        if TO_ROWS && cells < lanes {
            to.fill(0.0);
        }
        // Where the value of a lane, a kr and a row is read and where it is written.
        let places = |lane: usize, l: usize, j: usize| {
            let (in_file, in_rows) = (lane * cell + l * nkz + kz.start + j, j * row + self.slot(l) * lanes + lane);
            if TO_ROWS { (in_file, in_rows) } else { (in_rows, in_file) }
        };
        let squares = if cells.is_multiple_of(SIDE) { kz.len() / SIDE } else { 0 };
        // The distances between the lines of a square, where it is read and where it is written.
        let (read, written) = if TO_ROWS { (cell, row) } else { (row, cell) };
        for lane in 0..cells / SIDE {
            for l in 0..nkr {
                let (mut source, mut target) = places(SIDE * lane, l, 0);
                for _ in 0..squares {
                    // SAFETY: the square lies within the cells and the rows, whose lengths were checked above.
                    unsafe {
                        let mut square = Square::default();
                        for (k, line) in square.iter_mut().enumerate() {
                            *line = from.as_ptr().add(source + k * read).cast::<[f64; SIDE]>().read();
                        }
                        for (k, line) in transposed(isa, square).into_iter().enumerate() {
                            to.as_mut_ptr().add(target + k * written).cast::<[f64; SIDE]>().write(line);
                        }
                    }
                    let (along_read, along_written) = if TO_ROWS { (1, row) } else { (row, 1) };
                    (source, target) = (source + SIDE * along_read, target + SIDE * along_written);
                }
            }
        }
        for j in SIDE * squares..kz.len() {
            for l in 0..nkr {
                for lane in 0..cells {
                    let (source, target) = places(lane, l, j);
                    to[target] = from[source];
                }
            }
        }
    }
}

#[inline(always)]
fn transposed(isa: Isa, square: Square) -> Square {
    match isa {
        #[cfg(target_arch = "x86_64")]
        Isa::Avx512(simd) => by_shuffles(*simd, square),
        #[cfg(target_arch = "x86_64")]
        Isa::Avx2(simd) => by_shuffles(simd, square),
        _ => {
            let [a, b, c, d] = square;
            [[a[0], b[0], c[0], d[0]], [a[1], b[1], c[1], d[1]], [a[2], b[2], c[2], d[2]], [a[3], b[3], c[3], d[3]]]
        }
    }
}

/// The compiler would move the values one by one.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn by_shuffles(pulp::x86::V3 { avx, .. }: pulp::x86::V3, square: Square) -> Square {
    let [a, b, c, d]: [std::arch::x86_64::__m256d; SIDE] = bytemuck::cast(square);
    let even = [avx._mm256_unpacklo_pd(a, b), avx._mm256_unpacklo_pd(c, d)];
    let odd = [avx._mm256_unpackhi_pd(a, b), avx._mm256_unpackhi_pd(c, d)];
    bytemuck::cast([
        avx._mm256_permute2f128_pd::<0x20>(even[0], even[1]),
        avx._mm256_permute2f128_pd::<0x20>(odd[0], odd[1]),
        avx._mm256_permute2f128_pd::<0x31>(even[0], even[1]),
        avx._mm256_permute2f128_pd::<0x31>(odd[0], odd[1]),
    ])
}

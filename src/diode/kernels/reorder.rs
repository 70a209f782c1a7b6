//! Between the order of a file, [shell][z][kr][kz], and that of memory.
//!
//! A tile is one stretch of both, so this is a transposition of each tile. It writes in sequence, and reads what it
//! fetched during the tile before.

use wigner_integrators::internal::for_each_piece;

use super::layout::Layout;
use super::simd::{Ahead, Isa, dispatch};

/// The transposition goes in squares of this side.
const SIDE: usize = 4;
type Square = [[f64; SIDE]; SIDE];

impl Layout {
    /// Writes every value of a state, its padding too.
    pub fn import(&self, values: &[f64], state: &mut [f64]) {
        for_each_piece(state, self.shell_len(), self.threads(), &|offset, piece| {
            let shells = values.chunks_exact(self.file_shell_len()).skip(offset / self.shell_len());
            for (values, shell) in shells.zip(piece.chunks_exact_mut(self.shell_len())) {
                for (values, tile) in values.chunks(self.tile_len()).zip(shell.chunks_exact_mut(self.tile_len())) {
                    if values.len() < tile.len() {
                        tile.fill(0.0);
                    }
                    dispatch!(import, self.isa, |_simd| self.transpose::<true>(values, tile));
                }
            }
        });
    }

    /// Writes a state's values in the order of a file.
    pub fn export(&self, state: &[f64], values: &mut [f64]) {
        for_each_piece(values, self.file_shell_len(), self.threads(), &|offset, piece| {
            let shells = state.chunks_exact(self.shell_len()).skip(offset / self.file_shell_len());
            for (shell, values) in shells.zip(piece.chunks_exact_mut(self.file_shell_len())) {
                for (tile, values) in shell.chunks_exact(self.tile_len()).zip(values.chunks_mut(self.tile_len())) {
                    dispatch!(export, self.isa, |_simd| self.transpose::<false>(tile, values));
                }
            }
        });
    }

    fn file_shell_len(&self) -> usize {
        self.nz * self.nkr * self.nkz
    }

    #[inline(always)]
    fn transpose<const TO_TILE: bool>(&self, from: &[f64], to: &mut [f64]) {
        let Self { nkr, nkz, .. } = *self;
        let (row, cell) = (self.row_len(), nkr * nkz);
        // The last tile of a shell may have fewer z cells than lanes.
        let cells = from.len().min(to.len()) / cell;
        let squares = if cells.is_multiple_of(SIDE) { nkz / SIDE } else { 0 };
        // The distances between the lines of a square, where it is read and where it is written.
        let (read, written) = if TO_TILE { (cell, row) } else { (row, cell) };
        let (mut ahead, (outer, inner)) =
            (Ahead::new([from; 3]).skip(from.len()), if TO_TILE { (squares, nkr) } else { (nkr, squares) });
        for a in 0..outer {
            for b in 0..inner {
                let (j, l) = if TO_TILE { (SIDE * a, b) } else { (SIDE * b, a) };
                for lane in 0..cells / SIDE {
                    let (source, target) = self.places::<TO_TILE>(SIDE * lane, l, j);
                    let mut square = Square::default();
                    for (k, line) in square.iter_mut().enumerate() {
                        line.copy_from_slice(&from[source + k * read..][..SIDE]);
                    }
                    for (k, line) in transposed(self.isa, square).iter().enumerate() {
                        to[target + k * written..][..SIDE].copy_from_slice(line);
                    }
                    ahead = ahead.fetch_lines(SIDE * SIDE);
                }
            }
        }
        for j in SIDE * squares..nkz {
            for l in 0..nkr {
                for lane in 0..cells {
                    let (source, target) = self.places::<TO_TILE>(lane, l, j);
                    to[target] = from[source];
                }
            }
        }
    }

    /// Where a value of a tile is read, and where it is written.
    #[inline(always)]
    fn places<const TO_TILE: bool>(&self, lane: usize, l: usize, j: usize) -> (usize, usize) {
        let in_file = (lane * self.nkr + l) * self.nkz + j;
        let in_tile = j * self.row_len() + (2 * self.pair_of(l) + usize::from(l >= self.pairs)) * self.lanes + lane;
        if TO_TILE { (in_file, in_tile) } else { (in_tile, in_file) }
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

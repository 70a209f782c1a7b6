//! A dense matrix over the rings or over |kr|, applied to each row of a tile.

use pulp::Simd;

use crate::diode::kernels::simd::{Ahead, Cell, Pair, kernel, unrolled};

#[derive(Clone)]
pub struct Mixing {
    count: usize,
    /// As [from][to].
    entries: Vec<f64>,
}

/// What becomes of products while they are in registers.
pub trait Sink<S: Simd> {
    /// Takes the N cells from `at` on, of which every `PER_ROW` are the outputs of a row from `first` on.
    fn take<const N: usize, const PER_ROW: usize>(&mut self, at: usize, first: usize, products: [Pair<S>; N]);
}

impl<S: Simd> Sink<S> for &mut [Cell<S>] {
    #[inline(always)]
    fn take<const N: usize, const PER_ROW: usize>(&mut self, at: usize, _: usize, products: [Pair<S>; N]) {
        let out = &mut self[at..at + N];
        unrolled!(k < N, out[k] = products[k].cell());
    }
}

impl Mixing {
    pub fn new(count: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self { count, entries: (0..count * count).map(|index| entry(index / count, index % count)).collect() }
    }

    /// The weight of the input `from` in the output `to`.
    pub fn entry(&self, from: usize, to: usize) -> f64 {
        self.entries[from * self.count + to]
    }

    pub fn times(&self, factor: f64) -> Self {
        Self::new(self.count, |from, to| factor * self.entry(from, to))
    }

    /// The product with each row of a plain table.
    pub fn of_rows(&self, rows: &[f64]) -> Vec<f64> {
        let output = |row: &[f64], to| row.iter().enumerate().map(|(from, x)| self.entry(from, to) * x).sum();
        rows.chunks_exact(self.count).flat_map(|row| (0..self.count).map(move |to| output(row, to))).collect()
    }

    /// Hands the product with each row of `input` to the `sink`. Meanwhile it fetches as many values `ahead`.
    #[inline(always)]
    pub(in crate::diode::kernels) fn apply<S: Simd>(
        &self,
        simd: S,
        input: &[Cell<S>],
        sink: impl Sink<S>,
        ahead: Ahead,
    ) {
        // The usual counts are spelled out, so that their loops are unrolled.
        kernel!(
            ring_product,
            simd,
            match self.count {
                1 => self.short_rows::<S, 1>(simd, input, sink, ahead),
                2 => self.short_rows::<S, 2>(simd, input, sink, ahead),
                4 => self.short_rows::<S, 4>(simd, input, sink, ahead),
                8 => self.products(simd, 8, input, sink, ahead),
                count => self.products(simd, count, input, sink, ahead),
            }
        );
    }

    /// Rows of `COUNT` cells go four cells at a time.
    #[inline(always)]
    fn short_rows<S: Simd, const COUNT: usize>(
        &self,
        simd: S,
        input: &[Cell<S>],
        mut sink: impl Sink<S>,
        ahead: Ahead,
    ) {
        let (fours, rest) = input.as_chunks::<4>();
        for (index, rows) in fours.iter().enumerate() {
            ahead.fetch(index * 8 * S::F64_LANES, 8 * S::F64_LANES);
            let mut sums = [Pair::splat(simd, 0.0); 4];
            self.add_to_rows::<S, 4, COUNT>(rows, &mut sums);
            sink.take::<4, COUNT>(4 * index, 0, sums);
        }
        for (index, row) in rest.chunks_exact(COUNT).enumerate() {
            sink.take::<COUNT, COUNT>(4 * fours.len() + COUNT * index, 0, self.outputs(simd, row, 0));
        }
    }

    #[inline(always)]
    fn products<S: Simd>(&self, simd: S, count: usize, input: &[Cell<S>], mut sink: impl Sink<S>, ahead: Ahead) {
        for (row, input) in input.chunks_exact(count).enumerate() {
            let (start, mut to) = (row * count, 0);
            ahead.fetch(start * 2 * S::F64_LANES, count * 2 * S::F64_LANES);
            while to + 4 <= count {
                sink.take::<4, 4>(start + to, to, self.outputs::<S, 4>(simd, input, to));
                to += 4;
            }
            if to + 2 <= count {
                sink.take::<2, 2>(start + to, to, self.outputs::<S, 2>(simd, input, to));
                to += 2;
            }
            if to < count {
                sink.take::<1, 1>(start + to, to, self.outputs::<S, 1>(simd, input, to));
            }
        }
    }

    #[inline(always)]
    fn outputs<S: Simd, const N: usize>(&self, simd: S, row: &[Cell<S>], first: usize) -> [Pair<S>; N] {
        let mut sums = [Pair::splat(simd, 0.0); N];
        self.add_to_outputs(row, first, &mut sums);
        sums
    }

    /// Adds the product with one row to its N outputs from `first` on.
    #[inline(always)]
    pub(in crate::diode::kernels) fn add_to_outputs<S: Simd, const N: usize>(
        &self,
        row: &[Cell<S>],
        first: usize,
        sums: &mut [Pair<S>; N],
    ) {
        assert!(row.len() == self.count && first + N <= row.len());
        for (from, value) in row.iter().enumerate() {
            // SAFETY: the matrix is square, its side is the row's length, and the outputs end within that.
            let weights = unsafe { self.entries.get_unchecked(from * row.len() + first..).get_unchecked(..N) };
            unrolled!(k < N, sums[k] = sums[k].plus(weights[k], Pair::new(sums[k].simd, *value)));
        }
    }

    /// Adds the products with N cells that are whole rows of `COUNT` each.
    #[inline(always)]
    pub(in crate::diode::kernels) fn add_to_rows<S: Simd, const N: usize, const COUNT: usize>(
        &self,
        rows: &[Cell<S>; N],
        sums: &mut [Pair<S>; N],
    ) {
        let entries = &self.entries[..COUNT * COUNT];
        for from in 0..COUNT {
            unrolled!(k < N, {
                let value = Pair::new(sums[k].simd, rows[k / COUNT * COUNT + from]);
                sums[k] = sums[k].plus(entries[from * COUNT + k % COUNT], value);
            });
        }
    }
}

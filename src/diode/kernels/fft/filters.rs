//! The passes of the transform.

use std::f64::consts::TAU;

use pulp::Simd;

use super::butterflies::{self, Middle, Ports};
use super::multipliers::{Multiplier, Reach};
use crate::diode::kernels::simd::{Ahead, Cell, Pair, kernel};

pub struct Fft {
    outer: Vec<Pass>,
    inner_radix: usize,
    /// The signed index at each position of a transformed row, from 1 − Nkz/2 to Nkz/2.
    pub indices: Vec<isize>,
}

struct Pass {
    radix: usize,
    stride: usize,
    /// As [offset in the stride][output].
    twiddles: Vec<[f64; 2]>,
    /// The radix's own roots of unity.
    roots: Vec<[f64; 2]>,
}

impl Fft {
    pub fn new(len: usize) -> Self {
        let divides = |whole: usize| move |radix: &usize| whole.is_multiple_of(*radix);
        let inner_radix = [12, 8, 6, 4].into_iter().find(divides(len)).unwrap_or(2);
        let root = |k: usize, n: usize| {
            let (sin, cos) = (-TAU * (k % n) as f64 / n as f64).sin_cos();
            [cos, sin]
        };
        let mut outer = Vec::new();
        let mut span = len;
        while span > inner_radix {
            let rest = span / inner_radix;
            let radix = [8, 6, 4, 2].into_iter().chain(3..).find(divides(rest)).unwrap_or(rest);
            let stride = span / radix;
            let twiddles = (0..stride).flat_map(|k| (0..radix).map(move |m| root(k * m, span))).collect();
            outer.push(Pass { radix, stride, twiddles, roots: (0..radix).map(|m| root(m, radix)).collect() });
            span = stride;
        }
        let index = |position: usize| {
            let digits = outer.iter().rev();
            let k = digits.fold(position % inner_radix, |k, pass| k * pass.radix + position / pass.stride % pass.radix);
            if 2 * k <= len { k as isize } else { k as isize - len as isize }
        };
        Self { indices: (0..len).map(index).collect(), outer, inner_radix }
    }

    /// Transforms each ring of the tile and applies the multiplier, which is told its `reaches` at each position. With
    /// `BACK` it also transforms back, without dividing by the length.
    #[inline(always)]
    pub fn filter<S: Simd, const BACK: bool>(
        &self,
        simd: S,
        Cells { cells, mut source, spare, ahead: [middle, mut last] }: Cells<S>,
        reaches: &[Reach],
        multiplier: impl Multiplier<S>,
    ) {
        let rings = cells.len() / self.indices.len();
        for pass in &self.outer {
            pass.run::<S, false>(simd, source.take(), (cells, rings), spare, Ahead::NONE);
        }
        if let Some(source) = source {
            cells.copy_from_slice(source);
        }
        match self.inner_radix {
            2 => innermost::<S, 2, BACK>(simd, (cells, rings), reaches, multiplier, middle),
            4 => innermost::<S, 4, BACK>(simd, (cells, rings), reaches, multiplier, middle),
            6 => innermost::<S, 6, BACK>(simd, (cells, rings), reaches, multiplier, middle),
            8 => innermost::<S, 8, BACK>(simd, (cells, rings), reaches, multiplier, middle),
            _ => innermost::<S, 12, BACK>(simd, (cells, rings), reaches, multiplier, middle),
        }
        if BACK {
            for pass in self.outer.iter().rev() {
                pass.run::<S, true>(simd, None, (cells, rings), spare, std::mem::replace(&mut last, Ahead::NONE));
            }
        }
    }
}

/// The cells of a tile, as [kz][ring].
pub struct Cells<'a, S: Simd> {
    pub cells: &'a mut [Cell<S>],
    /// Where their values are, if not yet in `cells`.
    pub source: Option<&'a [Cell<S>]>,
    /// Work space of one cell for each kz.
    pub spare: &'a mut [Cell<S>],
    /// The tiles that the multiplier's pass and the way back fetch meanwhile.
    pub ahead: [Ahead; 2],
}

#[inline(always)]
fn innermost<S: Simd, const R: usize, const BACK: bool>(
    simd: S,
    (cells, rings): (&mut [Cell<S>], usize),
    reaches: &[Reach],
    multiplier: impl Multiplier<S>,
    ahead: Ahead,
) {
    kernel!(
        fourier_middle,
        simd,
        match rings {
            1 => multiply::<S, R, BACK>(simd, (cells, 1), reaches, multiplier, ahead),
            _ => multiply::<S, R, BACK>(simd, (cells, rings), reaches, multiplier, ahead),
        }
    );
}

#[inline(always)]
fn multiply<S: Simd, const R: usize, const BACK: bool>(
    simd: S,
    (cells, rings): (&mut [Cell<S>], usize),
    reaches: &[Reach],
    multiplier: impl Multiplier<S>,
    ahead: Ahead,
) {
    let (group_len, values) = (R * rings, 2 * R * S::F64_LANES);
    for (index, (cells, reaches)) in cells.chunks_exact_mut(group_len).zip(reaches.as_chunks::<R>().0).enumerate() {
        for ring in 0..rings {
            ahead.fetch((index * rings + ring) * values, values);
            let middle = Multiplied { multiplier: multiplier.on_ring(ring), first: index * R, reaches };
            // There are R rows from this ring's first cell on.
            let (start, step) = (cells.as_mut_ptr().wrapping_add(ring), rings);
            if BACK {
                butterflies::filter::<S, R>(&mut Group::<S, true> { simd, start, step }, &middle);
            } else {
                let mut group = Group::<S, false> { simd, start, step };
                butterflies::transform::<S, R>(&mut group);
                for m in 0..R {
                    group.put(m, middle.apply(m, group.get(m)).swapped());
                }
            }
        }
    }
}

/// One ring's cells in neighbouring rows, whose parts are swapped on the way out with `SWAP`.
struct Group<S: Simd, const SWAP: bool> {
    simd: S,
    start: *mut Cell<S>,
    step: usize,
}

impl<S: Simd, const SWAP: bool> Ports<S> for Group<S, SWAP> {
    #[inline(always)]
    fn get(&self, index: usize) -> Pair<S> {
        // SAFETY: there is a cell at each step of the butterfly.
        Pair::new(self.simd, unsafe { *self.start.add(index * self.step) })
    }

    #[inline(always)]
    fn put(&mut self, index: usize, value: Pair<S>) {
        // SAFETY: as above.
        unsafe { *self.start.add(index * self.step) = swapped_if::<S, SWAP>(value).cell() };
    }
}

/// A multiplier on one group. It swaps the parts, so that the next transform is the backward one.
struct Multiplied<'a, M> {
    multiplier: M,
    first: usize,
    reaches: &'a [Reach],
}

impl<S: Simd, M: Multiplier<S>> Middle<S> for Multiplied<'_, M> {
    #[inline(always)]
    fn apply(&self, index: usize, coefficient: Pair<S>) -> Pair<S> {
        self.multiplier.apply(self.first + index, self.reaches[index], coefficient).swapped()
    }
}

/// Cells a stride apart, with their twiddles: after the butterfly on the way in, and before it on the way back.
struct Strided<'a, S: Simd, const BACK: bool> {
    simd: S,
    from: *const Cell<S>,
    to: *mut Cell<S>,
    stride: usize,
    twiddles: &'a [[f64; 2]],
}

impl<S: Simd, const BACK: bool> Ports<S> for Strided<'_, S, BACK> {
    #[inline(always)]
    fn get(&self, m: usize) -> Pair<S> {
        let twiddle = self.twiddles[m];
        // SAFETY: both pointers have a cell at each stride that has a twiddle.
        let value = swapped_if::<S, BACK>(Pair::new(self.simd, unsafe { *self.from.add(m * self.stride) }));
        if BACK && m > 0 { turned(value, twiddle) } else { value }
    }

    #[inline(always)]
    fn put(&mut self, m: usize, value: Pair<S>) {
        let twiddle = self.twiddles[m];
        let value = swapped_if::<S, BACK>(if !BACK && m > 0 { turned(value, twiddle) } else { value });
        // SAFETY: as above.
        unsafe { *self.to.add(m * self.stride) = value.cell() };
    }
}

impl Pass {
    #[inline(always)]
    fn run<S: Simd, const BACK: bool>(
        &self,
        simd: S,
        source: Option<&[Cell<S>]>,
        (cells, rings): (&mut [Cell<S>], usize),
        spare: &mut [Cell<S>],
        ahead: Ahead,
    ) {
        kernel!(
            fourier_pass,
            simd,
            match self.radix {
                2 => self.small::<S, 2, BACK>(simd, source, (cells, rings), ahead),
                3 => self.small::<S, 3, BACK>(simd, source, (cells, rings), ahead),
                4 => self.small::<S, 4, BACK>(simd, source, (cells, rings), ahead),
                6 => self.small::<S, 6, BACK>(simd, source, (cells, rings), ahead),
                8 => self.small::<S, 8, BACK>(simd, source, (cells, rings), ahead),
                _ => {
                    source.inspect(|source| cells.copy_from_slice(source));
                    self.odd::<S, BACK>(simd, (cells, rings), spare);
                }
            }
        );
    }

    #[inline(always)]
    fn small<S: Simd, const R: usize, const BACK: bool>(
        &self,
        simd: S,
        source: Option<&[Cell<S>]>,
        (cells, rings): (&mut [Cell<S>], usize),
        ahead: Ahead,
    ) {
        let (stride, len, to, values) = (self.stride * rings, cells.len(), cells.as_mut_ptr(), 2 * S::F64_LANES);
        let from = source.map_or(to.cast_const(), |source| source[..len].as_ptr());
        let (twiddles, mut span) = (&self.twiddles.as_chunks::<R>().0[..self.stride], 0);
        while span + R * stride <= len {
            let (mut k, mut ring) = (0, 0);
            for cell in 0..stride {
                ahead.fetch((span + cell * R) * values, R * values);
                // The cell lies in the first stride, so the span has one for each of the R twiddles.
                let (from, to) = (from.wrapping_add(span + cell), to.wrapping_add(span + cell));
                let twiddles = &twiddles[k];
                butterflies::transform::<S, R>(&mut Strided::<S, BACK> { simd, from, to, stride, twiddles });
                (k, ring) = if ring + 1 == rings { (k + 1, 0) } else { (k, ring + 1) };
            }
            span += R * stride;
        }
    }

    /// Any odd radix, by the sums and differences of mirrored inputs.
    #[inline(always)]
    fn odd<S: Simd, const BACK: bool>(&self, simd: S, (row, rings): (&mut [Cell<S>], usize), spare: &mut [Cell<S>]) {
        let (radix, stride) = (self.radix, self.stride * rings);
        for span in row.chunks_exact_mut(radix * stride) {
            for k in 0..stride {
                let twiddles = &self.twiddles[k / rings * radix..][..radix];
                let first = swapped_if::<S, BACK>(Pair::new(simd, span[k]));
                for m in 1..=radix / 2 {
                    let mut x = [first; 2];
                    for (x, m) in x.iter_mut().zip([m, radix - m]) {
                        let value = swapped_if::<S, BACK>(Pair::new(simd, span[k + m * stride]));
                        *x = if BACK { turned(value, twiddles[m]) } else { value };
                    }
                    (spare[m], spare[radix - m]) = ((x[0] + x[1]).cell(), (x[0] - x[1]).cell());
                }
                for m in 0..=radix / 2 {
                    let (mut even, mut odd, mut angle) = (first, Pair::splat(simd, 0.0), 0);
                    for n in 1..=radix / 2 {
                        angle = if angle + m < radix { angle + m } else { angle + m - radix };
                        even = even.plus(self.roots[angle][0], Pair::new(simd, spare[n]));
                        odd = odd.plus(self.roots[angle][1], Pair::new(simd, spare[radix - n]));
                    }
                    let (minus, plus) = even.minus_plus_i(odd);
                    for (value, m) in [(minus, if m == 0 { 0 } else { radix - m }), (plus, m)] {
                        let value = if BACK { value } else { turned(value, twiddles[m]) };
                        span[k + m * stride] = swapped_if::<S, BACK>(value).cell();
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn turned<S: Simd>(x: Pair<S>, [cos, sin]: [f64; 2]) -> Pair<S> {
    (x * cos).plus_i(sin, x)
}

#[inline(always)]
fn swapped_if<S: Simd, const SWAP: bool>(x: Pair<S>) -> Pair<S> {
    if SWAP { x.swapped() } else { x }
}

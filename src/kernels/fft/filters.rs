//! The passes of the transform.

use std::f64::consts::TAU;

use pulp::Simd;

use super::butterflies;
use super::multipliers::Multiplier;
use crate::kernels::simd::{Cell, Pair, compiled_for, unrolled};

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

    /// Transforms `row` and applies the multiplier. With `BACK` it also transforms back, without dividing by the
    /// length. `spare` is work space as long as the row, and `offsets` are what the multiplier is told at each position.
    #[inline(always)]
    pub fn filter<S: Simd, const BACK: bool>(
        &self,
        simd: S,
        row: &mut [Cell<S>],
        spare: &mut [Cell<S>],
        offsets: &[isize],
        multiplier: impl Multiplier<S>,
    ) {
        for pass in &self.outer {
            pass.run::<S, false>(simd, row, spare);
        }
        match self.inner_radix {
            2 => self.innermost::<S, 2, BACK>(simd, row, offsets, multiplier),
            4 => self.innermost::<S, 4, BACK>(simd, row, offsets, multiplier),
            6 => self.innermost::<S, 6, BACK>(simd, row, offsets, multiplier),
            8 => self.innermost::<S, 8, BACK>(simd, row, offsets, multiplier),
            _ => self.innermost::<S, 12, BACK>(simd, row, offsets, multiplier),
        }
        if BACK {
            for pass in self.outer.iter().rev() {
                pass.run::<S, true>(simd, row, spare);
            }
        }
    }

    #[inline(never)]
    fn innermost<S: Simd, const R: usize, const BACK: bool>(
        &self,
        simd: S,
        row: &mut [Cell<S>],
        offsets: &[isize],
        multiplier: impl Multiplier<S>,
    ) {
        compiled_for!(simd, multiply::<S, R, BACK>(simd, row, offsets, multiplier));
    }
}

#[inline(always)]
fn multiply<S: Simd, const R: usize, const BACK: bool>(
    simd: S,
    row: &mut [Cell<S>],
    offsets: &[isize],
    multiplier: impl Multiplier<S>,
) {
    let groups = row.as_chunks_mut::<R>().0.iter_mut().zip(offsets.as_chunks::<R>().0);
    for (group, (cells, offsets)) in groups.enumerate() {
        let mut x = [Pair::splat(simd, 0.0); R];
        unrolled!(m < R, x[m] = Pair::new(simd, cells[m]));
        butterflies::transform(&mut x);
        unrolled!(m < R, x[m] = swapped_if::<S, BACK>(multiplier.apply(group * R + m, offsets[m], x[m])));
        if BACK {
            butterflies::transform(&mut x);
        }
        unrolled!(m < R, cells[m] = swapped_if::<S, BACK>(x[m]).cell());
    }
}

impl Pass {
    #[inline(never)]
    fn run<S: Simd, const BACK: bool>(&self, simd: S, row: &mut [Cell<S>], spare: &mut [Cell<S>]) {
        compiled_for!(
            simd,
            match self.radix {
                2 => self.small::<S, 2, BACK>(simd, row),
                3 => self.small::<S, 3, BACK>(simd, row),
                4 => self.small::<S, 4, BACK>(simd, row),
                6 => self.small::<S, 6, BACK>(simd, row),
                8 => self.small::<S, 8, BACK>(simd, row),
                _ => self.odd::<S, BACK>(simd, row, spare),
            }
        );
    }

    #[inline(always)]
    fn small<S: Simd, const R: usize, const BACK: bool>(&self, simd: S, row: &mut [Cell<S>]) {
        let stride = self.stride;
        let twiddles = &self.twiddles.as_chunks::<R>().0[..stride];
        for span in row.chunks_exact_mut(R * stride) {
            for (k, twiddles) in twiddles.iter().enumerate() {
                let mut x = [Pair::splat(simd, 0.0); R];
                unrolled!(m < R, {
                    // SAFETY: k < stride and m < R, and the span has R·stride cells.
                    let value = swapped_if::<S, BACK>(Pair::new(simd, unsafe { *span.get_unchecked(k + m * stride) }));
                    x[m] = if BACK && m > 0 { turned(value, twiddles[m]) } else { value };
                });
                butterflies::transform(&mut x);
                unrolled!(m < R, {
                    let value = if !BACK && m > 0 { turned(x[m], twiddles[m]) } else { x[m] };
                    // SAFETY: as above.
                    *unsafe { span.get_unchecked_mut(k + m * stride) } = swapped_if::<S, BACK>(value).cell();
                });
            }
        }
    }

    /// Any odd radix, by the sums and differences of mirrored inputs.
    #[inline(always)]
    fn odd<S: Simd, const BACK: bool>(&self, simd: S, row: &mut [Cell<S>], spare: &mut [Cell<S>]) {
        let Self { radix, stride, .. } = *self;
        for span in row.chunks_exact_mut(radix * stride) {
            for (k, twiddles) in self.twiddles.chunks_exact(radix).enumerate() {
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

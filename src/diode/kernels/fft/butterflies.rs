//! Small forward transforms, Xₖ = Σ xₙ·exp(−2πi·nk/R), held in registers.
//!
//! Each reads a value as late and writes it as early as it can, but reads all before it writes any. That spares
//! registers, of which AVX2 has only enough for eight complex values.

use std::f64::consts::FRAC_1_SQRT_2;

use pulp::Simd;

use crate::diode::kernels::simd::{Pair, unrolled};

/// Where the values of one butterfly come from and go to.
pub trait Ports<S: Simd> {
    fn get(&self, index: usize) -> Pair<S>;
    fn put(&mut self, index: usize, value: Pair<S>);
}

/// What [`filter`] does between its two transforms.
pub trait Middle<S: Simd> {
    fn apply(&self, index: usize, coefficient: Pair<S>) -> Pair<S>;
}

/// For R = 2, 3, 4, 6, 8 or 12.
#[inline(always)]
pub fn transform<S: Simd, const R: usize>(ports: &mut impl Ports<S>) {
    match R {
        2 => direct::<S, 2>(ports),
        3 => direct::<S, 3>(ports),
        4 => direct::<S, 4>(ports),
        6 => by_threes::<S, 2>(ports),
        8 => eight(ports),
        _ => by_threes::<S, 4>(ports),
    }
}

/// Transforms, applies `middle` to each coefficient and transforms again, for R = 2, 4, 6, 8 or 12.
#[inline(always)]
pub fn filter<S: Simd, const R: usize>(ports: &mut impl Ports<S>, middle: &impl Middle<S>) {
    match R {
        6 => filter_by_threes::<S, 2>(ports, middle),
        12 => filter_by_threes::<S, 4>(ports, middle),
        _ => {
            let mut held = Held { values: [ports.get(0); R] };
            unrolled!(m < R, held.values[m] = ports.get(m));
            transform::<S, R>(&mut held);
            unrolled!(m < R, held.values[m] = middle.apply(m, held.values[m]));
            transform::<S, R>(&mut held);
            unrolled!(m < R, ports.put(m, held.values[m]));
        }
    }
}

struct Held<S: Simd, const R: usize> {
    values: [Pair<S>; R],
}

impl<S: Simd, const R: usize> Ports<S> for Held<S, R> {
    #[inline(always)]
    fn get(&self, index: usize) -> Pair<S> {
        self.values[index]
    }

    #[inline(always)]
    fn put(&mut self, index: usize, value: Pair<S>) {
        self.values[index] = value;
    }
}

#[inline(always)]
fn direct<S: Simd, const R: usize>(ports: &mut impl Ports<S>) {
    let values = gathered::<S, R>(ports, [0, 1, R]);
    unrolled!(k < R, ports.put(k, values[k]));
}

/// The transform of the R values from `first` on, `stride` apart in a circle of `len`.
#[inline(always)]
fn gathered<S: Simd, const R: usize>(ports: &impl Ports<S>, [first, stride, len]: [usize; 3]) -> [Pair<S>; R] {
    let mut values = [ports.get(first); R];
    unrolled!(n < R, values[n] = ports.get((first + n * stride) % len));
    small(values)
}

/// [`gathered`] for every second of eight values. It is finished before the others are read, which spares registers.
#[inline(always)]
fn every_second<S: Simd>(ports: &impl Ports<S>, first: usize) -> [Pair<S>; 4] {
    let (even, even_difference) = sum_and_difference(ports.get(first), ports.get(first + 4));
    let (odd, odd_difference) = sum_and_difference(ports.get(first + 2), ports.get(first + 6));
    let ((sum, difference), (minus, plus)) =
        (sum_and_difference(even, odd), even_difference.minus_plus_i(odd_difference));
    [sum, minus.computed_here(), difference, plus.computed_here()]
}

#[inline(always)]
fn sum_and_difference<S: Simd>(a: Pair<S>, b: Pair<S>) -> (Pair<S>, Pair<S>) {
    ((a + b).computed_here(), (a - b).computed_here())
}

/// 3 and P are coprime, so Good's index map spares 3·P values all twiddles. This is the index of a coefficient.
const fn by_goods_map<const P: usize>(of_p: usize, of_three: usize) -> usize {
    (if P == 2 { 3 } else { 9 } * of_p + 4 * of_three) % (3 * P)
}

#[inline(always)]
fn thirds<S: Simd, const P: usize>(ports: &impl Ports<S>) -> [[Pair<S>; P]; 3] {
    [gathered(ports, [0, 3, 3 * P]), gathered(ports, [P, 3, 3 * P]), gathered(ports, [2 * P, 3, 3 * P])]
}

#[inline(always)]
fn by_threes<S: Simd, const P: usize>(ports: &mut impl Ports<S>) {
    let [a, b, c] = thirds::<S, P>(ports);
    unrolled!(k < P, {
        let values = small([a[k], b[k], c[k]]);
        unrolled!(m < 3, ports.put(by_goods_map::<P>(k, m), values[m]));
    });
}

/// The way out is the transpose of the way in, so each three coefficients go back at once.
#[inline(always)]
fn filter_by_threes<S: Simd, const P: usize>(ports: &mut impl Ports<S>, middle: &impl Middle<S>) {
    let mut rows = thirds::<S, P>(ports);
    unrolled!(k < P, {
        let mut values = small([rows[0][k], rows[1][k], rows[2][k]]);
        unrolled!(m < 3, values[m] = middle.apply(by_goods_map::<P>(k, m), values[m]));
        [rows[0][k], rows[1][k], rows[2][k]] = small(values);
    });
    unrolled!(m < 3, {
        let values = small(rows[m]);
        unrolled!(k < P, ports.put((3 * k + P * m) % (3 * P), values[k]));
    });
}

#[inline(always)]
fn eight<S: Simd>(ports: &mut impl Ports<S>) {
    let (even, odd) = (every_second(ports, 0), every_second(ports, 1));
    ports.put(0, even[0] + odd[0]);
    ports.put(4, even[0] - odd[0]);
    let (second, sixth) = even[2].minus_plus_i(odd[2]);
    ports.put(2, second);
    ports.put(6, sixth);
    let first = odd[1].minus_plus_i(odd[1]).0;
    ports.put(1, even[1].plus(FRAC_1_SQRT_2, first));
    ports.put(5, even[1].minus(FRAC_1_SQRT_2, first));
    let third = odd[3].minus_plus_i(odd[3]).1;
    ports.put(3, even[3].minus(FRAC_1_SQRT_2, third));
    ports.put(7, even[3].plus(FRAC_1_SQRT_2, third));
}

/// For R = 2, 3 or 4.
#[inline(always)]
fn small<S: Simd, const R: usize>(mut values: [Pair<S>; R]) -> [Pair<S>; R] {
    const SIN_120: f64 = 0.866_025_403_784_438_6;
    match &mut values[..] {
        [a, b] => (*a, *b) = (*a + *b, *a - *b),
        [a, b, c] => {
            let (sum, difference) = (*b + *c, *b - *c);
            let centre = a.plus(-0.5, sum);
            (*a, *b, *c) = (*a + sum, centre.minus_i(SIN_120, difference), centre.plus_i(SIN_120, difference));
        }
        [a, b, c, d] => {
            let (even, odd) = (*a + *c, *b + *d);
            (*b, *d) = (*a - *c).minus_plus_i(*b - *d);
            (*a, *c) = (even + odd, even - odd);
        }
        _ => unreachable!("no butterfly of size {R}"),
    }
    values
}

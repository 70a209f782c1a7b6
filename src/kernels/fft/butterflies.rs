//! Small forward transforms, Xₖ = Σ xₙ·exp(−2πi·nk/R), held in registers.

use std::f64::consts::FRAC_1_SQRT_2;

use pulp::Simd;

use crate::kernels::simd::Pair;

/// Transforms `x` in place, for R = 2, 3, 4, 6, 8 or 12.
#[inline(always)]
pub fn transform<S: Simd, const R: usize>(x: &mut [Pair<S>; R]) {
    let x = &mut x[..];
    match R {
        2 => (x[0], x[1]) = (x[0] + x[1], x[0] - x[1]),
        3 => [x[0], x[1], x[2]] = three(x[0], x[1], x[2]),
        4 => [x[0], x[1], x[2], x[3]] = four(x[0], x[1], x[2], x[3]),
        // 6 and 12 have coprime factors, so Good's index map spares them all twiddles.
        6 => {
            let sums = three(x[0] + x[3], x[2] + x[5], x[4] + x[1]);
            let differences = three(x[0] - x[3], x[2] - x[5], x[4] - x[1]);
            ([x[0], x[4], x[2]], [x[3], x[1], x[5]]) = (sums, differences);
        }
        8 => {
            let even = four(x[0], x[2], x[4], x[6]);
            let odd = four(x[1], x[3], x[5], x[7]);
            let (first, third) = (odd[1].minus_plus_i(odd[1]).0, odd[3].minus_plus_i(odd[3]).1);
            (x[0], x[4]) = (even[0] + odd[0], even[0] - odd[0]);
            (x[1], x[5]) = (even[1].plus(FRAC_1_SQRT_2, first), even[1].plus(-FRAC_1_SQRT_2, first));
            (x[2], x[6]) = even[2].minus_plus_i(odd[2]);
            (x[3], x[7]) = (even[3].plus(-FRAC_1_SQRT_2, third), even[3].plus(FRAC_1_SQRT_2, third));
        }
        12 => {
            let a = four(x[0], x[3], x[6], x[9]);
            let b = four(x[4], x[7], x[10], x[1]);
            let c = four(x[8], x[11], x[2], x[5]);
            [x[0], x[4], x[8]] = three(a[0], b[0], c[0]);
            [x[9], x[1], x[5]] = three(a[1], b[1], c[1]);
            [x[6], x[10], x[2]] = three(a[2], b[2], c[2]);
            [x[3], x[7], x[11]] = three(a[3], b[3], c[3]);
        }
        _ => unreachable!("no butterfly of size {R}"),
    }
}

#[inline(always)]
fn three<S: Simd>(a: Pair<S>, b: Pair<S>, c: Pair<S>) -> [Pair<S>; 3] {
    const SIN_120: f64 = 0.866_025_403_784_438_6;
    let (sum, difference) = (b + c, b - c);
    let centre = a.plus(-0.5, sum);
    [a + sum, centre.plus_i(-SIN_120, difference), centre.plus_i(SIN_120, difference)]
}

#[inline(always)]
fn four<S: Simd>(a: Pair<S>, b: Pair<S>, c: Pair<S>, d: Pair<S>) -> [Pair<S>; 4] {
    let (even, odd) = (a + c, b + d);
    let (first, third) = (a - c).minus_plus_i(b - d);
    [even + odd, first, even - odd, third]
}

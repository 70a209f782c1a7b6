//! The orthogonal Bessel transform between |kr| and the ring radius ρ.

use std::f64::consts::PI;

use faer::Mat;
use pulp::Simd;

use super::simd::Ahead;
use super::simd::Pair;
use super::simd::{Cell, kernel, unrolled};

pub struct Bessel {
    /// The ring radii ρₚ.
    pub radii: Vec<f64>,
    /// Qᵀ√k, as [|kr|][ρ].
    pub(super) forward: Vec<f64>,
    /// Q/√k, as [ρ][|kr|].
    pub(super) back: Vec<f64>,
}

impl Bessel {
    /// For the positive wave numbers `k`, which are the centres of cells of this width.
    pub fn new(k: &[f64], width: f64) -> Self {
        let count = k.len();
        let radii: Vec<_> = (0..count).map(|p| zero_of_j1(p) / (2.0 * count as f64 * width)).collect();
        let basis = Mat::from_fn(count, count, |q, p| k[q].sqrt() * libm::j0(2.0 * k[q] * radii[p]));
        let orthogonal = basis.qr().compute_Q();
        let entries = || (0..count).flat_map(|from| (0..count).map(move |to| (from, to)));
        Self {
            radii,
            forward: entries().map(|(q, p)| orthogonal[(q, p)] * k[q].sqrt()).collect(),
            back: entries().map(|(p, q)| orthogonal[(q, p)] / k[q].sqrt()).collect(),
        }
    }
}

/// The p-th zero of J₁, counting the origin as the 0th: Newton's method from McMahon's estimate.
fn zero_of_j1(p: usize) -> f64 {
    if p == 0 {
        return 0.0;
    }
    let beta = (p as f64 + 0.25) * PI;
    (0..5).fold(beta - 0.375 / beta, |x, _| x - libm::j1(x) / (libm::j0(x) - libm::j1(x) / x))
}

/// Cells, and the strides between them in kz and in |kr| or ρ.
type Strided<T> = (T, [usize; 2]);

/// output[j][to] = Σ matrix[from][to]·input[j][from], where `shape` counts the j and each of the others.
/// Half as many values as it reads are fetched `ahead`.
#[inline(always)]
pub fn transform<S: Simd>(
    simd: S,
    matrix: &[f64],
    [rows, count]: [usize; 2],
    input: Strided<&[Cell<S>]>,
    output: Strided<&mut [Cell<S>]>,
    ahead: Option<Ahead>,
) {
    let last = |[along, across]: [usize; 2]| (rows - 1) * along + (count - 1) * across;
    assert!(
        rows > 0 && last(input.1) < input.0.len() && last(output.1) < output.0.len() && matrix.len() == count * count
    );
    // SAFETY: the lengths were just checked. The usual counts are spelled out, so that their loops are unrolled.
    kernel!(bessel, simd, unsafe {
        match count {
            2 => products(simd, matrix, [rows, 2], input, output, ahead),
            4 => products(simd, matrix, [rows, 4], input, output, ahead),
            8 => products(simd, matrix, [rows, 8], input, output, ahead),
            _ => products(simd, matrix, [rows, count], input, output, ahead),
        }
    });
}

/// # Safety
/// The matrix, the input and the output must cover the shape.
#[inline(always)]
unsafe fn products<S: Simd>(
    simd: S,
    matrix: &[f64],
    [rows, count]: [usize; 2],
    (input, [input_along, input_across]): Strided<&[Cell<S>]>,
    (output, [along, across]): Strided<&mut [Cell<S>]>,
    mut ahead: Option<Ahead>,
) {
    for j in 0..rows {
        if let Some(ahead) = &mut ahead {
            *ahead = ahead.fetch(count * S::F64_LANES);
        }
        let mut to = 0;
        while to < count {
            // SAFETY: every index lies within the shape, for which the caller vouches.
            to += unsafe {
                let input = (input.get_unchecked(j * input_along..), input_across);
                let output = (output.get_unchecked_mut(j * along + to * across..), across);
                let matrix = matrix.get_unchecked(to..);
                match count - to {
                    // Eight outputs need 16 accumulators, which only AVX-512 and NEON can spare.
                    8.. if S::REGISTER_COUNT >= 32 => outputs::<S, 8>(simd, matrix, count, input, output),
                    4.. => outputs::<S, 4>(simd, matrix, count, input, output),
                    2.. => outputs::<S, 2>(simd, matrix, count, input, output),
                    _ => outputs::<S, 1>(simd, matrix, count, input, output),
                }
            };
        }
    }
}

/// The first N outputs for one j, from `count` inputs. Each comes with its stride.
///
/// # Safety
/// The slices must hold so many.
#[inline(always)]
unsafe fn outputs<S: Simd, const N: usize>(
    simd: S,
    matrix: &[f64],
    count: usize,
    (input, input_stride): (&[Cell<S>], usize),
    (output, stride): (&mut [Cell<S>], usize),
) -> usize {
    // SAFETY: the caller vouches for every index.
    unsafe {
        let first = Pair::new(simd, *input.get_unchecked(0));
        let mut sums = [first; N];
        unrolled!(to < N, sums[to] = first * *matrix.get_unchecked(to));
        for from in 1..count {
            let value = Pair::new(simd, *input.get_unchecked(from * input_stride));
            unrolled!(to < N, sums[to] = sums[to].plus(*matrix.get_unchecked(from * count + to), value));
        }
        unrolled!(to < N, *output.get_unchecked_mut(to * stride) = sums[to].cell());
    }
    N
}

//! The orthogonal Bessel transform between |kr| and the ring radius ρ.

use std::f64::consts::PI;

use faer::Mat;
use pulp::Simd;

use super::simd::Ahead;
use super::simd::Pair;
use super::simd::{Cell, compiled_for, unrolled};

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
#[inline(never)]
pub fn transform<S: Simd>(
    simd: S,
    matrix: &[f64],
    shape @ [rows, count]: [usize; 2],
    input: Strided<&[Cell<S>]>,
    output: Strided<&mut [Cell<S>]>,
    ahead: Option<Ahead>,
) {
    if count == 1 {
        // The matrix is 1, up to a factor that the way back undoes.
        return output.0[..rows].copy_from_slice(&input.0[..rows]);
    }
    let last = |[along, across]: [usize; 2]| (rows - 1) * along + (count - 1) * across;
    assert!(
        rows > 0 && last(input.1) < input.0.len() && last(output.1) < output.0.len() && matrix.len() == count * count
    );
    let mut to = 0;
    while to < count {
        let (output, ahead) = ((&mut *output.0, output.1), ahead.filter(|_| to == 0));
        // SAFETY: the lengths were just checked, and each call has at least its N outputs left.
        to += compiled_for!(simd, unsafe {
            match count - to {
                // Eight outputs need 16 accumulators, which only AVX-512 and NEON can spare.
                8.. if S::REGISTER_COUNT >= 32 => outputs::<S, 8>(simd, matrix, shape, to, input, output, ahead),
                4.. => outputs::<S, 4>(simd, matrix, shape, to, input, output, ahead),
                2.. => outputs::<S, 2>(simd, matrix, shape, to, input, output, ahead),
                _ => outputs::<S, 1>(simd, matrix, shape, to, input, output, ahead),
            }
        });
    }
}

/// N outputs from `first` on, for every j.
///
/// # Safety
/// The matrix, the input and the output must cover the shape, and `first` + N must not exceed its count.
#[inline(always)]
unsafe fn outputs<S: Simd, const N: usize>(
    simd: S,
    matrix: &[f64],
    [rows, count]: [usize; 2],
    first: usize,
    (input, [input_along, input_across]): Strided<&[Cell<S>]>,
    (output, [along, across]): Strided<&mut [Cell<S>]>,
    ahead: Option<Ahead>,
) -> usize {
    for j in 0..rows {
        let mut sums = [Pair::splat(simd, 0.0); N];
        // SAFETY: every index lies within the shape, for which the caller vouches.
        unsafe {
            for from in 0..count {
                if let Some(ahead) = ahead {
                    ahead.fetch::<S>(j * count + from);
                }
                let value = Pair::new(simd, *input.get_unchecked(j * input_along + from * input_across));
                unrolled!(to < N, sums[to] = sums[to].plus(*matrix.get_unchecked(from * count + first + to), value));
            }
            unrolled!(to < N, *output.get_unchecked_mut(j * along + (first + to) * across) = sums[to].cell());
        }
    }
    N
}

//! The orthogonal Bessel transform between |kr| and the ring radius ρ.

use std::f64::consts::PI;

use faer::Mat;
use pulp::Simd;

use super::mesh::Mesh;
use super::simd::{Cell, Pair};

pub struct Bessel {
    /// The ring radii ρₚ in nm.
    pub radii: Vec<f64>,
    /// Qᵀ√k, as [|kr|][ρ].
    pub forward: Vec<f64>,
    /// Q/√k, as [ρ][|kr|].
    pub back: Vec<f64>,
}

impl Bessel {
    pub fn new(mesh: &Mesh) -> Self {
        let (k, count) = (mesh.abs_kr(), mesh.pairs);
        let radii: Vec<_> = (0..count).map(|p| zero_of_j1(p) / (2.0 * count as f64 * mesh.dkr)).collect();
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

/// output[to·output_stride] = Σ matrix[from][to]·input[from·input_stride], for `count` values on each side.
#[inline(always)]
pub fn transform<S: Simd>(
    simd: S,
    matrix: &[f64],
    count: usize,
    input: (&[Cell<S>], usize),
    (output, output_stride): (&mut [Cell<S>], usize),
) {
    // Eight outputs need 16 accumulators, which only AVX-512 and NEON can spare.
    let roomy = S::REGISTER_COUNT >= 32;
    let mut to = 0;
    while to < count {
        let (matrix, output) = (&matrix[to..], (&mut output[to * output_stride..], output_stride));
        to += match count - to {
            8.. if roomy => outputs::<S, 8>(simd, matrix, count, input, output),
            4.. => outputs::<S, 4>(simd, matrix, count, input, output),
            2.. => outputs::<S, 2>(simd, matrix, count, input, output),
            _ => outputs::<S, 1>(simd, matrix, count, input, output),
        };
    }
}

#[inline(always)]
fn outputs<S: Simd, const N: usize>(
    simd: S,
    matrix: &[f64],
    count: usize,
    (input, input_stride): (&[Cell<S>], usize),
    (output, output_stride): (&mut [Cell<S>], usize),
) -> usize {
    let mut sums = [Pair::splat(simd, 0.0); N];
    for from in 0..count {
        let value = Pair::new(simd, input[from * input_stride]);
        let entries = &matrix[from * count..][..N];
        for to in 0..N {
            sums[to] = sums[to].plus(entries[to], value);
        }
    }
    for to in 0..N {
        output[to * output_stride] = sums[to].cell();
    }
    N
}

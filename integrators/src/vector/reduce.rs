//! Sums and norms, over fixed chunks in a fixed tree.

use std::ops::Range;

use super::threads::threads_for;
use super::{local, spread};

pub(super) const CHUNK: usize = 2048;
/// Independent partial results in a chunk: enough to fill the widest vector units.
const LANES: usize = 32;

/// Σ xᵢ·yᵢ.
///
/// This is a [collective](crate::vector#under-mpi) under MPI.
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    reduce([x, y], |[x, y]| x * y, |a, b| a + b)
}

/// Sets each `out[k]` to the [`dot`] of x and `other(k)`, reading x from memory once for several of them.
///
/// This is a [collective](crate::vector#under-mpi) under MPI.
pub fn dots<'a>(x: &[f64], other: impl Fn(usize) -> &'a [f64] + Sync, out: &mut [f64]) {
    assert!((0..out.len()).all(|k| other(k).len() == x.len()), "vectors differ in length");
    let mut branch =
        |range: Range<usize>, out: &mut [f64]| dots_local(&x[range.clone()], |k| &other(k)[range.clone()], out);
    let add = |a, b| a + b;
    match spread::current() {
        Some(spread) => {
            spread.reduce(x.len(), &mut branch, &|terms| reduce_local([terms], |[term]| term, add), &add, out)
        }
        None => branch(0..x.len(), out),
    }
}

fn dots_local<'a>(x: &[f64], other: impl Fn(usize) -> &'a [f64] + Sync, out: &mut [f64]) {
    const GROUP: usize = 16;
    for (group, out) in out.chunks_mut(GROUP).enumerate() {
        let count = out.len();
        let leaf = |range: Range<usize>| {
            let mut sums = [0.0; GROUP];
            for (k, sum) in sums[..count].iter_mut().enumerate() {
                *sum = local::dot(&x[range.clone()], &other(group * GROUP + k)[range.clone()]);
            }
            sums
        };
        let add = |a: [f64; GROUP], b: [f64; GROUP]| std::array::from_fn(|k| a[k] + b[k]);
        out.copy_from_slice(&tree(0..x.len(), threads_for(x.len()), &leaf, &add)[..count]);
    }
}

/// The Euclidean norm.
///
/// This is a [collective](crate::vector#under-mpi) under MPI.
pub fn norm(x: &[f64]) -> f64 {
    reduce([x], |[x]| x * x, |a, b| a + b).sqrt()
}

/// The largest magnitude, or NaN if any value is NaN.
///
/// This is a [collective](crate::vector#under-mpi) under MPI.
pub fn max_abs(x: &[f64]) -> f64 {
    reduce([x], |[x]| x.abs(), larger)
}

/// Magnitudes sort as their bits do, with NaN on top.
#[inline(always)]
pub(super) fn larger(a: f64, b: f64) -> f64 {
    f64::from_bits(a.to_bits().max(b.to_bits()))
}

/// The root mean square of errorᵢ/(`absolute` + `relative`·max(|yᵢ|, |nextᵢ|)).
///
/// This is a [collective](crate::vector#under-mpi) under MPI.
pub fn error_norm(error: &[f64], y: &[f64], next: &[f64], relative: f64, absolute: f64) -> f64 {
    let square = |[error, y, next]: [f64; 3]| {
        let size = if y.abs() > next.abs() { y.abs() } else { next.abs() };
        (error / (absolute + relative * size)).powi(2)
    };
    (reduce([error, y, next], square, |a, b| a + b) / spread::whole_len(error.len()).max(1) as f64).sqrt()
}

/// Merges `term` of every element of the vectors, starting from zero.
pub(crate) fn reduce<const N: usize>(
    vectors: [&[f64]; N],
    term: impl Fn([f64; N]) -> f64 + Sync + Copy,
    merge: impl Fn(f64, f64) -> f64 + Sync + Copy,
) -> f64 {
    let Some(spread) = spread::current() else { return reduce_local(vectors, term, merge) };
    let mut branch = |range: Range<usize>, out: &mut [f64]| {
        out[0] = reduce_local(vectors.map(|v| &v[range.clone()]), term, merge);
    };
    let mut result = [0.0];
    let chunk = |terms: &[f64]| reduce_local([terms], |[term]| term, merge);
    spread.reduce(vectors[0].len(), &mut branch, &chunk, &merge, &mut result);
    result[0]
}

/// [`reduce`] over this process's values alone.
pub(super) fn reduce_local<const N: usize>(
    vectors: [&[f64]; N],
    term: impl Fn([f64; N]) -> f64 + Sync + Copy,
    merge: impl Fn(f64, f64) -> f64 + Sync + Copy,
) -> f64 {
    let len = vectors[0].len();
    assert!(vectors.iter().all(|v| v.len() == len), "vectors differ in length");
    let leaf = |range: Range<usize>| {
        let vectors = vectors.map(|v| &v[range.clone()]);
        if range.len() < LANES {
            return (0..range.len()).fold(0.0, |all, i| merge(all, term(vectors.map(|v| v[i]))));
        }
        super::vectorize(
            #[inline(always)]
            || chunk(vectors, term, merge),
        )
    };
    tree(0..len, threads_for(len), &leaf, &merge)
}

#[inline(always)]
#[allow(clippy::needless_range_loop)] // The index serves every vector.
fn chunk<const N: usize>(vectors: [&[f64]; N], term: impl Fn([f64; N]) -> f64, merge: impl Fn(f64, f64) -> f64) -> f64 {
    let len = vectors[0].len();
    let rows = vectors.map(|v| &v.as_chunks::<LANES>().0[..len / LANES]);
    let mut partial = [0.0; LANES];
    for row in 0..len / LANES {
        for (lane, partial) in partial.iter_mut().enumerate() {
            *partial = merge(*partial, term(std::array::from_fn(|k| rows[k][row][lane])));
        }
    }
    let tail = (len - len % LANES..len).fold(0.0, |all, i| merge(all, term(vectors.map(|v| v[i]))));
    partial.into_iter().fold(tail, merge)
}

/// The two branches below one of the tree, unless that is a chunk.
#[inline]
pub(super) fn halves(range: &Range<usize>) -> Option<[Range<usize>; 2]> {
    let middle = range.start + range.len().div_ceil(CHUNK) / 2 * CHUNK;
    (range.len() > CHUNK).then_some([range.start..middle, middle..range.end])
}

fn tree<T: Send>(
    range: Range<usize>,
    threads: usize,
    leaf: &(impl Fn(Range<usize>) -> T + Sync),
    merge: &(impl Fn(T, T) -> T + Sync),
) -> T {
    let Some([left, right]) = halves(&range) else { return leaf(range) };
    let left = || tree(left, threads.div_ceil(2), leaf, merge);
    let right = || tree(right, threads.div_ceil(2), leaf, merge);
    let (left, right) = if threads > 1 { rayon::join(left, right) } else { (left(), right()) };
    merge(left, right)
}

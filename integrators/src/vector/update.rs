//! Linear combinations.

use pulp::{Simd, WithSimd};

use super::threads::{for_each_piece, threads_for};

/// A coefficient and a vector: one term c·v of a linear combination.
pub type Term<'a> = (f64, &'a [f64]);

/// Pieces start on multiples of this, so that the same values fall in the scalar tail on any number of threads.
const ALIGNMENT: usize = 64;
/// The most terms that one loop reads.
const STREAMS: usize = 6;

/// out ← `source`.
pub fn copy(out: &mut [f64], source: &[f64]) {
    assert_eq!(out.len(), source.len(), "vectors differ in length");
    for_each_piece(out, ALIGNMENT, threads_for(source.len()), &|offset, piece| {
        piece.copy_from_slice(&source[offset..offset + piece.len()]);
    });
}

/// out ← Σ c·v.
pub fn combine(out: &mut [f64], terms: &[Term]) {
    update(out, 0.0, terms);
}

/// out ← `keep`·out + Σ c·v. With `keep` = 0 the old values are not read.
pub fn update(out: &mut [f64], keep: f64, terms: &[Term]) {
    assert!(terms.iter().all(|(_, v)| v.len() == out.len()), "vectors differ in length");
    let threads = threads_for(out.len());
    for_each_piece(out, ALIGNMENT, threads, &|offset, piece| update_piece(piece, offset, keep, terms));
}

/// [`update`] on the calling thread, for the piece of the output that starts at `offset`.
pub fn update_piece(piece: &mut [f64], offset: usize, mut keep: f64, terms: &[Term]) {
    if terms.is_empty() && keep != 1.0 {
        super::arch().dispatch(Pass { out: piece, offset, keep, terms });
    }
    for terms in terms.chunks(STREAMS) {
        super::arch().dispatch(Pass { out: piece, offset, keep, terms });
        keep = 1.0;
    }
}

struct Pass<'a> {
    out: &'a mut [f64],
    offset: usize,
    keep: f64,
    terms: &'a [Term<'a>],
}

impl WithSimd for Pass<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.terms.len() {
            0 => self.run::<S, 0>(simd),
            1 => self.run::<S, 1>(simd),
            2 => self.run::<S, 2>(simd),
            3 => self.run::<S, 3>(simd),
            4 => self.run::<S, 4>(simd),
            5 => self.run::<S, 5>(simd),
            _ => self.run::<S, STREAMS>(simd),
        }
    }
}

impl Pass<'_> {
    #[inline(always)]
    fn run<S: Simd, const N: usize>(self, simd: S) {
        let Self { out, offset, keep, terms } = self;
        let (head, tail) = S::as_mut_simd_f64s(out);
        let tail_offset = offset + head.len() * S::F64_LANES;
        let mut factors = [simd.splat_f64s(0.0); N];
        let mut sources: [&[S::f64s]; N] = [&[]; N];
        for k in 0..N {
            factors[k] = simd.splat_f64s(terms[k].0);
            sources[k] = &S::as_simd_f64s(&terms[k].1[offset..]).0[..head.len()];
        }
        let kept = simd.splat_f64s(keep);
        for (i, value) in head.iter_mut().enumerate() {
            let mut sum = if keep == 0.0 { kept } else { simd.mul_f64s(kept, *value) };
            for k in 0..N {
                sum = simd.mul_add_e_f64s(factors[k], sources[k][i], sum);
            }
            *value = sum;
        }
        for (i, value) in tail.iter_mut().enumerate() {
            let kept = if keep == 0.0 { 0.0 } else { keep * *value };
            *value = terms.iter().fold(kept, |sum, (c, v)| sum + c * v[tail_offset + i]);
        }
    }
}

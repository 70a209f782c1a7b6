//! Passes that write several vectors and take several sums at once, so that each vector leaves memory only once.
//!
//! A value's bits do not depend on where a vector is cut, since no multiplication is fused with an addition.

use std::ops::Range;

use super::reduce::{CHUNK, halves};
use super::spread;
use super::threads::threads_for;
use super::update::Term;

/// The values that one turn of a loop takes from each vector. Each has a partial sum of its own.
const LANES: usize = 8;

/// Stretches of this length are taken from the last to the first. A system goes the other way, so each starts on what the
/// other has left in cache.
const LONGEST_FORWARD: usize = 65_536;

static ONES: [f64; CHUNK] = [1.0; CHUNK];

/// Applies `rule` at every place: it changes the values of `outs`, given those of `inputs` and of Σ c·v over `terms`.
/// Gives the sums of what it returns. With any sum, this is a collective under MPI.
///
/// The compiler takes several places at once only if it can unroll every loop in the rule, as it does `0..N`. It does not
/// unroll an inclusive range or a filter in time, and the pass is then three times as slow.
pub(crate) fn pass<const M: usize, const N: usize, const S: usize>(
    outs: [&mut [f64]; M],
    inputs: [&[f64]; N],
    terms: &[Term],
    rule: impl Fn(&mut [f64; M], [f64; N], f64) -> [f64; S] + Sync + Copy,
) -> [f64; S] {
    let len = inputs.first().map_or_else(|| outs[0].len(), |input| input.len());
    assert!(inputs.iter().chain(terms.iter().map(|term| &term.1)).all(|v| v.len() == len), "vectors differ in length");
    sweep(len, outs, &|piece, outs| piece.zip(outs, inputs.map(|v| piece.of(v)), terms, rule))
}

type Work<'a, const M: usize, const S: usize> = dyn Fn(Piece, [&mut [f64]; M]) -> [f64; S] + Sync + 'a;

/// Hands `work` each piece of `outs`, which is short enough to stay in cache over several loops, and adds up the sums
/// that it returns. Each must come straight from a [`Piece::zip`]. With any sum, this is a collective under MPI.
pub(crate) fn sweep<const M: usize, const S: usize>(
    len: usize,
    mut outs: [&mut [f64]; M],
    work: &Work<M, S>,
) -> [f64; S] {
    assert!(outs.iter().all(|v| v.len() == len), "vectors differ in length");
    let Some(spread) = spread::current().filter(|_| S > 0) else {
        return descend(0..len, outs, threads_for(len), work);
    };
    let mut branch = |range: Range<usize>, sums: &mut [f64]| {
        let outs = outs.each_mut().map(|v| &mut v[range.clone()]);
        sums.copy_from_slice(&descend(range.clone(), outs, threads_for(range.len()), work));
    };
    let chunk = |terms: &[f64]| Piece { start: 0, len: terms.len() }.zip([], [terms], &[], |[], term, _| term)[0];
    let mut sums = [0.0; S];
    spread.reduce(len, &mut branch, &chunk, &|a, b| a + b, &mut sums);
    sums
}

fn descend<const M: usize, const S: usize>(
    range: Range<usize>,
    mut outs: [&mut [f64]; M],
    threads: usize,
    work: &Work<M, S>,
) -> [f64; S] {
    let Some([left, right]) = halves(&range) else { return work(Piece { start: range.start, len: range.len() }, outs) };
    let heads = outs.each_mut().map(|v| v.split_off_mut(..left.len()).expect("the vectors span the range"));
    let left = || descend(left, heads, threads.div_ceil(2), work);
    let right = || descend(right, outs, threads.div_ceil(2), work);
    let (left, right) = if threads > 1 {
        rayon::join(left, right)
    } else if range.len() > LONGEST_FORWARD {
        let right = right();
        (left(), right)
    } else {
        (left(), right())
    };
    std::array::from_fn(|k| left[k] + right[k])
}

/// A stretch of places within one chunk.
#[derive(Clone, Copy)]
pub(crate) struct Piece {
    pub start: usize,
    pub len: usize,
}

impl Piece {
    /// These places of a whole vector.
    #[inline(always)]
    pub fn of(self, whole: &[f64]) -> &[f64] {
        &whole[self.start..][..self.len]
    }

    /// The same for a vector of factors, which are all 1 if there is none.
    #[inline(always)]
    pub fn of_factors(self, whole: Option<&[f64]>) -> &[f64] {
        whole.map_or(&ONES[..self.len], |whole| self.of(whole))
    }

    /// [`pass`] over this piece, in one loop. `outs` and `inputs` are pieces, and `terms` are whole vectors.
    #[inline(always)]
    pub fn zip<const M: usize, const N: usize, const S: usize>(
        self,
        outs: [&mut [f64]; M],
        inputs: [&[f64]; N],
        terms: &[Term],
        rule: impl Fn(&mut [f64; M], [f64; N], f64) -> [f64; S] + Copy,
    ) -> [f64; S] {
        super::vectorize(
            #[inline(always)]
            move || self.rows(outs, inputs, terms, rule),
        )
    }

    #[inline(always)]
    fn rows<const M: usize, const N: usize, const S: usize>(
        self,
        mut outs: [&mut [f64]; M],
        mut inputs: [&[f64]; N],
        terms: &[Term],
        rule: impl Fn(&mut [f64; M], [f64; N], f64) -> [f64; S] + Copy,
    ) -> [f64; S] {
        // With one length for all, a row needs only one bounds check.
        for out in &mut outs {
            *out = &mut std::mem::take(out)[..self.len];
        }
        for input in &mut inputs {
            *input = &input[..self.len];
        }
        let mut partial = [[0.0; LANES]; S];
        for row in 0..self.len / LANES {
            self.row(row, &mut outs, inputs, terms, rule, &mut partial);
        }
        let mut tail = [[0.0]; S];
        for place in self.len - self.len % LANES..self.len {
            self.row(place, &mut outs, inputs, terms, rule, &mut tail);
        }
        let mut sums = [0.0; S];
        for k in 0..S {
            sums[k] = if self.len < LANES { tail[k][0] } else { total(tail[k][0], &partial[k]) };
        }
        sums
    }

    /// All values are read before any is written, so that the compiler may take the `W` lanes together.
    #[inline(always)]
    #[allow(clippy::needless_range_loop)] // An index serves several arrays.
    fn row<const M: usize, const N: usize, const S: usize, const W: usize>(
        self,
        row: usize,
        outs: &mut [&mut [f64]; M],
        inputs: [&[f64]; N],
        terms: &[Term],
        rule: impl Fn(&mut [f64; M], [f64; N], f64) -> [f64; S],
        partial: &mut [[f64; W]; S],
    ) {
        let (mut changed, mut given, mut combination) = ([[0.0; W]; M], [[0.0; W]; N], [0.0; W]);
        for &(weight, v) in terms {
            let values = &v[self.start + row * W..][..W];
            for lane in 0..W {
                combination[lane] += weight * values[lane];
            }
        }
        for k in 0..M {
            changed[k] = outs[k].as_chunks().0[row];
        }
        for k in 0..N {
            given[k] = inputs[k].as_chunks().0[row];
        }
        for lane in 0..W {
            let (mut values, mut others) = ([0.0; M], [0.0; N]);
            for k in 0..M {
                values[k] = changed[k][lane];
            }
            for k in 0..N {
                others[k] = given[k][lane];
            }
            let summands = rule(&mut values, others, combination[lane]);
            for k in 0..M {
                changed[k][lane] = values[k];
            }
            for k in 0..S {
                partial[k][lane] += summands[k];
            }
        }
        for k in 0..M {
            outs[k].as_chunks_mut().0[row] = changed[k];
        }
    }
}

/// Out of line, so that the partial sums are stored side by side, which is what makes the compiler keep them so.
#[inline(never)]
fn total(tail: f64, partial: &[f64; LANES]) -> f64 {
    partial.iter().fold(tail, |sum, value| sum + value)
}

//! Element-wise operations, and combinations whose terms are found one by one.

use super::threads::{for_each_piece, threads_for};
use super::update::{Term, update};

/// outᵢ ← `rule`(outᵢ, the i-th value of each input).
pub(crate) fn map<const N: usize>(out: &mut [f64], inputs: [&[f64]; N], rule: impl Fn(f64, [f64; N]) -> f64 + Sync) {
    assert!(inputs.iter().all(|v| v.len() == out.len()), "vectors differ in length");
    for_each_piece(out, 64, threads_for(out.len()), &|offset, piece| {
        super::vectorize(
            #[inline(always)]
            || map_piece(piece, inputs.map(|v| &v[offset..]), &rule),
        );
    });
}

#[inline(always)]
fn map_piece<const N: usize>(out: &mut [f64], mut inputs: [&[f64]; N], rule: impl Fn(f64, [f64; N]) -> f64) {
    for input in &mut inputs {
        *input = &input[..out.len()];
    }
    for (i, value) in out.iter_mut().enumerate() {
        *value = rule(*value, std::array::from_fn(|k| inputs[k][i]));
    }
}

/// [`update`] for any number of terms, with no allocation.
pub(crate) fn accumulate<'a>(out: &mut [f64], mut keep: f64, terms: impl IntoIterator<Item = Term<'a>>) {
    let mut batch: [Term; 12] = [(0.0, &[]); 12];
    let mut count = 0;
    for term in terms {
        if count == batch.len() {
            update(out, keep, &batch);
            (keep, count) = (1.0, 0);
        }
        batch[count] = term;
        count += 1;
    }
    update(out, keep, &batch[..count]);
}

//! The updates of a [`Queue`](super::queue::Queue), and the loops that run them.

use std::ops::Range;
use std::ptr::NonNull;

use crate::counted::Allowance;

const LANES: usize = 8;
/// The highest order whose prediction is done in registers.
const HIGHEST_ORDER: usize = 7;

/// The values of a vector.
#[derive(Clone, Copy, PartialEq)]
pub struct Values(NonNull<f64>);

// SAFETY: threads reach the values only while updates run, each at places of its own.
unsafe impl Sync for Values {}

impl Values {
    pub fn new(values: NonNull<[f64]>) -> Self {
        Self(values.cast())
    }

    #[inline(always)]
    pub fn at(self, place: usize) -> *mut f64 {
        self.0.as_ptr().wrapping_add(place)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    Fill(f64),
    Scale(f64, Values),
    Sum(f64, Values, f64, Values),
    /// The error weights of a state.
    Weigh(Values),
}

#[derive(Clone, Copy, PartialEq)]
pub struct Update {
    pub out: Values,
    pub rule: Rule,
}

/// One loop.
#[derive(Clone, Copy)]
pub enum Task {
    Single(Update),
    /// Brings a vector into cache for a later loop, while the other tasks wait for memory anyway.
    Fetch(Values),
    /// The q(q + 1)/2 additions that move a Nordsieck array of order q one step on.
    Predict([Values; HIGHEST_ORDER + 1], usize),
}

impl Update {
    pub fn inputs(self) -> impl Iterator<Item = Values> {
        let inputs = match self.rule {
            Rule::Fill(_) => [None, None],
            Rule::Scale(_, x) | Rule::Weigh(x) => [Some(x), None],
            Rule::Sum(_, x, _, y) => [Some(x), Some(y)],
        };
        inputs.into_iter().flatten()
    }
}

impl Task {
    /// The task that does the first of these updates and as many more as it can, with their number.
    pub fn first_of(updates: &[Update]) -> (Self, usize) {
        let prediction = (2..=HIGHEST_ORDER).rev().find_map(|order| Self::prediction(updates, order));
        prediction.unwrap_or((Self::Single(updates[0]), 1))
    }

    /// CVODE predicts by zⱼ₋₁ ← zⱼ₋₁ + zⱼ for j from q down to k, for each k from 1 to q.
    fn prediction(updates: &[Update], order: usize) -> Option<(Self, usize)> {
        let updates = updates.get(..order * (order + 1) / 2)?;
        let highest = updates[0].inputs().last()?;
        let z = std::array::from_fn(|j| if j < order { updates[order - 1 - j].out } else { highest });
        let additions = (1..=order).flat_map(|k| (k..=order).rev());
        let expected = additions.map(|j| Update { out: z[j - 1], rule: Rule::Sum(1.0, z[j - 1], 1.0, z[j]) });
        let are_distinct = || (1..=order).all(|j| !z[..j].contains(&z[j]));
        (expected.eq(updates.iter().copied()) && are_distinct()).then_some((Self::Predict(z, order), updates.len()))
    }

    /// # Safety
    /// The places must lie within each vector, and nothing else may use them meanwhile.
    #[inline(always)]
    pub unsafe fn run(&self, places: Range<usize>, allowance: &Allowance) {
        // SAFETY: the caller's promise.
        unsafe {
            match *self {
                Self::Single(Update { out, rule }) => match rule {
                    Rule::Fill(c) => apply(places, out, [], |[]| c),
                    Rule::Scale(a, x) => apply(places, out, [x], |[x]| a * x),
                    Rule::Sum(a, x, b, y) => apply(places, out, [x, y], |[x, y]| a * x + b * y),
                    Rule::Weigh(y) => match (*allowance, allowance.each_scale()) {
                        (allowance, None) => apply(places, out, [y], |[y]| allowance.weight(1.0, y)),
                        (allowance, Some(scales)) => {
                            let inputs = [Values::new(scales.into()), y];
                            apply(places, out, inputs, |[scale, y]| allowance.weight(scale, y));
                        }
                    },
                },
                Self::Fetch(v) => {
                    for line in 0..places.len() / LANES {
                        v.at(places.start + line * LANES).read_volatile();
                    }
                }
                Self::Predict(ref z, 2) => predict::<2, 3>(places, z),
                Self::Predict(ref z, 3) => predict::<3, 4>(places, z),
                Self::Predict(ref z, 4) => predict::<4, 5>(places, z),
                Self::Predict(ref z, 5) => predict::<5, 6>(places, z),
                Self::Predict(ref z, 6) => predict::<6, 7>(places, z),
                Self::Predict(ref z, _) => predict::<HIGHEST_ORDER, 8>(places, z),
            }
        }
    }
}

/// For the order Q, with N = Q + 1 vectors. The caller promises the same as for [`apply`].
#[inline(always)]
unsafe fn predict<const Q: usize, const N: usize>(places: Range<usize>, z: &[Values]) {
    let rows_end = places.end - places.len() % 4;
    // SAFETY: the caller's promise.
    unsafe {
        for row in 0..places.len() / 4 {
            predict_row::<Q, N, 4>(places.start + 4 * row, z);
        }
        for place in rows_end..places.end {
            predict_row::<Q, N, 1>(place, z);
        }
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop)] // An index serves several arrays.
unsafe fn predict_row<const Q: usize, const N: usize, const W: usize>(place: usize, z: &[Values]) {
    let mut rows = [[0.0; W]; N];
    for j in 0..N {
        // SAFETY: the caller's promise.
        rows[j] = unsafe { z[j].at(place).cast::<[f64; W]>().read() };
    }
    for k in 0..Q {
        for step in 0..Q {
            let j = Q - 1 - step;
            if j >= k {
                rows[j] = add(rows[j], rows[j + 1]);
            }
        }
    }
    for j in 0..Q {
        // SAFETY: the caller's promise.
        unsafe { z[j].at(place).cast::<[f64; W]>().write(rows[j]) };
    }
}

#[inline(always)]
fn add<const W: usize>(mut a: [f64; W], b: [f64; W]) -> [f64; W] {
    for lane in 0..W {
        a[lane] += b[lane];
    }
    a
}

/// outᵢ ← `rule`(the i-th value of each input). `out` may be an input, since a row is read before it is written.
///
/// # Safety
/// The places must lie within each vector, and nothing else may use them meanwhile.
#[inline(always)]
#[allow(clippy::needless_range_loop)] // An index serves several arrays.
unsafe fn apply<const N: usize>(
    places: Range<usize>,
    out: Values,
    inputs: [Values; N],
    rule: impl Fn([f64; N]) -> f64,
) {
    let rows_end = places.end - places.len() % LANES;
    // SAFETY: the caller's promise.
    unsafe {
        for row in 0..places.len() / LANES {
            let start = places.start + row * LANES;
            let mut results = [0.0; LANES];
            for lane in 0..LANES {
                results[lane] = rule(std::array::from_fn(|k| *inputs[k].at(start + lane)));
            }
            out.at(start).cast::<[f64; LANES]>().write(results);
        }
        for place in rows_end..places.end {
            *out.at(place) = rule(std::array::from_fn(|k| *inputs[k].at(place)));
        }
    }
}

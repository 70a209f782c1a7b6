//! The updates of a [`Queue`](super::queue::Queue), and the loops that run them.

use std::ptr::NonNull;

use pulp::{Simd, WithSimd};

use crate::counted::Allowance;
use crate::vector::Piece;

/// The places that each task takes in turn. They are few, so that the loads of many vectors overlap.
const BLOCK: usize = 64;
const CACHE_LINE: usize = 8;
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
}

/// Runs the tasks over a piece, block by block.
///
/// # Safety
/// The piece must lie within each vector, and nothing else may use those places meanwhile.
#[inline]
pub unsafe fn run(tasks: &[Task], piece: Piece, allowance: &Allowance) {
    crate::vector::arch().dispatch(Loops { tasks, piece, allowance });
}

/// Only [`run`] makes one, so its promise holds.
struct Loops<'a> {
    tasks: &'a [Task],
    piece: Piece,
    allowance: &'a Allowance<'a>,
}

impl WithSimd for Loops<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { tasks, piece: Piece { start, len }, allowance } = self;
        let (blocks_end, end) = (start + len - len % BLOCK, start + len);
        let registers_end = end - len % S::F64_LANES;
        // SAFETY: the promise of `run`. The three loops share out the piece.
        unsafe {
            for start in (start..blocks_end).step_by(BLOCK) {
                for task in tasks {
                    Rows { simd, start, count: BLOCK / S::F64_LANES }.run(task, allowance);
                }
            }
            for task in if blocks_end < end { tasks } else { &[] } {
                Rows { simd, start: blocks_end, count: (registers_end - blocks_end) / S::F64_LANES }
                    .run(task, allowance);
                Rows { simd: pulp::Scalar::new(), start: registers_end, count: end - registers_end }
                    .run(task, allowance);
            }
        }
    }
}

/// So many registers of places. They must lie within each vector, and nothing else may use them: that is what the
/// caller of each `unsafe` method promises.
#[derive(Clone, Copy)]
struct Rows<S> {
    simd: S,
    start: usize,
    count: usize,
}

impl<S: Simd> Rows<S> {
    /// An output may be an input, since a row is read before it is written.
    #[inline(always)]
    unsafe fn run(self, task: &Task, allowance: &Allowance) {
        let simd = self.simd;
        // SAFETY: the caller's promise.
        unsafe {
            match *task {
                Task::Single(Update { out, rule: Rule::Fill(c) }) => {
                    for row in 0..self.count {
                        self.at(out, row).write_unaligned(simd.splat_f64s(c));
                    }
                }
                Task::Single(Update { out, rule: Rule::Scale(a, x) }) => {
                    for row in 0..self.count {
                        self.at(out, row).write_unaligned(self.times(a, x, row));
                    }
                }
                Task::Single(Update { out, rule: Rule::Sum(a, x, b, y) }) => {
                    for row in 0..self.count {
                        self.at(out, row).write_unaligned(simd.add_f64s(self.times(a, x, row), self.times(b, y, row)));
                    }
                }
                Task::Single(Update { out, rule: Rule::Weigh(y) }) => {
                    let len = self.count * S::F64_LANES;
                    let scales = allowance.scales(Piece { start: self.start, len });
                    for (row, scales) in scales.chunks_exact(S::F64_LANES).enumerate() {
                        let mut values = self.at(y, row).read_unaligned();
                        let lanes: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut values));
                        for lane in 0..S::F64_LANES {
                            lanes[lane] = allowance.weight(scales[lane], lanes[lane]);
                        }
                        self.at(out, row).write_unaligned(values);
                    }
                }
                Task::Fetch(v) => {
                    for line in 0..self.count * S::F64_LANES / CACHE_LINE {
                        v.at(self.start + line * CACHE_LINE).read_volatile();
                    }
                }
                Task::Predict(ref z, 2) => self.predict::<2>(z),
                Task::Predict(ref z, 3) => self.predict::<3>(z),
                Task::Predict(ref z, 4) => self.predict::<4>(z),
                Task::Predict(ref z, 5) => self.predict::<5>(z),
                Task::Predict(ref z, 6) => self.predict::<6>(z),
                Task::Predict(ref z, _) => self.predict::<HIGHEST_ORDER>(z),
            }
        }
    }

    #[inline(always)]
    fn at(self, v: Values, row: usize) -> *mut S::f64s {
        v.at(self.start).cast::<S::f64s>().wrapping_add(row)
    }

    #[inline(always)]
    unsafe fn times(self, factor: f64, v: Values, row: usize) -> S::f64s {
        // SAFETY: the caller's promise.
        self.simd.mul_f64s(self.simd.splat_f64s(factor), unsafe { self.at(v, row).read_unaligned() })
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop)] // An index serves several arrays.
    unsafe fn predict<const Q: usize>(self, z: &[Values; HIGHEST_ORDER + 1]) {
        let z = *z;
        for row in 0..self.count {
            let mut values = [self.simd.splat_f64s(0.0); HIGHEST_ORDER + 1];
            for j in 0..Q + 1 {
                // SAFETY: the caller's promise.
                values[j] = unsafe { self.at(z[j], row).read_unaligned() };
            }
            for k in 0..Q {
                for step in 0..Q {
                    let j = Q - 1 - step;
                    if j >= k {
                        values[j] = self.simd.add_f64s(values[j], values[j + 1]);
                    }
                }
                // SAFETY: the caller's promise.
                unsafe { self.at(z[k], row).write_unaligned(values[k]) };
            }
        }
    }
}

//! States that are spread over several processes, and the sums over them.
//!
//! A sum keeps the tree that one process would use. Each process sends the value of every branch that it holds whole,
//! and the single terms of a chunk that it shares with another. All of them then finish the tree.

use std::cell::Cell;
use std::ops::Range;

use super::reduce::halves;

/// Gives every process all of the values. Process k has filled those from the k-th bound to the next.
pub type Gather = fn(&mut [f64], &[usize]);

/// How a state is cut into one stretch for each process.
pub struct Spread {
    /// Where each stretch starts, and where the last ends.
    bounds: Vec<usize>,
    own: usize,
    /// The same bounds in the message of one sum.
    message_bounds: Vec<usize>,
    /// The places in its own stretch of each branch or single term that this process puts in the message.
    entries: Vec<Range<usize>>,
    gather: Gather,
}

/// How a sum merges the terms of one chunk, and how it merges two branches.
type Chunk<'a> = &'a dyn Fn(&[f64]) -> f64;
type Merge<'a> = &'a dyn Fn(f64, f64) -> f64;

thread_local!(static CURRENT: Cell<Option<&'static Spread>> = const { Cell::new(None) });

/// From now on, a vector that this thread sums is a stretch of such a state. Returns the earlier choice.
pub fn replace(spread: Option<&'static Spread>) -> Option<&'static Spread> {
    CURRENT.replace(spread)
}

#[inline]
pub(crate) fn current() -> Option<&'static Spread> {
    CURRENT.get()
}

/// The length of the state of which this process holds `len` values.
pub(crate) fn whole_len(len: usize) -> usize {
    current().map_or(len, Spread::whole_len)
}

/// The place in the whole state of this process's first value.
pub(crate) fn offset() -> usize {
    current().map_or(0, |spread| spread.bounds[spread.own])
}

/// The largest of the values that the processes give.
pub(crate) fn largest(value: f64) -> f64 {
    current().map_or(value, |spread| {
        let bounds: Vec<usize> = (0..spread.bounds.len()).collect();
        let mut values = vec![value; bounds.len() - 1];
        (spread.gather)(&mut values, &bounds);
        values.into_iter().fold(f64::NEG_INFINITY, f64::max)
    })
}

impl Spread {
    /// For the process that holds the values from `bounds[own]` to the next bound.
    pub fn new(bounds: Vec<usize>, own: usize, gather: Gather) -> Self {
        let mut spread = Self { message_bounds: vec![0; bounds.len()], bounds, own, entries: Vec::new(), gather };
        spread.plan(0..spread.whole_len());
        spread
    }

    fn whole_len(&self) -> usize {
        self.bounds[self.bounds.len() - 1]
    }

    fn holder(&self, place: usize) -> usize {
        self.bounds.partition_point(|&bound| bound <= place) - 1
    }

    fn is_shared(&self, branch: &Range<usize>) -> bool {
        self.bounds[self.holder(branch.start) + 1] < branch.end
    }

    fn plan(&mut self, branch: Range<usize>) {
        match (self.is_shared(&branch), halves(&branch)) {
            (false, _) => self.enter(branch.start, branch.len()),
            (true, None) => branch.for_each(|place| self.enter(place, 1)),
            (true, Some(halves)) => halves.into_iter().for_each(|half| self.plan(half)),
        }
    }

    fn enter(&mut self, place: usize, len: usize) {
        let holder = self.holder(place);
        self.message_bounds[holder + 1..].iter_mut().for_each(|bound| *bound += 1);
        if holder == self.own {
            let start = place - self.bounds[holder];
            self.entries.push(start..start + len);
        }
    }

    /// Fills `out` with several sums over stretches of this length, in one message.
    ///
    /// `branch` writes all the sums over a range of the stretch. It is given each place exactly once.
    pub(super) fn reduce(
        &self,
        len: usize,
        branch: &mut dyn FnMut(Range<usize>, &mut [f64]),
        chunk: Chunk,
        merge: Merge,
        out: &mut [f64],
    ) {
        assert_eq!(len, self.bounds[self.own + 1] - self.bounds[self.own], "a sum over what is not a state");
        let count = out.len();
        let bounds: Vec<usize> = self.message_bounds.iter().map(|bound| bound * count).collect();
        let mut message = vec![0.0; bounds[bounds.len() - 1]];
        for (values, entry) in message[bounds[self.own]..].chunks_mut(count.max(1)).zip(&self.entries) {
            branch(entry.clone(), values);
        }
        (self.gather)(&mut message, &bounds);
        for (k, sum) in out.iter_mut().enumerate() {
            let entries: Vec<f64> = message[k..].iter().step_by(count).copied().collect();
            *sum = self.finish(0..self.whole_len(), &mut &entries[..], chunk, merge);
        }
    }

    fn finish(&self, branch: Range<usize>, entries: &mut &[f64], chunk: Chunk, merge: Merge) -> f64 {
        let mut take = |count: usize| entries.split_off(..count).expect("the message follows the plan");
        match (self.is_shared(&branch), halves(&branch)) {
            (false, _) => take(1)[0],
            (true, None) => chunk(take(branch.len())),
            (true, Some([left, right])) => {
                merge(self.finish(left, entries, chunk, merge), self.finish(right, entries, chunk, merge))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Barrier, Mutex};

    use rand::rngs::SmallRng;
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::vector;

    type Board = Arc<(Barrier, Mutex<Vec<Vec<f64>>>)>;

    thread_local!(static SEAT: std::cell::OnceCell<(usize, Board)> = const { std::cell::OnceCell::new() });

    /// Threads stand in for the processes.
    fn gather(values: &mut [f64], bounds: &[usize]) {
        let (own, board) = SEAT.with(|seat| seat.get().unwrap().clone());
        board.1.lock().unwrap()[own] = values[bounds[own]..bounds[own + 1]].to_vec();
        board.0.wait();
        values.copy_from_slice(&board.1.lock().unwrap().concat());
        board.0.wait();
    }

    fn sums([x, y, z]: [&[f64]; 3]) -> Vec<u64> {
        let mut dots = [0.0; 18];
        vector::dots(x, |k| [x, y, z][k % 3], &mut dots);
        let others = [vector::dot(x, y), vector::norm(y), vector::max_abs(z), vector::error_norm(x, y, z, 1e-3, 1e-5)];
        // A value that was visited twice, or not at all, would show in the second pass.
        let mut changed = x.to_vec();
        let fused = vector::pass([&mut changed], [y], &[(0.3, z)], |[x], [y], sum| {
            *x += sum;
            [*x * y, sum]
        });
        dots.into_iter().chain(others).chain(fused).chain([vector::dot(&changed, z)]).map(f64::to_bits).collect()
    }

    #[test]
    fn sums_have_the_same_bits_wherever_a_state_is_cut() {
        let mut random = SmallRng::seed_from_u64(14);
        for round in 0..60 {
            let (count, unit) = (random.random_range(2..6), [1, 7, 500, 2048][round % 4]);
            let mut bounds = vec![0];
            (0..count).for_each(|k| bounds.push(bounds[k] + unit * random.random_range(1..12)));
            let mut values = |_| (0..bounds[count]).map(|_| random.random_range(-1.0..1.0)).collect::<Vec<f64>>();
            let vectors = [0, 1, 2].map(&mut values);
            let expected = sums(vectors.each_ref().map(|v| &v[..]));
            let board: Board = Arc::new((Barrier::new(count), Mutex::new(vec![Vec::new(); count])));
            std::thread::scope(|scope| {
                for own in 0..count {
                    let (bounds, vectors, expected, board) = (&bounds, &vectors, &expected, board.clone());
                    scope.spawn(move || {
                        SEAT.with(|seat| drop(seat.set((own, board))));
                        replace(Some(Box::leak(Box::new(Spread::new(bounds.clone(), own, gather)))));
                        let found =
                            (sums(vectors.each_ref().map(|v| &v[bounds[own]..bounds[own + 1]])), largest(own as f64));
                        assert_eq!((&found.0, found.1), (expected, (count - 1) as f64), "{bounds:?}");
                    });
                }
            });
        }
    }
}

//! The updates that SUNDIALS has asked for, and that wait until a norm or the system needs their results.
//!
//! They then run one after another on a block of places while that is in cache, so that a vector leaves memory once
//! for all of them. A vector that was set to zero is not written until it is read, and a copy is not made as long as
//! the original can be read in its place.

use super::updates::{self, Rule, Task, Update, Values};
use crate::counted::Allowance;
use crate::vector::{self, Piece};

/// Short vectors are in cache anyway, so their updates do not wait.
const SHORTEST_QUEUED: usize = 4096;
/// No more updates than this wait, which bounds the queue whatever the solver does.
const LONGEST: usize = 160;

/// Every [`Values`] that it is given must have its length, and must be neither used nor freed before a
/// [`settle`](Self::settle).
pub struct Queue<'a> {
    len: usize,
    waits: bool,
    pub allowance: Allowance<'a>,
    waiting: Vec<Update>,
    /// The vectors that count as zero, whatever they hold after the updates that wait.
    zeros: Vec<Values>,
    /// A vector that will be copied once and then never read, so that its update may as well write the copy.
    passing: Option<Values>,
    /// Work space: the updates to run, their loops, and the vectors that those read and write.
    due: Vec<Update>,
    tasks: Vec<Task>,
    read: Vec<Values>,
    written: Vec<Values>,
}

impl<'a> Queue<'a> {
    pub fn new(len: usize, allowance: Allowance<'a>) -> Self {
        let (waiting, zeros, passing, due, tasks, read, written) = Default::default();
        let waits = vector::spread::whole_len(len) >= SHORTEST_QUEUED;
        Self { len, waits, allowance, waiting, zeros, passing, due, tasks, read, written }
    }

    /// out ← c.
    pub fn fill(&mut self, c: f64, out: Values) {
        if c != 0.0 || !self.waits {
            return self.push(out, Rule::Fill(c));
        }
        self.overwrite(out);
        self.zeros.push(out);
    }

    /// out ← a·x.
    pub fn scale(&mut self, a: f64, x: Values, out: Values) {
        let is_passing = self.passing.take_if(|passing| *passing == x).is_some();
        if self.zeros.contains(&x) {
            self.fill(0.0, out);
        } else if !(a == 1.0 && (x == out || is_passing && self.redirect(x, out))) {
            match self.waiting.last_mut() {
                // A change of sign is exact, so it may go into the sum that it follows.
                Some(Update { out: last, rule: Rule::Sum(first, _, second, _) })
                    if a == -1.0 && [x, *last] == [out; 2] =>
                {
                    (*first, *second) = (-*first, -*second);
                }
                _ => self.push(out, Rule::Scale(a, self.original(x))),
            }
        }
    }

    /// out ← a·x + b·y.
    pub fn sum(&mut self, a: f64, x: Values, b: f64, y: Values, out: Values) {
        if !self.waits {
            self.push(out, Rule::Sum(a, x, b, y));
        } else if self.zeros.contains(&x) {
            self.scale(b, y, out);
        } else if self.zeros.contains(&y) {
            self.scale(a, x, out);
        } else {
            let ((a, x), (b, y)) = (self.term(a, x, out), self.term(b, y, out));
            self.push(out, Rule::Sum(a, x, b, y));
        }
    }

    /// out ← the error weights of the state y.
    pub fn weigh(&mut self, y: Values, out: Values) {
        self.write_zeros(&[y]);
        self.push(out, Rule::Weigh(self.original(y)));
    }

    /// The vector that holds the values of x: x itself, unless it is a copy that has yet to be made.
    pub fn original(&self, x: Values) -> Values {
        self.multiple(x).filter(|&(factor, _)| factor == 1.0).map_or(x, |(_, original)| original)
    }

    /// The term a·x of a sum into `out`, with the same bits but without waiting for x, where that can be done.
    fn term(&self, a: f64, x: Values, out: Values) -> (f64, Values) {
        match self.multiple(x) {
            Some((factor, original)) if factor == 1.0 || a == 1.0 && x == out => (a * factor, original),
            _ => (a, x),
        }
    }

    /// c and v, if x waits to become c·v and v has not changed since.
    fn multiple(&self, x: Values) -> Option<(f64, Values)> {
        let index = self.waiting.iter().rposition(|update| update.out == x)?;
        let Rule::Scale(factor, v) = self.waiting[index].rule else { return None };
        let is_changed = self.waiting[index..].iter().any(|update| update.out == v);
        (!is_changed && !self.zeros.contains(&v) && !self.zeros.contains(&x)).then_some((factor, v))
    }

    /// Notes that the next copy of x is the last use of what it holds.
    pub fn mark_passing(&mut self, x: Values) {
        self.passing = Some(x);
    }

    /// Lets the latest updates write `to` in place of `from`, if they alone make up its value and never read `to`.
    fn redirect(&mut self, from: Values, to: Values) -> bool {
        let start = self.waiting.iter().rposition(|update| update.out != from).map_or(0, |other| other + 1);
        let latest = &mut self.waiting[start..];
        let reads = |update: &Update, v: Values| update.inputs().any(|input| input == v);
        if latest.first().is_none_or(|first| reads(first, from)) || latest.iter().any(|update| reads(update, to)) {
            return false;
        }
        for Update { out, rule } in latest {
            *out = to;
            if let Rule::Sum(_, x, ..) = rule
                && *x == from
            {
                *x = to;
            }
        }
        self.zeros.retain(|&zero| zero != to);
        true
    }

    fn push(&mut self, out: Values, rule: Rule) {
        let update = Update { out, rule };
        if !self.waits {
            let tasks = [Task::Single(update)];
            // SAFETY: the vectors are live and this long.
            return unsafe { updates::run(&tasks, Piece { start: 0, len: self.len }, &self.allowance) };
        }
        if update.inputs().all(|input| input != out) {
            self.overwrite(out);
        }
        self.waiting.push(update);
        if self.waiting.len() >= LONGEST {
            self.settle(None);
        }
    }

    /// Drops the updates of `out` whose results nothing has read.
    fn overwrite(&mut self, out: Values) {
        self.zeros.retain(|&zero| zero != out);
        let reads = |update: &Update| update.out != out && update.inputs().any(|input| input == out);
        let unread = self.waiting.iter().rposition(reads).map_or(0, |reader| reader + 1);
        self.waiting.extract_if(unread.., |update| update.out == out).for_each(drop);
    }

    /// Queues the zeros of these vectors.
    fn write_zeros(&mut self, wanted: &[Values]) {
        let zeros = self.zeros.extract_if(.., |zero| wanted.contains(zero));
        self.waiting.extend(zeros.map(|out| Update { out, rule: Rule::Fill(0.0) }));
    }

    /// Lets the caller overwrite `out`. Every update runs, in one pass, but for a copy at the end that can still wait.
    pub fn settle_for_writing(&mut self, out: Values) {
        if self.waits {
            self.overwrite(out);
            let copy = self.waiting.pop_if(|last| matches!(last.rule, Rule::Scale(1.0, original) if original != out));
            self.settle(None);
            self.waiting.extend(copy);
        }
    }

    /// Gives these vectors their values, and leaves what they do not depend on for a later pass. With none, every
    /// update runs.
    pub fn settle(&mut self, wanted: Option<&[Values]>) {
        if self.waits {
            self.choose(wanted);
            if !self.due.is_empty() {
                self.sweep(&[], |_| []);
            }
        }
    }

    /// Σ (xᵢ·weightᵢ)², in the same pass as the updates that it depends on.
    pub fn weighted_squares(&mut self, x: Values, weights: Values) -> f64 {
        let vectors = [x, weights].map(|v| self.original(v));
        self.choose(Some(&vectors));
        let [squares] = self.sweep(&vectors, |piece| {
            // SAFETY: the vectors are live, and this thread has finished their updates at these places.
            let inputs = vectors.map(|v| unsafe { std::slice::from_raw_parts(v.at(piece.start), piece.len) });
            piece.zip([], inputs, &[], |[], [x, weight], _| [(x * weight).powi(2)])
        });
        squares
    }

    /// Moves to `due` the updates that the wanted vectors depend on, and those that must go before these.
    fn choose(&mut self, wanted: Option<&[Values]>) {
        self.due.clear();
        let Some(wanted) = wanted else { return std::mem::swap(&mut self.due, &mut self.waiting) };
        self.write_zeros(wanted);
        let Self { waiting, due, read, written, .. } = self;
        written.clear();
        read.clear();
        read.extend(wanted);
        for index in (0..waiting.len()).rev() {
            let update = waiting[index];
            if read.contains(&update.out) || update.inputs().chain([update.out]).any(|v| written.contains(&v)) {
                read.extend(update.inputs());
                written.push(update.out);
                due.push(waiting.remove(index));
            }
        }
        due.reverse();
    }

    /// Runs the updates that are due, and then on each piece the sum that reads the `summed` vectors.
    fn sweep<const S: usize>(&mut self, summed: &[Values], then: impl Fn(Piece) -> [f64; S] + Sync) -> [f64; S] {
        self.tasks.clear();
        let is_missed =
            |v: &&Values| !self.due.iter().any(|update| update.inputs().chain([update.out]).any(|u| u == **v));
        self.tasks.extend(summed.iter().filter(is_missed).map(|&v| Task::Fetch(v)));
        let mut due = &self.due[..];
        while !due.is_empty() {
            let (task, count) = Task::first_of(due);
            self.tasks.push(task);
            due = &due[count..];
        }
        vector::sweep(self.len, [], &|piece, []| {
            if !self.due.is_empty() {
                // SAFETY: the vectors are live and this long, and no other thread has these places.
                unsafe { updates::run(&self.tasks, piece, &self.allowance) };
            }
            then(piece)
        })
    }
}

//! A substitution on several threads, with the order and so the bits of one.
//!
//! Each plane or line of a grid is cut into a stretch for each thread. A thread needs only what the one before it has
//! done of the same plane, so it follows one stretch behind.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::vector::threads_for;

/// A stretch must have so many rows to repay the signal that follows it, which costs as much as the second number.
const SHORTEST_STRETCH: usize = 128;
const SIGNAL_ROWS: usize = 64;
/// A plane is at most this share of the rows. A longer reach leads to another field.
const FEWEST_PLANES: usize = 16;
/// The threads must be expected to take no more than this share of the time of one.
const WORTH_IT: f64 = 0.8;
const SPINS_BEFORE_YIELDING: u32 = 200;

pub struct Pipeline {
    threads: usize,
    /// In the order of the sweep.
    stretches: Vec<Stretch>,
}

struct Stretch {
    rows: Range<usize>,
    thread: usize,
    /// For each other thread that it waits for, the latest stretch that it reads.
    needs: Vec<(usize, usize)>,
}

/// The stretches of the sweep that a thread has come past, on a cache line of its own.
#[derive(Default)]
#[repr(align(128))]
struct Passed(AtomicUsize);

impl Pipeline {
    /// None if the rows wait for each other too much, or there is one thread.
    pub fn new<I: Iterator<Item = usize>>(n: usize, is_backward: bool, reads: impl Fn(usize) -> I) -> Option<Self> {
        let reach =
            |row: usize| reads(row).map(|column| column.abs_diff(row)).filter(|&gap| gap <= n / FEWEST_PLANES).max();
        let mut reaches: Vec<usize> = (0..n).step_by(n / 101 + 1).filter_map(reach).collect();
        reaches.sort_unstable();
        let plane = *reaches.get(reaches.len() / 2)?;
        let threads = Some(threads_for(n).min(plane / SHORTEST_STRETCH)).filter(|&threads| threads > 1)?;
        let first_row = |index: usize| (index / threads * plane + (index % threads * plane).div_ceil(threads)).min(n);
        let index_of = |row: usize| row / plane * threads + row % plane * threads / plane;
        let count = index_of(n - 1) + 1;
        let turn_of = |index: usize| if is_backward { count - 1 - index } else { index };
        // The time, in rows, at which each stretch would end, and at which each thread would be free.
        let (mut stretches, mut ends, mut free) = (Vec::new(), Vec::new(), vec![0; threads]);
        for index in (0..count).map(turn_of) {
            let (rows, thread, mut needs) = (first_row(index)..first_row(index + 1), index % threads, BTreeMap::new());
            for other in rows.clone().flat_map(&reads).map(index_of).filter(|other| other % threads != thread) {
                needs
                    .entry(other % threads)
                    .and_modify(|turn: &mut usize| *turn = turn_of(other).max(*turn))
                    .or_insert(turn_of(other));
            }
            free[thread] =
                needs.values().map(|&turn| ends[turn] + SIGNAL_ROWS).fold(free[thread], usize::max) + rows.len();
            ends.push(free[thread]);
            stretches.push(Stretch { rows, thread, needs: needs.into_iter().collect() });
        }
        free.iter().all(|&end| (end as f64) < WORTH_IT * n as f64).then_some(Self { threads, stretches })
    }

    pub fn run(&self, substitute: &(impl Fn(Range<usize>) + Sync)) {
        if rayon::current_num_threads() < self.threads {
            return self.stretches.iter().for_each(|stretch| substitute(stretch.rows.clone()));
        }
        let passed: Vec<Passed> = (0..self.threads).map(|_| Passed::default()).collect();
        rayon::broadcast(|context| {
            let mut seen = vec![0; self.threads];
            for (turn, stretch) in self.stretches.iter().enumerate().filter(|(_, own)| own.thread == context.index()) {
                for &(other, needed) in &stretch.needs {
                    let mut spins = 0;
                    while seen[other] <= needed {
                        if spins < SPINS_BEFORE_YIELDING {
                            spins += 1
                        } else {
                            std::thread::yield_now()
                        }
                        std::hint::spin_loop();
                        seen[other] = passed[other].0.load(Ordering::Acquire);
                    }
                }
                substitute(stretch.rows.clone());
                passed[stretch.thread].0.store(turn + 1, Ordering::Release);
            }
        });
    }
}

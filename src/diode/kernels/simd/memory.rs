//! How the kernels reach memory: ahead of time, and from several threads at once.

use std::marker::PhantomData;
use std::ops::Range;

/// The values in a cache line.
const LINE: usize = 8;

/// Up to two places in memory that will soon be needed. Fetching them during arithmetic hides the wait.
#[derive(Clone, Copy)]
pub struct Ahead([*const f64; 2]);

impl Ahead {
    pub const NONE: Self = Self([std::ptr::null(); 2]);

    /// The place may lie past the end of the values.
    #[inline(always)]
    pub fn at(values: &[f64], offset: usize) -> Self {
        Self([values.as_ptr().wrapping_add(offset), std::ptr::null()])
    }

    /// The first places of both.
    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        Self([self.0[0], other.0[0]])
    }

    /// Asks the second-level cache for so many values from `offset` on.
    #[inline(always)]
    pub fn fetch(self, offset: usize, values: usize) {
        for start in self.0 {
            if !start.is_null() {
                for line in 0..values.div_ceil(LINE) {
                    prefetch(start.wrapping_add(offset + LINE * line));
                }
            }
        }
    }
}

#[inline(always)]
fn prefetch(place: *const f64) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
        // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 processor has it.
        unsafe { _mm_prefetch::<_MM_HINT_T1>(place.cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = place;
}

/// A state that several threads write at once, each in strided places of its own.
pub struct Shared<'a> {
    start: *mut f64,
    len: usize,
    borrow: PhantomData<&'a mut [f64]>,
}

// SAFETY: the values are reached only through `part`, whose callers keep their ranges apart.
unsafe impl Sync for Shared<'_> {}

impl<'a> Shared<'a> {
    pub fn new(values: &'a mut [f64]) -> Self {
        Self { start: values.as_mut_ptr(), len: values.len(), borrow: PhantomData }
    }

    /// # Safety
    /// No other part that overlaps `range` may be in use while this one is.
    #[inline(always)]
    pub unsafe fn part(&self, range: Range<usize>) -> &'a mut [f64] {
        assert!(range.start <= range.end && range.end <= self.len);
        // SAFETY: the range was just checked, and the caller vouches that it is not aliased.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(range.start), range.len()) }
    }
}

/// Deals `tasks` out to `threads` threads in contiguous runs.
pub fn for_each_run(tasks: Range<usize>, threads: usize, work: &(impl Fn(Range<usize>) + Sync)) {
    let threads = threads.min(tasks.len());
    if threads <= 1 {
        return work(tasks);
    }
    let middle = tasks.start + tasks.len() * (threads / 2) / threads;
    rayon::join(
        || for_each_run(tasks.start..middle, threads / 2, work),
        || for_each_run(middle..tasks.end, threads - threads / 2, work),
    );
}

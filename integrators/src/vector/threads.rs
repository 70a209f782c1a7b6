//! How a vector is dealt out to threads.

/// A thread's share must be at least this long to repay waking it.
const SHORTEST_SHARE: usize = 16_384;

/// How many threads of the current rayon pool a pass over this many values should use.
pub fn threads_for(len: usize) -> usize {
    match len / SHORTEST_SHARE {
        0 | 1 => 1,
        shares => shares.min(rayon::current_num_threads()),
    }
}

/// Cuts `values` into `threads` contiguous pieces at multiples of `unit`, and calls `work(offset, piece)` on each in
/// parallel. The same cut tends to give a thread the same piece every time, which keeps it in that core's cache.
pub fn for_each_piece(values: &mut [f64], unit: usize, threads: usize, work: &(impl Fn(usize, &mut [f64]) + Sync)) {
    fn cut(offset: usize, values: &mut [f64], unit: usize, threads: usize, work: &(impl Fn(usize, &mut [f64]) + Sync)) {
        let units = values.len().div_ceil(unit);
        let threads = threads.min(units);
        if threads <= 1 {
            return work(offset, values);
        }
        let middle = units * (threads / 2) / threads * unit;
        let (left, right) = values.split_at_mut(middle);
        rayon::join(
            || cut(offset, left, unit, threads / 2, work),
            || cut(offset + middle, right, unit, threads - threads / 2, work),
        );
    }
    cut(0, values, unit, threads, work);
}

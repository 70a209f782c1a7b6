//! Owned vectors, placed in memory as the kernels like them.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicUsize, Ordering};

use aligned_vec::{AVec, ConstAlign};
use memmap2::MmapMut;

const CACHE_LINE: usize = 64;
const PAGE: usize = 4096;
/// From this length on, a vector may get pages of its own from the allocator, and start at the same place in them.
const SHORTEST_STAGGERED: usize = 16_384;
const HUGE_PAGE: usize = 2 << 20;

/// A vector of `f64` that starts on a cache line, and lies on huge pages when it is long.
///
/// Any slice works as a state, but a misaligned one splits every vector load in two.
pub struct Vector(Storage);

enum Storage {
    Heap { values: AVec<f64, ConstAlign<CACHE_LINE>>, start: usize },
    Mapped { pages: MmapMut, bytes: std::ops::Range<usize> },
}

impl Vector {
    /// A vector of this many zeros.
    pub fn zeros(len: usize) -> Self {
        Self(huge_pages(len).unwrap_or_else(|| heap(len)))
    }

    /// A copy of these values.
    pub fn from_slice(values: &[f64]) -> Self {
        let mut vector = Self::zeros(values.len());
        super::copy(&mut vector, values);
        vector
    }
}

/// A different number of cache lines for each of many vectors, spread evenly over the places in a page.
///
/// Vectors that began at the same place would fight for the same cache sets, and loads would wait for unrelated stores.
fn stagger() -> usize {
    static VECTORS: AtomicUsize = AtomicUsize::new(0);
    VECTORS.fetch_add(1, Ordering::Relaxed) % 64 * 103
}

fn heap(len: usize) -> Storage {
    let start = if len < SHORTEST_STAGGERED { 0 } else { stagger() * CACHE_LINE % PAGE / size_of::<f64>() };
    Storage::Heap { values: AVec::from_iter(CACHE_LINE, std::iter::repeat_n(0.0, len.saturating_add(start))), start }
}

fn huge_pages(len: usize) -> Option<Storage> {
    let size = len.checked_mul(size_of::<f64>()).filter(|&size| size >= HUGE_PAGE)?;
    let pages = MmapMut::map_anon(size.checked_add(2 * HUGE_PAGE)?).ok()?;
    #[cfg(target_os = "linux")]
    let _ = pages.advise(memmap2::Advice::HugePage); // Only a hint: small pages work too.
    let start = pages.as_ptr().align_offset(HUGE_PAGE) + stagger() * CACHE_LINE;
    Some(Storage::Mapped { pages, bytes: start..start + size })
}

impl Deref for Vector {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        match &self.0 {
            Storage::Heap { values, start } => &values[*start..],
            Storage::Mapped { pages, bytes } => bytemuck::cast_slice(&pages[bytes.clone()]),
        }
    }
}

impl DerefMut for Vector {
    fn deref_mut(&mut self) -> &mut [f64] {
        match &mut self.0 {
            Storage::Heap { values, start } => &mut values[*start..],
            Storage::Mapped { pages, bytes } => bytemuck::cast_slice_mut(&mut pages[bytes.clone()]),
        }
    }
}

impl Clone for Vector {
    fn clone(&self) -> Self {
        Self::from_slice(self)
    }
}

impl PartialEq for Vector {
    fn eq(&self, other: &Self) -> bool {
        self[..] == other[..]
    }
}

impl std::fmt::Debug for Vector {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self[..].fmt(formatter)
    }
}

//! Owned vectors, placed in memory as the kernels like them.

use std::ops::{Deref, DerefMut};

use aligned_vec::{AVec, ConstAlign};
use memmap2::MmapMut;

const CACHE_LINE: usize = 64;
const HUGE_PAGE: usize = 2 << 20;

/// A vector of `f64` that starts on a cache line, and lies on huge pages when it is long.
///
/// Any slice works as a state, but a misaligned one splits every vector load in two.
pub struct Vector(Storage);

enum Storage {
    Heap(AVec<f64, ConstAlign<CACHE_LINE>>),
    Mapped { pages: MmapMut, bytes: std::ops::Range<usize> },
}

impl Vector {
    /// A vector of this many zeros.
    pub fn zeros(len: usize) -> Self {
        Self(
            huge_pages(len)
                .unwrap_or_else(|| Storage::Heap(AVec::from_iter(CACHE_LINE, std::iter::repeat_n(0.0, len)))),
        )
    }

    /// A copy of these values.
    pub fn from_slice(values: &[f64]) -> Self {
        let mut vector = Self::zeros(values.len());
        super::copy(&mut vector, values);
        vector
    }
}

fn huge_pages(len: usize) -> Option<Storage> {
    let size = len.checked_mul(size_of::<f64>()).filter(|&size| size >= HUGE_PAGE)?;
    let pages = MmapMut::map_anon(size.checked_add(2 * HUGE_PAGE)?).ok()?;
    #[cfg(target_os = "linux")]
    let _ = pages.advise(memmap2::Advice::HugePage); // Only a hint: small pages work too.
    // Vectors that all began on a huge page would fight for the same cache sets, so each gets an offset of its own.
    let stagger = (pages.as_ptr() as usize / HUGE_PAGE) % 61 * 67 * CACHE_LINE;
    let start = pages.as_ptr().align_offset(HUGE_PAGE) + stagger;
    Some(Storage::Mapped { pages, bytes: start..start + size })
}

impl Deref for Vector {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        match &self.0 {
            Storage::Heap(values) => values,
            Storage::Mapped { pages, bytes } => bytemuck::cast_slice(&pages[bytes.clone()]),
        }
    }
}

impl DerefMut for Vector {
    fn deref_mut(&mut self) -> &mut [f64] {
        match &mut self.0 {
            Storage::Heap(values) => values,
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

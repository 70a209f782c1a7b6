//! Filters each ring of a tile over kz in Fourier space, for any even length, with one z cell in each vector lane.
//!
//! The way in is decimation in frequency and the way out is its transpose, so nothing is ever reordered. The last
//! butterfly in, the multiplier and the first butterfly out share one pass. Library transforms vectorise along the
//! row instead, and must shuffle.

mod butterflies;
mod filters;
pub mod multipliers;

pub use filters::{Cells, Fft};

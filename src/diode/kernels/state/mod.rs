//! How a state and its fields lie in memory, in which basis, and the ways in and out.
//!
//! For a right-hand side, one parallel pass sums the density, Poisson's equation follows, and a second pass applies
//! every term to one tile at a time, in cache. Through `wigner_integrators`' fusion, a stage's solve and the next
//! stage's density can join that pass. Taking several shells along z side by side, or writing past the cache, gains at
//! most 5% at 16 shells.

pub mod bessel;
pub mod edges;
pub mod layout;
pub mod mixing;
pub mod moments;
pub mod plane;
mod reorder;
pub mod tiles;

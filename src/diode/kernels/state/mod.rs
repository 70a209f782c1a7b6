//! How a state and its fields lie in memory, in which basis, and the ways in and out.

pub mod bessel;
pub mod edges;
pub mod layout;
pub mod mixing;
pub mod moments;
pub mod plane;
mod reorder;
pub mod tiles;

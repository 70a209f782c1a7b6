//! The operators on one tile, and the pass that applies them to a state.

pub mod coupling;
pub mod filter;
pub mod gain;
mod local;
pub mod pass;
pub mod upwind;

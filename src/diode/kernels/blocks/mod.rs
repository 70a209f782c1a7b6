//! Direct solves of the one-dimensional operator M = shift − (an upwind difference in z) − (a circulant in kz).

mod cell_chain;
mod chain;
mod coarse;
mod dense;
mod element_chain;
mod factors;
mod radial_modes;
mod slices;

pub use chain::BLOCKS_PER_CELL;
pub use coarse::Hats;
pub use factors::Factors;
pub use radial_modes::RadialModes;
pub use slices::{COLUMNS, solve_slices, sum_over_kr};

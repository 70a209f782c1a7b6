//! Direct solves of the one-dimensional operator M = shift − (an upwind difference in z) − (a circulant in kz).

mod chain;
mod coarse;
mod dense;
mod factors;
mod radial_modes;
mod slices;

pub use coarse::Hats;
pub use factors::Factors;
pub use radial_modes::RadialModes;
pub use slices::{COLUMNS, solve_slices, sum_over_kr};

//! Fast linear operators on a tiled state. They know coefficients and no physics: `model` supplies the formulas.

mod blocks;
mod fft;
mod operators;
mod simd;
mod solves;
mod state;

pub use blocks::{BLOCKS_PER_CELL, COLUMNS, Factors, Hats, RadialModes, solve_slices, sum_over_kr};
pub use operators::coupling::{Coupling, ShellStencil};
pub use operators::filter::{Filter, Profiles};
pub use operators::gain::Gain;
pub use operators::pass::{Operators, Pass};
pub use operators::upwind::{CellStencil, ElementStencil, Stencil, Upwind};
pub use simd::{Isa, vector_isa};
pub use solves::combination::{Combination, Step};
pub use solves::coupling_solver::CouplingSolver;
pub use solves::substitution::UpwindSolver;
pub use state::bessel::Bessel;
pub use state::edges::Edges;
pub use state::layout::Layout;
pub use state::moments::Moment;
pub use state::plane::Plane;

//! Fast linear operators on a tiled state. They know coefficients and no physics: `model` supplies the formulas.

mod bessel;
mod blocks;
mod combination;
mod coupling;
mod coupling_solver;
mod edges;
mod fft;
mod filter;
mod gain;
mod layout;
mod local;
mod mixing;
mod moments;
mod pass;
mod plane;
mod reorder;
mod simd;
mod substitution;
mod tiles;
mod upwind;

pub use bessel::Bessel;
pub use blocks::{COLUMNS, Factors, Hats, RadialModes, solve_slices, sum_over_kr};
pub use combination::{Combination, Step};
pub use coupling::{Coupling, ShellStencil};
pub use coupling_solver::CouplingSolver;
pub use edges::Edges;
pub use filter::{Filter, Profiles};
pub use gain::Gain;
pub use layout::Layout;
pub use moments::Moment;
pub use pass::{Operators, Pass};
pub use plane::Plane;
pub use simd::{Isa, vector_isa};
pub use substitution::UpwindSolver;
pub use upwind::{Stencil, Upwind};

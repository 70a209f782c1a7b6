//! One file for each term of the equation. Each states its formula, and hands the coefficients to a kernel.

pub mod axial;
pub mod energy;
pub mod poisson;
pub mod potential;
pub mod radial;
pub mod scattering;

//! Direct solvers, the patterns that they need, and mass matrices.

mod large;
mod mass;
mod nonlinear_part;
mod patterns;
mod problems;
mod solvers;
mod support;
mod work;

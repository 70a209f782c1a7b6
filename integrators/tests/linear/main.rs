//! Direct solvers, the patterns that they need, and mass matrices.

mod mass;
mod patterns;
mod problems;
mod solvers;
mod support;
mod work;

//! The implicit solves of the two drifts, and what a solve is asked for.

pub mod combination;
pub mod coupling_solver;
pub mod substitution;

//! The solvers of SUNDIALS, on this crate's vectors.

mod arkode;
mod arkode_sys;
mod callbacks;
mod context;
mod cvode;
mod direct;
mod iterative;
mod nvector;
mod objects;
mod queue;
#[cfg(test)]
mod tests;
mod updates;

pub use arkode::ArkStep;
pub use cvode::Cvode;

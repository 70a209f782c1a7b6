//! The solvers of SUNDIALS, on this crate's vectors.
//!
//! CVODE has stability-limit detection on. On the diode a looser linear residual gains it a little, but costs it up to
//! six times on `rober`, and a lower maximum order gains from one start what it loses from another, so neither is set.
//! At equal fixed steps ARKODE has the error of `ark4`. At equal tolerances on `recine` its error is two to three times
//! as large, because its controller lets the unstable mode grow further.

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

//! One file or folder for each method, and what several of them share.

pub mod aim_and_shoot;
pub mod ark4;
pub mod bdf;
pub mod buot_jensen;
pub mod buot_jensen_2;
#[cfg(feature = "sundials")]
pub mod cvode;
pub mod imex3;
pub mod rk4;
pub mod rock4;
pub mod tsit5;

mod basis;
mod crank_nicolson;
mod embedded;

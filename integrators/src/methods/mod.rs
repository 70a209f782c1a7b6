//! One file or folder for each kind of method, and what several of them share.

pub mod aim_and_shoot;
mod amounts;
pub mod bdf;
pub mod buot_jensen;
pub mod buot_jensen_2;
pub mod diffsol_bdf;
pub mod etdrk4;
pub mod exponential;
pub mod radau;
mod radius;
pub mod rkc;
pub mod rock4;
pub mod rosenbrock;
pub mod runge_kutta;
#[cfg(feature = "sundials")]
pub mod sundials;

mod crank_nicolson;

//! The Wigner-Poisson system df/dt = Tz f + Tr f + U\[V(f)\] f + S f, in nm, fs and eV.

mod axial;
mod banded;
mod bessel;
pub(crate) mod constants;
mod evaluate;
mod fft;
mod fields;
mod leads;
mod material;
mod memory;
mod mesh;
mod moments;
mod multipliers;
mod observables;
mod pair;
mod poisson;
mod potential;
mod radial;
mod scattering;
mod simd;
mod spec;
mod split;
mod starts;
#[cfg(test)]
mod tests;
mod wigner;

pub(crate) use leads::fermi_level_ev;
pub use material::{relaxation_time_fs, scattering_rates};
pub(crate) use simd::vector_isa;
pub use spec::{Device, Grid, Initial, Layer, Material, Physics, Potential, Relaxation, Wall};
pub use wigner::Wigner;

/// Raised whenever a change alters the system's results, so that cached states are recomputed.
pub(crate) const MODEL_VERSION: u32 = 1;

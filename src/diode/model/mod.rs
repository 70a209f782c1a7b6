//! The Wigner-Poisson system df/dt = Tz f + Tr f + U\[V(f)\] f + S f, in nm, fs and eV.

pub(crate) mod constants;
mod contacts;
mod draft;
mod equation;
mod evenness;
mod fields;
mod leads;
mod material;
mod mesh;
mod observables;
mod preconditioner;
mod regrid;
mod spec;
mod split;
mod starts;
mod terms;
#[cfg(test)]
mod tests;
mod tsu_esaki;
mod wigner;

pub(crate) use draft::Draft;
pub(crate) use leads::fermi_level_ev;
pub use material::{relaxation_time_fs, scattering_rates};
pub use spec::{BiasAcross, Device, Drift, Grid, Initial, Layer, Material, Physics, Potential, Relaxation, Wall};
pub(crate) use tsu_esaki::{emitted_current_a_cm2, exact_current_a_cm2};
pub use wigner::Wigner;

/// Raised whenever a change alters the system's results, so that cached states are recomputed.
///
/// Version 1 has no built-in potential between unequal leads.
pub(crate) const MODEL_VERSION: u32 = 2;

//! The Wigner-Poisson system df/dt = Tz f + Tr f + U[V(f)] f + S f, in nm, fs and eV.

mod spec;

pub use spec::{Device, Grid, Initial, Layer, Material, Physics, Potential, Relaxation, Wall};

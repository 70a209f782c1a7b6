//! U, the potential term. In the Bessel basis over kr, and after a Fourier transform in kz, it multiplies by i·ω − γ.
//!
//! The Fourier index s belongs to the offset x = s·stride·Δz, and the Bessel index to a ring of radius ρ. Then
//! ω = (V̄(z + x) − V̄(z − x))/ħ, where V̄ is the mean of V over the ring. The absorber γ removes the coherence that
//! nears the reach, and would otherwise come back in at the opposite offset.

use std::f64::consts::TAU;

use crate::diode::kernels::Filter;
use crate::diode::model::mesh::Mesh;

const RING_ANGLES: usize = 64;
/// The absorber acts on this outer share of the offsets.
const ABSORBING_SHARE: f64 = 0.4;

/// The offset x in cells and γ in 1/fs, for each s from 0 to Nkz/2.
pub fn modes(mesh: &Mesh, absorber_per_fs: f64) -> Vec<(usize, f64)> {
    let last = mesh.grid.nkz / 2;
    let mode = |s: usize| {
        let depth = ((s as f64 / last as f64 - 1.0) / ABSORBING_SHARE + 1.0).max(0.0);
        // The last index is its own opposite, so its ω is 0.
        (if s == last { 0 } else { s * mesh.grid.stride }, absorber_per_fs * depth * depth)
    };
    (0..=last).map(mode).collect()
}

/// On rings of these radii.
pub fn term(mesh: &Mesh, radii: &[f64], absorber_per_fs: f64) -> Filter {
    let own = &mesh.r[mesh.layout.shells()];
    let rings = own.iter().flat_map(|&r| radii.iter().map(move |&rho| ring_weights(mesh, r, rho))).collect();
    Filter::new(&mesh.layout, rings, &modes(mesh, absorber_per_fs))
}

/// The weight of each shell in the mean over a ring: linear between shell centres, and constant beyond them.
fn ring_weights(mesh: &Mesh, r: f64, rho: f64) -> Vec<(usize, f64)> {
    let last = mesh.grid.nr - 1;
    let mut weights = std::collections::BTreeMap::new();
    for k in 0..RING_ANGLES {
        let (sin, cos) = ((k as f64 + 0.5) * TAU / RING_ANGLES as f64).sin_cos();
        let place = ((r + rho * cos).hypot(rho * sin) / mesh.dr - 0.5).clamp(0.0, last as f64);
        for (shell, share) in [(place as usize, 1.0 - place.fract()), (place as usize + 1, place.fract())] {
            if share > 0.0 {
                *weights.entry(shell).or_insert(0.0) += share / RING_ANGLES as f64;
            }
        }
    }
    weights.into_iter().collect()
}

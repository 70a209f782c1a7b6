//! Tz, the axial drift: second-order upwind differences in flux form.
//!
//! Count the cells from the inflow, with the lead's occupancy as f₋₁. The inflow face carries v·(f₋₁ + f₀)/2, and the
//! face after cell i carries v·(3fᵢ − fᵢ₋₁)/2.

use crate::diode::kernels::{Bessel, Stencil, Upwind};
use crate::diode::model::leads::Lead;
use crate::diode::model::mesh::Mesh;

/// Tz f over |v|/Δz, as the weights of [fᵢ, fᵢ₋₁, fᵢ₋₂, the lead] in the first cell, the second and all others.
const STENCIL: Stencil = Stencil([[-1.0, 0.0, 0.0, 1.0], [-1.5, 2.0, 0.0, -0.5], [-1.5, 2.0, -0.5, 0.0]]);

pub fn drift(mesh: &Mesh, basis: &Bessel, emitter: &Lead, collector: &Lead) -> Upwind {
    let rates = mesh.kz.iter().map(|&kz| mesh.velocity(kz.abs()) / mesh.dz).collect();
    // Negative kz enter from the collector, and positive ones from the emitter.
    let half = emitter.occupancy.len() / 2;
    let inflow = [&collector.occupancy[..half], &emitter.occupancy[half..]].concat();
    Upwind::new(&mesh.layout, STENCIL, rates, basis.to_rings.of_rows(&inflow))
}

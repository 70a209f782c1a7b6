//! Tz, the axial drift, in flux form: a face carries v times a value that is taken from the cells upstream.
//!
//! Count the cells from the inflow, with the lead's occupancy as f₋₁.
//!
//! - Upwind: the inflow face has (f₋₁ + f₀)/2, and the face after cell i has (3fᵢ − fᵢ₋₁)/2.
//! - Galerkin: each two cells a and b are the halves of a linear element. The face after it has R = (3b − a)/2, and the
//!   inflow face has f₋₁. The face inside it has (3(a + b) − L − R)/4, where L is the value on the face before it.

use crate::diode::kernels::{Bessel, CellStencil, ElementStencil, Stencil, Upwind};
use crate::diode::model::leads::Lead;
use crate::diode::model::mesh::Mesh;
use crate::diode::model::spec::Drift;

/// Tz f over |v|/Δz, as the weights of [fᵢ, fᵢ₋₁, fᵢ₋₂, the lead] in the first cell, the second and all others.
const UPWIND: CellStencil = CellStencil([[-1.0, 0.0, 0.0, 1.0], [-1.5, 2.0, 0.0, -0.5], [-1.5, 2.0, -0.5, 0.0]]);
/// The same for the two cells of an element.
const GALERKIN: ElementStencil =
    ElementStencil { own: [[-0.875, -0.375], [1.375, -1.125]], inflow: [1.25, -0.25], outflow: [-0.5, 1.5] };

pub fn drift(mesh: &Mesh, basis: &Bessel, emitter: &Lead, collector: &Lead) -> Upwind {
    let rates = mesh.kz.iter().map(|&kz| mesh.velocity(kz.abs()) / mesh.dz).collect();
    // Negative kz enter from the collector, and positive ones from the emitter.
    let half = emitter.occupancy.len() / 2;
    let inflow = [&collector.occupancy[..half], &emitter.occupancy[half..]].concat();
    let stencil = match mesh.grid.drift {
        Drift::Upwind => Stencil::Cells(UPWIND),
        Drift::Galerkin => Stencil::Elements(GALERKIN),
    };
    Upwind::new(&mesh.layout, stencil, rates, basis.to_rings.of_rows(&inflow))
}

/// The value on each face from the inflow on, for cells that are given in that order.
pub fn on_faces(drift: Drift, lead: f64, cells: &[f64]) -> Vec<f64> {
    let behind = std::iter::once(&lead).chain(cells);
    let after = cells.iter().zip(behind).map(|(cell, behind)| (3.0 * cell - behind) / 2.0);
    let mut faces: Vec<f64> = std::iter::once((lead + cells[0]) / 2.0).chain(after).collect();
    if drift == Drift::Galerkin {
        faces[0] = lead;
        for inside in (1..cells.len()).step_by(2) {
            faces[inside] = (3.0 * (cells[inside - 1] + cells[inside]) - faces[inside - 1] - faces[inside + 1]) / 4.0;
        }
    }
    faces
}

/// The largest eigenvalue of the stencil's symbol in size, at the highest speed.
///
/// It belongs to cells of alternating sign: in the Galerkin drift, to elements that all have one slope and no mean.
pub fn spectral_bound(mesh: &Mesh) -> f64 {
    let symbol = if mesh.grid.drift == Drift::Galerkin { 3.0 } else { 4.0 };
    symbol * (mesh.velocity(mesh.kz[0].abs()) / mesh.dz)
}

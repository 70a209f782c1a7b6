//! S, relaxation toward the equilibrium: S f = (f0 + β·(n − n0) − f)/τ.
//!
//! β is f0/n0, or the emitter's occupancy over its density where a cell is nearly empty. Either way the gain is a
//! multiple of f0 plus a multiple of the emitter's occupancy, with factors that depend on the cell's density alone.

use wigner_integrators::Vector;

use crate::diode::kernels::{Bessel, Gain};
use crate::diode::model::leads::Lead;
use crate::diode::model::mesh::Mesh;

/// A cell counts as empty below this share of the emitter's density. In a barrier n0 can even be negative.
const EMPTY_CELL: f64 = 1e-4;

/// f0 + β·(n − n0), from one shell of f0 and its density over z.
pub fn gain(mesh: &Mesh, basis: &Bessel, emitter: &Lead, f0: Vector, n0: &[f64]) -> Gain {
    // The factors of f0 and of the emitter's occupancy, each as [a, b] in a·n + b.
    Gain::new(&mesh.layout, f0, basis.to_rings.of_rows(&emitter.occupancy), |i| {
        if n0[i] > EMPTY_CELL * emitter.density {
            [[1.0 / n0[i], 0.0], [0.0, 0.0]]
        } else {
            [[0.0, 1.0], [1.0 / emitter.density, -n0[i] / emitter.density]]
        }
    })
}

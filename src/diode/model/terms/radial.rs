//! Tr, the radial drift between neighbouring shells.
//!
//! A face carries v·(the mean of its two shells)·(its radius), and inward electrons turn outward at the rate |v|/r.
//! At the wall outward electrons leave. Inward ones enter as their mirror image in a mesa, and from outside in a slab.

use crate::diode::kernels::{Bessel, Coupling, ShellStencil};
use crate::diode::model::mesh::Mesh;
use crate::diode::model::spec::Wall;

pub fn drift(mesh: &Mesh, basis: &Bessel, wall: Wall) -> Coupling {
    // Tr f over |v|. Each pair of weights is for [inward, outward] electrons.
    let stencil = |shell: usize| {
        let (inside, outside) = (shell as f64, shell as f64 + 1.0);
        let inner = [-inside / 2.0, inside / 2.0];
        let (own, mirror, outer) = if shell + 1 < mesh.grid.nr {
            (-0.5, [0.0, 1.0], [outside / 2.0, -outside / 2.0])
        } else {
            let (reflected, admitted) = if wall == Wall::Mesa { (outside, 0.0) } else { (0.0, outside) };
            (-inside / 2.0 - 1.0, [reflected, 1.0], [admitted, 0.0])
        };
        ShellStencil { inner, own, mirror, outer }.times(mesh.r[shell].recip())
    };
    let speeds = mesh.abs_kr().iter().map(|&k| mesh.velocity(k)).collect();
    Coupling::new(&mesh.layout, basis, (0..mesh.grid.nr).map(stencil).collect(), speeds)
}

/// A bound on the size of Tr's eigenvalues.
///
/// On many shells they near the imaginary axis at the fastest |v|/Δr. On few, the turning at the axis gives a larger
/// real one: 4, 2, 1.53 and 1.24 times that for one to four shells. The bound was fitted to these, and a test checks it.
pub fn spectral_bound(mesh: &Mesh) -> f64 {
    let fastest = mesh.velocity(mesh.kr[mesh.grid.nkr - 1]) / mesh.dr;
    fastest * (1.0 + 5.0 / (mesh.grid.nr as f64).powi(2)).min(4.0)
}

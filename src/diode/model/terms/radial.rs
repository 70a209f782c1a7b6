//! Tr, the radial drift between neighbouring shells.
//!
//! A face carries v·(the mean of its two shells)·(its radius), and inward electrons turn outward at the rate |v|/r.
//! At the wall outward electrons leave. Inward ones enter as their mirror image in a mesa, and from outside in a slab.

use crate::diode::kernels::{Coupling, ShellStencil};
use crate::diode::model::mesh::Mesh;
use crate::diode::model::spec::Wall;

pub fn drift(mesh: &Mesh, wall: Wall) -> Coupling {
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
        let over_r = |weights: [f64; 2]| weights.map(|weight| weight / mesh.r[shell]);
        ShellStencil { inner: over_r(inner), own: own / mesh.r[shell], mirror: over_r(mirror), outer: over_r(outer) }
    };
    let speeds = mesh.abs_kr().iter().map(|&k| mesh.velocity(k)).collect();
    Coupling::new(&mesh.layout, (0..mesh.grid.nr).map(stencil).collect(), speeds)
}

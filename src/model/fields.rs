//! The density and the potential energy of a state: all that couples cells which are not neighbours.

use wigner_integrators::Vector;

use super::mesh::Mesh;
use super::potential::Rings;
use super::spec::Potential;
use super::wigner::Wigner;

/// Each field is [shell][padded z].
pub struct Fields {
    pub density: Vector,
    pub energy: Vector,
    pub rings: Rings,
    modes: Vector,
}

impl Fields {
    pub fn new(mesh: &Mesh) -> Self {
        let field = || Vector::zeros(mesh.grid.nr * mesh.padded_nz());
        Self { density: field(), energy: field(), rings: Rings::new(mesh), modes: field() }
    }

    /// Takes the fields that the right-hand side needs from the state `f`.
    pub fn take(&mut self, system: &Wigner, f: &[f64]) {
        self.take_density(system, f);
        self.take_energy(system);
        if system.potential != Potential::Off {
            let leads = system.lead_energies();
            system.potential_term.average(&system.mesh, &self.energy, leads, &mut self.rings);
        }
    }

    /// Takes the change in those fields when the state changes by `v`.
    pub fn take_change(&mut self, system: &Wigner, v: &[f64]) {
        self.take_density(system, v);
        self.take_response(system);
    }

    /// Takes the change in the potential energy from the change in the density.
    pub fn take_response(&mut self, system: &Wigner) {
        if system.potential == Potential::Poisson {
            self.energy.copy_from_slice(&self.density);
            system.poisson.solve(&system.mesh, &mut self.energy, &mut self.modes);
            system.potential_term.average(&system.mesh, &self.energy, [0.0; 2], &mut self.rings);
        }
    }

    /// Takes the potential energy from the density.
    pub fn take_energy(&mut self, system: &Wigner) {
        let mesh = &system.mesh;
        if system.potential == Potential::Poisson {
            let rows = self.energy.chunks_exact_mut(mesh.padded_nz()).zip(self.density.chunks_exact(mesh.padded_nz()));
            for (excess, density) in rows {
                excess.iter_mut().zip(density).zip(&mesh.donors).for_each(|((excess, n), donors)| *excess = n - donors);
            }
            system.poisson.solve(mesh, &mut self.energy, &mut self.modes);
        } else {
            self.energy.fill(0.0);
        }
        let slope = system.bias / (mesh.dz * mesh.grid.nz as f64);
        for row in self.energy.chunks_exact_mut(mesh.padded_nz()) {
            for ((energy, edge), z) in row.iter_mut().zip(&mesh.band_edge).zip(&mesh.z) {
                *energy += edge - slope * z;
            }
        }
    }

    fn take_density(&mut self, system: &Wigner, f: &[f64]) {
        if system.potential == Potential::Poisson || system.loss > 0.0 {
            system.density.take(&system.mesh, f, &mut self.density);
        }
    }
}

//! What is measured on a state. Fields are returned as [shell][z cell].

use std::f64::consts::TAU;

use super::constants::{A_PER_CM2, PER_CM3};
use super::equation::Equation;
use super::terms::axial;
use super::wigner::Wigner;
use crate::diode::kernels::Moment;

impl Wigner {
    /// The electron density in cm⁻³, by shell and then z cell.
    pub fn density_cm3(&self, f: &[f64]) -> Vec<f64> {
        self.moment(&self.equation.density, f).iter().map(|n| n * PER_CM3).collect()
    }

    /// The number of electrons in the device.
    pub fn electrons(&self, f: &[f64]) -> f64 {
        let mesh = &self.equation.mesh;
        let volume = TAU * mesh.r.iter().sum::<f64>() * mesh.dr * mesh.dz * mesh.grid.nz as f64;
        volume * self.volume_mean(&self.moment(&self.equation.density, f))
    }

    /// An electron's potential energy V in eV, by shell and then z cell.
    pub fn energy_ev(&self, f: &[f64]) -> Vec<f64> {
        self.spare.lend(&self.equation, |fields| {
            fields.take(&self.equation, f);
            fields.energy.to_vec()
        })
    }

    /// The flow of electrons toward the collector in A/cm², by shell and then z cell: the mean of a cell's two faces.
    pub fn current_a_cm2(&self, f: &[f64]) -> Vec<f64> {
        let [leftward, rightward] = self.flows_on_faces(f);
        let nz = self.grid().nz;
        let shells = leftward.chunks_exact(nz + 1).zip(rightward.chunks_exact(nz + 1));
        let in_cell = |faces: &[f64], i: usize| (faces[i] + faces[i + 1]) / 2.0;
        shells.flat_map(|(left, right)| (0..nz).map(move |i| in_cell(left, i) + in_cell(right, i))).collect()
    }

    /// The current density of the leftward and of the rightward electrons, by shell and then z face.
    fn flows_on_faces(&self, f: &[f64]) -> [Vec<f64>; 2] {
        let mesh = &self.equation.mesh;
        [-1.0, 1.0].map(|sign| {
            let velocity = |kz: f64| if kz * sign > 0.0 { A_PER_CM2 * mesh.velocity(kz) } else { 0.0 };
            let (flows, lead) = (self.moment(&self.equation.moment(velocity), f), self.inflow_moment(velocity));
            let downstream = |mut row: Vec<f64>| {
                if sign < 0.0 {
                    row.reverse();
                }
                row
            };
            let faces = |cells: &[f64]| downstream(axial::on_faces(mesh.grid.drift, lead, &downstream(cells.to_vec())));
            flows.chunks_exact(mesh.grid.nz).flat_map(faces).collect()
        })
    }

    /// The terminal current density in A/cm²: the current averaged over the device's volume.
    pub fn mean_current_a_cm2(&self, f: &[f64]) -> f64 {
        self.volume_mean(&self.current_a_cm2(f))
    }

    /// The current density that the emitter sends in, in A/cm².
    pub(crate) fn injected_current_a_cm2(&self) -> f64 {
        A_PER_CM2 * self.inflow_moment(|kz| self.equation.mesh.velocity(kz).max(0.0))
    }

    /// Σ w·g(kz)·f over what the leads send in.
    fn inflow_moment(&self, g: impl Fn(f64) -> f64) -> f64 {
        let Equation { mesh, operators, ring_weight, .. } = &self.equation;
        let first_ring = operators.axial.inflow.iter().step_by(mesh.layout.pairs);
        first_ring.zip(&mesh.kz).map(|(value, &kz)| 2.0 * ring_weight * g(kz) * value).sum()
    }

    fn volume_mean(&self, field: &[f64]) -> f64 {
        let (r, nz) = (&self.equation.mesh.r, self.equation.mesh.grid.nz);
        let weighted: f64 = field.chunks_exact(nz).zip(r).map(|(row, r)| r * row.iter().sum::<f64>()).sum();
        weighted / (r.iter().sum::<f64>() * nz as f64)
    }

    fn moment(&self, moment: &Moment, f: &[f64]) -> Vec<f64> {
        moment.of(&self.equation.mesh.layout, f).to_vec()
    }
}

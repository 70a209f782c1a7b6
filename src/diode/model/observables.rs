//! What is measured on a state. Fields are returned as [shell][z cell].

use std::f64::consts::TAU;

use super::constants::{A_PER_CM2, PER_CM3};
use super::equation::Equation;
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
        let (mesh, nz) = (&self.equation.mesh, self.equation.mesh.grid.nz);
        let mut current = vec![0.0; mesh.grid.nr * nz];
        for sign in [-1.0, 1.0] {
            let velocity = |kz: f64| if kz * sign > 0.0 { A_PER_CM2 * mesh.velocity(kz) } else { 0.0 };
            let flows = self.moment(&self.equation.moment(velocity), f);
            let lead = self.inflow_moment(velocity);
            for (current, flows) in current.chunks_exact_mut(nz).zip(flows.chunks_exact(nz)) {
                let cell = |depth: usize| if sign > 0.0 { depth } else { nz - 1 - depth };
                let (mut behind, mut entering) = (lead, (lead + flows[cell(0)]) / 2.0);
                for i in (0..nz).map(cell) {
                    let leaving = (3.0 * flows[i] - behind) / 2.0;
                    current[i] += (entering + leaving) / 2.0;
                    (behind, entering) = (flows[i], leaving);
                }
            }
        }
        current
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

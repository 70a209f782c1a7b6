//! What is measured on a state. Fields are returned as [shell][z cell].

use std::f64::consts::TAU;

use super::constants::{A_PER_CM2, PER_CM3};
use super::fields::Fields;
use super::moments::Moment;
use super::wigner::Wigner;

impl Wigner {
    /// The electron density in cm⁻³, by shell and then z cell.
    pub fn density_cm3(&self, f: &[f64]) -> Vec<f64> {
        self.moment(&self.density, f).iter().map(|n| n * PER_CM3).collect()
    }

    /// The number of electrons in the device.
    pub fn electrons(&self, f: &[f64]) -> f64 {
        let mesh = &self.mesh;
        let volume = TAU * mesh.r.iter().sum::<f64>() * mesh.dr * mesh.dz * mesh.grid.nz as f64;
        volume * self.volume_mean(&self.moment(&self.density, f))
    }

    /// An electron's potential energy V in eV, by shell and then z cell.
    pub fn energy_ev(&self, f: &[f64]) -> Vec<f64> {
        self.unpadded(&self.fields_of(f).energy)
    }

    pub(super) fn fields_of(&self, f: &[f64]) -> Fields {
        let mut fields = Fields::new(&self.mesh);
        fields.take(self, f);
        fields
    }

    /// The flow of electrons toward the collector in A/cm², by shell and then z cell: the mean of a cell's two faces.
    pub fn current_a_cm2(&self, f: &[f64]) -> Vec<f64> {
        let (mesh, nz) = (&self.mesh, self.mesh.grid.nz);
        let mut current = vec![0.0; mesh.grid.nr * nz];
        for sign in [-1.0, 1.0] {
            let velocity = |kz: f64| if kz * sign > 0.0 { A_PER_CM2 * mesh.velocity(kz) } else { 0.0 };
            let flows = self.moment(&Moment::new(mesh, velocity), f);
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
        A_PER_CM2 * self.inflow_moment(|kz| self.mesh.velocity(kz).max(0.0))
    }

    /// Σ w·g(kz)·f over what the leads send in.
    fn inflow_moment(&self, g: impl Fn(f64) -> f64) -> f64 {
        self.mesh.sum_lead(&self.axial.inflow).zip(&self.mesh.kz).map(|(sum, &kz)| g(kz) * sum).sum()
    }

    fn volume_mean(&self, field: &[f64]) -> f64 {
        let (r, nz) = (&self.mesh.r, self.mesh.grid.nz);
        let weighted: f64 = field.chunks_exact(nz).zip(r).map(|(row, r)| r * row.iter().sum::<f64>()).sum();
        weighted / (r.iter().sum::<f64>() * nz as f64)
    }

    fn moment(&self, moment: &Moment, f: &[f64]) -> Vec<f64> {
        assert_eq!(f.len(), self.mesh.state_len(), "not a state of this system");
        let mut field = vec![0.0; self.mesh.grid.nr * self.mesh.padded_nz()];
        moment.take(&self.mesh, f, &mut field);
        self.unpadded(&field)
    }

    fn unpadded(&self, field: &[f64]) -> Vec<f64> {
        field.chunks_exact(self.mesh.padded_nz()).flat_map(|row| &row[..self.mesh.grid.nz]).copied().collect()
    }
}

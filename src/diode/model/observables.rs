//! What is measured on a state. Fields are returned as [shell][z cell].

use std::f64::consts::TAU;

use wigner_integrators::Vector;

use super::constants::{A_PER_CM2, PER_CM3};
use super::equation::Equation;
use super::terms::axial;
use super::wigner::Wigner;
use crate::diode::kernels::{Moment, Pass};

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

    /// The current density in A/cm², averaged over the device's volume. In a mesa it is the terminal current.
    pub fn mean_current_a_cm2(&self, f: &[f64]) -> f64 {
        self.volume_mean(&self.current_a_cm2(f))
    }

    /// The electrons that flow in at the emitter, at the collector and through the wall, in A/cm² of the cross-section.
    ///
    /// In a steady state they sum to 0.
    pub fn terminal_currents_a_cm2(&self, f: &[f64]) -> [f64; 3] {
        let (mesh, flows, mut rate) = (&self.equation.mesh, self.flows_on_faces(f), Vector::zeros(f.len()));
        Pass { radial: true, affine: true, ..Pass::new(&self.equation.operators, f) }.run(1.0, &[], &mut rate);
        let gained = self.volume_mean(&self.moment(&self.equation.density, &rate)) * mesh.dz * mesh.grid.nz as f64;
        [self.through_face(&flows, 0), -self.through_face(&flows, mesh.grid.nz), A_PER_CM2 * gained]
    }

    pub(crate) fn emitter_current_a_cm2(&self, f: &[f64]) -> f64 {
        self.through_face(&self.flows_on_faces(f), 0)
    }

    /// The current of an I-V curve: the mean in a mesa, and the emitter's in a slab, whose wall is a third terminal.
    pub(crate) fn terminal_current_a_cm2(&self, f: &[f64]) -> f64 {
        if self.is_mesa() { self.mean_current_a_cm2(f) } else { self.emitter_current_a_cm2(f) }
    }

    /// The charge whose field ends on the emitter, ∫ n·(1 − z/L) dz, in A·fs/cm².
    pub(crate) fn charge_facing_emitter(&self, f: &[f64]) -> f64 {
        let mesh = &self.equation.mesh;
        let density = mesh.radial_mean(self.equation.density.of(&mesh.layout, f).rows());
        let length = mesh.dz * mesh.grid.nz as f64;
        A_PER_CM2 * mesh.dz * density.iter().zip(&mesh.z).map(|(n, z)| n * (1.0 - z / length)).sum::<f64>()
    }

    /// The mean of these flows over one face.
    fn through_face(&self, flows: &[Vec<f64>; 2], face: usize) -> f64 {
        let (r, faces) = (&self.equation.mesh.r, self.grid().nz + 1);
        let in_shell =
            |(shell, r): (usize, &f64)| r * (flows[0][shell * faces + face] + flows[1][shell * faces + face]);
        r.iter().enumerate().map(in_shell).sum::<f64>() / r.iter().sum::<f64>()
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

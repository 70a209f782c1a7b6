//! A state carried over to another grid of the same device.

use wigner_integrators::Vector;

use super::mesh::Mesh;
use super::spec::{Device, Grid, Physics};
use super::wigner::Wigner;
use crate::Result;
use crate::diode::kernels::Isa;

/// Σ w·f over kr as [z][kz], in the mean over the shells: of a state, and of f0 if there is one.
pub(crate) struct SumsOverKr {
    state: Vec<f64>,
    equilibrium: Option<Vec<f64>>,
}

impl Wigner {
    /// The state `f` of `other`, interpolated in z and kz. The contacts of the two may differ in length.
    ///
    /// Every stretch of z keeps its charge exactly, because Poisson's equation would magnify any error in that.
    pub(crate) fn regridded(&self, other: &Self, f: &[f64]) -> Vector {
        let (mesh, emitter, from) = (&self.equation.mesh, &self.equation.emitter, &other.equation.mesh);
        let (Grid { nr, nz, nkr, nkz, .. }, values) = (from.grid, other.export(f));
        let shift = from.anchor_nm - mesh.anchor_nm;
        let in_z: Vec<_> =
            mesh.z.iter().map(|z| neighbours(&from.z, (z + shift).clamp(from.z[0], from.z[nz - 1]))).collect();
        let in_kz: Vec<_> = mesh.kz.iter().map(|&kz| neighbours(&from.kz, kz)).collect();
        // Another radial grid gives its nearest values, and what electrons that loses are made up for below.
        let own_shell = |shell: usize| shell * nr / mesh.grid.nr;
        let own_kr: Vec<_> = mesh.kr.iter().map(|kr| ((kr - from.kr[0]) / from.dkr).round() as usize).collect();
        let interpolated = |[shell, i, l, j]: [usize; 4]| -> f64 {
            let (shell, l) = (own_shell(shell), own_kr[l].min(nkr - 1));
            let corners = in_z[i].iter().flat_map(|z| in_kz[j].iter().map(move |kz| (z, kz)));
            corners.map(|(&(i, a), &(j, b))| a * b * values[((shell * nz + i) * nkr + l) * nkz + j]).sum()
        };
        let density = other.equation.density.of(&from.layout, f);
        let wanted: Vec<_> = density.rows().map(|row| remapped_density(row, from, mesh, shift)).collect();
        let found = self.equation.density.of(&mesh.layout, &self.equation.state_from(interpolated)).to_vec();
        self.equation.state_from(|index @ [shell, i, l, j]| {
            let missing = (wanted[own_shell(shell)][i] - found[shell * mesh.grid.nz + i]) / emitter.density;
            interpolated(index) + missing * emitter.occupancy[j * mesh.layout.pairs + mesh.layout.pair_of(l)]
        })
    }

    /// Under MPI this is a collective, and every rank gets the whole result.
    pub(crate) fn sums_over_kr(&self, f: &[f64]) -> SumsOverKr {
        let equilibrium = self.equation.operators.gain.as_ref().map(|gain| self.equation.sum_over_kr(gain.shell()));
        SumsOverKr { state: self.equation.sum_over_kr(&self.equation.mesh.mean_shell(f)), equilibrium }
    }

    /// This mesa on one shell with two kr, at its present bias, and the state with these sums.
    ///
    /// While the shells are alike every kr feels the same potential, so the sums obey that system's equation.
    pub(crate) fn on_one_shell(&self, device: &Device, physics: &Physics, sums: &SumsOverKr) -> Result<(Self, Vector)> {
        let (grid, physics) =
            (Grid { nr: 1, nkr: 2, ..self.grid() }, Physics { bias_v: self.applied_bias_v(), ..*physics });
        let mut system = Self::on(Isa::chosen()?, device, &grid, &physics)?;
        let (equation, weight) = (&system.equation, 2.0 * system.equation.mesh.weight[0]);
        let state_of = |sums: &Vec<f64>| equation.state_from(|[_, i, _, j]| sums[i * grid.nkz + j] / weight);
        let (state, equilibrium) = (state_of(&sums.state), sums.equilibrium.as_ref().map(state_of));
        equilibrium.inspect(|f0| system.equation.relax_to(f0));
        Ok((system, state))
    }
}

/// The points on both sides of x with their weights, which are 0 past the ends.
fn neighbours(points: &[f64], x: f64) -> [(usize, f64); 2] {
    match points.partition_point(|&point| point <= x) {
        0 => [(0, 0.0); 2],
        above if above == points.len() => [(above - 1, f64::from(x == points[above - 1])), (0, 0.0)],
        above => {
            let share = (x - points[above - 1]) / (points[above] - points[above - 1]);
            [(above - 1, 1.0 - share), (above, share)]
        }
    }
}

/// The density on the cells of `to` that has the same excess over the donors, where its z is `shift` less.
fn remapped_density(density: &[f64], from: &Mesh, to: &Mesh, shift: f64) -> Vec<f64> {
    let in_cell = |(cell, donors): (usize, &f64)| {
        let [start, end] = [cell, cell + 1].map(|face| (face as f64 * to.dz + shift) / from.dz);
        let excess =
            |own: usize| (density[own] - from.donors[own]) * (end.min(own as f64 + 1.0) - start.max(own as f64));
        donors + (start as usize..(end.ceil() as usize).min(density.len())).map(excess).sum::<f64>() / (end - start)
    };
    to.donors.iter().enumerate().map(in_cell).collect()
}

//! The one-dimensional problem behind the preconditioner, and how its density responds to itself.

use std::f64::consts::TAU;

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use rayon::prelude::*;

use super::factors::Factors;
use super::{COLUMNS, sum_over_kr};
use crate::model::constants::HBAR;
use crate::model::fields::Fields;
use crate::model::mesh::Mesh;
use crate::model::spec::Potential;
use crate::model::wigner::Wigner;

/// U in one cell as a matrix: U f = Σₛ (V(z + sΔz) − V(z − sΔz))·Gₛ f, where Gₛ has the entries
/// −2·sin(2π·s·(j − j′)/Nkz)/(ħ·Nkz).
pub struct Fourier {
    /// sin and cos of 2π·s·j/Nkz, as [s][j], for s below Nkz/2.
    waves: Vec<[Vec<f64>; 2]>,
    factor: f64,
}

impl Fourier {
    pub fn new(nkz: usize) -> Self {
        let wave = |s: usize, f: fn(f64) -> f64| (0..nkz).map(|j| f(TAU * (s * j % nkz) as f64 / nkz as f64)).collect();
        let waves = (0..nkz / 2).map(|s| [wave(s, f64::sin), wave(s, f64::cos)]).collect();
        Self { waves, factor: -2.0 / (HBAR * nkz as f64) }
    }

    /// The first column of U, from V at Nkz/2 cells to either side.
    pub fn circulant(&self, energy: &[f64]) -> Vec<f64> {
        let centre = self.waves.len();
        let mut column = vec![0.0; 2 * centre];
        for (s, [sin, _]) in self.waves.iter().enumerate() {
            let difference = self.factor * (energy[centre + s] - energy[centre - s]);
            column.iter_mut().zip(sin).for_each(|(entry, sin)| *entry += difference * sin);
        }
        column
    }

    /// Writes `sign`·Gₛ f to `out`, which holds zeros.
    fn derivative(&self, s: usize, sign: f64, f: &[f64], out: &mut [f64]) {
        let Some([sin, cos]) = self.waves.get(s) else { return };
        let overlap = |wave: &[f64]| sign * self.factor * wigner_integrators::vector::dot(wave, f);
        let (with_sin, with_cos) = (overlap(sin), overlap(cos));
        out.iter_mut().zip(sin).zip(cos).for_each(|((out, sin), cos)| *out = sin * with_cos - cos * with_sin);
    }
}

/// The mean over the shells of a field whose rows of this length are given shell after shell.
fn radial_mean(mesh: &Mesh, field: &[f64], len: usize) -> Vec<f64> {
    let total: f64 = mesh.r.iter().sum();
    let mut mean = vec![0.0; len];
    for (row, r) in field.chunks_exact(len).zip(&mesh.r) {
        mean.iter_mut().zip(row).for_each(|(mean, value)| *mean += r / total * value);
    }
    mean
}

/// The radial mean of the energy that U feels, continued Nkz/2 cells into each lead.
pub fn mean_energy(system: &Wigner, fields: &Fields) -> Vec<f64> {
    let mesh = &system.mesh;
    if system.potential == Potential::Off {
        return vec![0.0; mesh.grid.nz + mesh.grid.nkz];
    }
    let [emitter, collector] = system.lead_energies().map(|energy| vec![energy; mesh.grid.nkz / 2]);
    [&emitter, &radial_mean(mesh, &fields.energy, mesh.padded_nz())[..mesh.grid.nz], &collector].concat()
}

/// (1 − χ)⁻¹ for each radial mode. χ takes a density to that of M⁻¹·(β·n/τ + U[V(n)]·f).
pub fn screening(system: &Wigner, factors: &Factors, fourier: &Fourier, f: &[f64]) -> Vec<Mat<f64>> {
    let mesh = &system.mesh;
    let (nz, nkz) = (mesh.grid.nz, mesh.grid.nkz);
    let summed = |shell: &[f64]| {
        let mut rows = vec![0.0; nz * nkz];
        sum_over_kr(mesh, shell, &mut rows);
        rows
    };
    let to_gain = system.equilibrium.as_ref().filter(|_| system.loss > 0.0).map(|equilibrium| {
        let f0 = summed(&equilibrium.occupancy);
        let lead: Vec<f64> = mesh.sum_lead(&system.emitter.occupancy).collect();
        densities(mesh, factors, |source, i, out| {
            if source == i {
                let [of_f0, of_lead] = [0, 1].map(|k| system.loss * equilibrium.shape[k][i]);
                out.iter_mut()
                    .zip(&f0[i * nkz..])
                    .zip(&lead)
                    .for_each(|((out, f0), e)| *out = of_f0 * f0 + of_lead * e);
            }
        })
    });
    let to_energy = (system.potential == Potential::Poisson).then(|| {
        let f = summed(&radial_mean(mesh, f, mesh.shell_len()));
        densities(mesh, factors, |source, i, out| {
            fourier.derivative(source.abs_diff(i), if source > i { 1.0 } else { -1.0 }, &f[i * nkz..][..nkz], out);
        })
    });
    if to_gain.is_none() && to_energy.is_none() {
        return Vec::new();
    }
    let mode_screening = |mode: usize| {
        // The transpose of χ is built, because Poisson's solve is symmetric and then acts on its columns.
        let mut transposed = to_energy.clone().unwrap_or_else(|| Mat::zeros(nz, nz));
        (0..nz).for_each(|column| system.poisson.solve_mode(mode, transposed.col_as_slice_mut(column)));
        if let Some(to_gain) = &to_gain {
            transposed += to_gain;
        }
        (Mat::<f64>::identity(nz, nz) - transposed.transpose()).partial_piv_lu().inverse()
    };
    (0..mesh.grid.nr).into_par_iter().map(mode_screening).collect()
}

/// The densities of M⁻¹ applied to Nz sources, as (source, z). `fill(source, z, out)` writes a row over kz.
fn densities(mesh: &Mesh, factors: &Factors, fill: impl Fn(usize, usize, &mut [f64]) + Sync) -> Mat<f64> {
    let (nz, nkz) = (mesh.grid.nz, mesh.grid.nkz);
    let width = nz.div_ceil(nz.div_ceil(COLUMNS).next_multiple_of(2));
    let solve_group = |group: usize| -> Vec<f64> {
        let mut rows = vec![0.0; nz * width * nkz];
        for (index, row) in rows.chunks_exact_mut(nkz).enumerate() {
            fill(group * width + index % width, index / width, row);
        }
        factors.solve(&mut rows, &mut vec![0.0; width * nkz]);
        rows.chunks_exact(nkz).map(|row| row.iter().sum()).collect()
    };
    let groups: Vec<_> = (0..nz.div_ceil(width)).into_par_iter().map(solve_group).collect();
    Mat::from_fn(nz, nz, |source, i| groups[source / width][i * width + source % width])
}

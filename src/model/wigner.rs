//! The system itself.

use std::sync::{Mutex, PoisonError};

use wigner_integrators::vector::{self, Term};
use wigner_integrators::{Jacobian, Preconditioner, Split, System, Vector};

use super::axial::AxialDrift;
use super::banded::Banded;
use super::evaluate::Pass;
use super::fields::Fields;
use super::leads::Lead;
use super::material::relaxation_time_fs;
use super::mesh::Mesh;
use super::moments::Moment;
use super::poisson::Poisson;
use super::potential::{PotentialTerm, Rings};
use super::radial::RadialDrift;
use super::scattering::Equilibrium;
use super::simd::{Isa, MAX_LANES};
use super::spec::{Device, Grid, Physics, Potential, Wall};
use super::split::Parts;
use crate::{Error, Result};

/// The Wigner-Poisson equation of a cylindrical diode, as a matrix-free [`System`] with time in fs.
///
/// A state's order in memory depends on the processor. Use [`import`](Self::import) and [`export`](Self::export) to
/// convert from and to the order (nr, nz, nkr, nkz). Methods that take a state panic if its length is not
/// [`dimension`](System::dimension).
pub struct Wigner {
    pub(super) mesh: Mesh,
    pub(super) potential: Potential,
    pub(super) wall: Wall,
    pub(super) bias: f64,
    /// 1/τ, or 0 without scattering.
    pub(super) loss: f64,
    pub(super) emitter: Lead,
    pub(super) density: Moment,
    pub(super) axial: AxialDrift,
    pub(super) radial: RadialDrift,
    pub(super) potential_term: PotentialTerm,
    pub(super) poisson: Poisson,
    pub(super) equilibrium: Option<Equilibrium>,
    /// Work space that evaluations borrow, so that they neither allocate nor wait for each other.
    spare_fields: Mutex<Vec<Fields>>,
}

impl Wigner {
    /// The system of a mesa without scattering. Scattering and the slab wall need the equilibrium f0: for those, use
    /// [`with_equilibrium`](Self::with_equilibrium) or [`wigner_system`](crate::wigner_system), which finds it.
    pub fn new(device: &Device, grid: &Grid, physics: &Physics) -> Result<Self> {
        if Self::needs_equilibrium(device, physics) {
            return Err(Error::Input("scattering and the slab wall need the equilibrium f0".into()));
        }
        Self::on(Isa::chosen()?, device, grid, physics)
    }

    /// The system with a given equilibrium f0: one shell in the order (nz, nkr, nkz), which stands for every shell.
    pub fn with_equilibrium(device: &Device, grid: &Grid, physics: &Physics, f0: &[f64]) -> Result<Self> {
        Self::on(Isa::chosen()?, device, grid, physics)?.relaxing_to(f0)
    }

    pub(crate) fn needs_equilibrium(device: &Device, physics: &Physics) -> bool {
        physics.relaxation.is_some() || device.wall == Wall::Slab
    }

    pub(super) fn on(isa: Isa, device: &Device, grid: &Grid, physics: &Physics) -> Result<Self> {
        super::spec::check(device, grid, physics)?;
        let mesh = Mesh::new(device, *grid, isa);
        let [emitter, collector] = [0, device.layers.len() - 1]
            .map(|end| Lead::neutral(&mesh, device.temperature_k, device.layers[end].donors_cm3));
        Ok(Self {
            potential: physics.potential,
            wall: device.wall,
            bias: physics.bias_v,
            loss: relaxation_time_fs(device, physics).map_or(0.0, f64::recip),
            density: Moment::new(&mesh, |_| 1.0),
            axial: AxialDrift::new(&mesh, &emitter, &collector),
            radial: RadialDrift::new(&mesh, device.wall),
            potential_term: PotentialTerm::new(&mesh),
            poisson: Poisson::new(&mesh, device.permittivity)?,
            equilibrium: None,
            spare_fields: Mutex::new(vec![Fields::new(&mesh), Fields::new(&mesh)]),
            emitter,
            mesh,
        })
    }

    pub(super) fn relaxing_to(mut self, f0: &[f64]) -> Result<Self> {
        let Grid { nz, nkr, nkz, .. } = self.mesh.grid;
        if f0.len() != nz * nkr * nkz || !vector::max_abs(f0).is_finite() {
            return Err(Error::Input(format!("f0 must be one shell of {nz} × {nkr} × {nkz} finite values")));
        }
        let everywhere = self.mesh.state_from(|[_, i, l, j]| f0[(i * nkr + l) * nkz + j]);
        let occupancy = Vector::from_slice(&everywhere[..self.mesh.shell_len()]);
        self.equilibrium = Some(Equilibrium::new(&self.mesh, &self.density, &self.emitter, occupancy, 0.0));
        // At zero bias, S and the slab's inflow both leave f0 alone, so the whole system measures its residual.
        let bias = std::mem::take(&mut self.bias);
        let mut rate = Vector::zeros(everywhere.len());
        self.rhs(0.0, &everywhere, &mut rate);
        let residual = self.norm(&rate) / self.norm(&everywhere);
        self.equilibrium.iter_mut().for_each(|equilibrium| equilibrium.residual = residual);
        self.bias = bias;
        Ok(self)
    }

    /// ‖F(f0)‖/‖f0‖ at zero bias in 1/fs: how far the equilibrium, if there is one, is from steady.
    pub fn equilibrium_residual(&self) -> Option<f64> {
        self.equilibrium.as_ref().map(|equilibrium| equilibrium.residual)
    }

    /// The bytes of one state, or none if that overflows.
    pub(crate) fn state_bytes(grid: &Grid) -> Option<u64> {
        let padded_nz = grid.nz.checked_next_multiple_of(MAX_LANES)?;
        [padded_nz, grid.nkz, grid.nr, grid.nkr].iter().try_fold(8u64, |bytes, &count| bytes.checked_mul(count as u64))
    }

    /// About the most bytes that the system holds beside states, or none if that overflows.
    pub(crate) fn bytes_needed(grid: &Grid, own_preconditioner: bool) -> Option<u64> {
        let [nr, nz, nkr, nkz] = grid.shape().map(|count| count as f64);
        let shell = Self::state_bytes(&Grid { nr: 1, ..*grid })? as f64 / 8.0;
        let threads = rayon::current_num_threads() as f64;
        let tables = shell + 4.0 * (nr * nr + nkr * nkr) + nr * nkr * (2.0 * (nz + nkz) + 130.0);
        let scratch = threads * 2.0 * (nkr + 2.0) * (nkz + 1.0) * MAX_LANES as f64;
        let banded = (4.0 * nkz + 32.0 * threads) * nz * nkz + (nr + 4.0 + 3.0 * threads) * nz * nz + 2.0 * nr * shell;
        let bytes = 8.0 * (tables + scratch + if own_preconditioner { banded } else { 0.0 });
        (bytes < u64::MAX as f64).then_some(bytes as u64)
    }

    /// The numbers of cells.
    pub fn grid(&self) -> Grid {
        self.mesh.grid
    }

    /// The bias in volts.
    pub fn bias_v(&self) -> f64 {
        self.bias
    }

    /// Changes the bias, in volts.
    pub fn set_bias(&mut self, bias_v: f64) {
        self.bias = bias_v;
    }

    /// The centres of the z cells.
    pub fn z_nm(&self) -> &[f64] {
        &self.mesh.z
    }

    /// The centres of the shells.
    pub fn r_nm(&self) -> &[f64] {
        &self.mesh.r
    }

    /// The axial wave numbers.
    pub fn kz_per_nm(&self) -> &[f64] {
        &self.mesh.kz
    }

    /// The radial wave numbers.
    pub fn kr_per_nm(&self) -> &[f64] {
        &self.mesh.kr
    }

    /// The state with these values, given in the order (nr, nz, nkr, nkz).
    ///
    /// # Panics
    /// If there are not [`unknowns`](System::unknowns) values.
    pub fn import(&self, values: &[f64]) -> Vector {
        assert_eq!(values.len(), self.unknowns(), "not a state of this system");
        let Grid { nz, nkr, nkz, .. } = self.mesh.grid;
        self.mesh.state_from(|[shell, i, l, j]| values[((shell * nz + i) * nkr + l) * nkz + j])
    }

    /// A state's values in the order (nr, nz, nkr, nkz).
    pub fn export(&self, f: &[f64]) -> Vec<f64> {
        assert_eq!(f.len(), self.dimension(), "not a state of this system");
        self.mesh.in_file_order(f)
    }

    /// The Poisson solve alone, for benchmarks: from the density in cm⁻³ to V in eV, both by shell and then z cell.
    #[doc(hidden)]
    pub fn potential_from_density(&self, density_cm3: &[f64], out: &mut [f64]) {
        let (nz, padded) = (self.mesh.grid.nz, self.mesh.padded_nz());
        self.with_fields(|fields| {
            for (row, given) in fields.density.chunks_exact_mut(padded).zip(density_cm3.chunks_exact(nz)) {
                row.iter_mut().zip(given).for_each(|(n, given)| *n = given / super::constants::PER_CM3);
            }
            fields.take_energy(self);
            for (out, row) in out.chunks_exact_mut(nz).zip(fields.energy.chunks_exact(padded)) {
                out.copy_from_slice(&row[..nz]);
            }
        });
    }

    /// V past the emitter and past the collector.
    pub(super) fn lead_energies(&self) -> [f64; 2] {
        [self.mesh.band_edge[0], self.mesh.band_edge[self.mesh.grid.nz - 1] - self.bias]
    }

    /// The shell beyond a slab wall.
    pub(super) fn outside(&self) -> Option<&[f64]> {
        self.equilibrium.as_ref().filter(|_| self.wall == Wall::Slab).map(|equilibrium| &equilibrium.occupancy[..])
    }

    /// The potential in which U acts, unless it is off.
    pub(super) fn acting<'a>(&self, fields: &'a Fields) -> Option<&'a Rings> {
        (self.potential != Potential::Off).then_some(&fields.rings)
    }

    /// The whole right-hand side at `x`, with these fields.
    pub(super) fn whole<'a>(&'a self, fields: &'a Fields, x: &'a [f64]) -> Pass<'a> {
        let (rings, density) = (self.acting(fields), Some(&fields.density[..]));
        Pass { axial: true, radial: true, rings, density, affine: true, ..Pass::new(self, x) }
    }

    pub(super) fn with_fields(&self, work: impl FnOnce(&mut Fields)) {
        let spare = || self.spare_fields.lock().unwrap_or_else(PoisonError::into_inner);
        let borrowed = spare().pop();
        let mut fields = borrowed.unwrap_or_else(|| Fields::new(&self.mesh));
        work(&mut fields);
        spare().push(fields);
    }
}

impl System for Wigner {
    fn dimension(&self) -> usize {
        self.mesh.state_len()
    }

    fn unknowns(&self) -> usize {
        self.mesh.grid.shape().iter().product()
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.stage(t, y, 1.0, &[], out);
    }

    fn stage(&self, _: f64, y: &[f64], rate: f64, terms: &[Term], out: &mut [f64]) {
        self.with_fields(|fields| {
            fields.take(self, y);
            self.whole(fields, y).run(rate, terms, out);
        });
    }

    /// The root mean square of the emitter's occupancy.
    fn scale(&self) -> f64 {
        vector::norm(&self.emitter.occupancy) / (self.emitter.occupancy.len() as f64).sqrt()
    }

    /// An occupancy is bounded by what the start and the leads supply.
    fn max_growth(&self) -> f64 {
        1e3
    }

    /// The phase-space norm √(Σ r·|kr|·f²).
    fn norm(&self, y: &[f64]) -> f64 {
        let mesh = &self.mesh;
        let shell_sum = |shell: &[f64]| -> f64 {
            let cells = shell.chunks_exact(2 * mesh.lanes).zip(mesh.abs_kr().iter().cycle());
            cells.map(|(cell, k)| k * cell.iter().map(|value| value * value).sum::<f64>()).sum()
        };
        y.chunks_exact(mesh.shell_len()).zip(&mesh.r).map(|(shell, r)| r * shell_sum(shell)).sum::<f64>().sqrt()
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        Some(self)
    }

    fn split(&self) -> Option<Box<dyn Split + '_>> {
        Some(Box::new(Parts::new(self)))
    }

    fn preconditioner(&self) -> Option<Box<dyn Preconditioner + '_>> {
        Some(Box::new(Banded::new(self)))
    }
}

impl Jacobian for Wigner {
    /// J·v = (Tz + Tr + U\[V(y)\] + S)·v + U\[δV(v)\]·y, without the constant sources.
    fn apply(&self, _: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        self.with_fields(|fields| {
            self.with_fields(|change| {
                fields.take(self, y);
                change.take_change(self, v);
                let response = (self.potential == Potential::Poisson).then_some((&change.rings, y));
                let density = Some(&change.density[..]);
                Pass { response, density, affine: false, ..self.whole(fields, v) }.run(1.0, &[], out);
            });
        });
    }
}

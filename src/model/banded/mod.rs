//! The system's own preconditioner, for σ − J.
//!
//! In the radial mean of the potential, every shell and kr slice sees the same one-dimensional operator
//! M = σ + 1/τ − Tz − U, which is factorised once. What is left of J acts through the density alone: the gain of S and
//! Poisson's response. Woodbury's identity restores both, with one Nz × Nz matrix for each radial mode. So the solve
//! is exact while nothing varies from shell to shell. Tr enters as a factor of its own, and only roughly.

mod factors;
mod response;

use faer::Mat;
use rayon::prelude::*;
use wigner_integrators::{Preconditioner, Vector, vector};

use self::factors::Factors;
use self::response::Fourier;
use super::evaluate::Pass;
use super::fields::Fields;
use super::mesh::Mesh;
use super::poisson::mix_shells;
use super::radial::RadialSolver;
use super::spec::Potential;
use super::wigner::Wigner;

/// Rows over (z, kz) that are solved together: enough for the matrix products to run near the processor's peak.
const COLUMNS: usize = 32;
/// The time in fs over which the radial factor lets the shells mix, when no shift sets a shorter one.
const MIXING_TIME: f64 = 50.0;
/// The same about a state whose shells are alike. They then differ by rounding alone, which M⁻¹ would amplify a
/// thousandfold in each Newton step unless the radial factor evened it out.
const FULL_MIXING_TIME: f64 = 1e7;
/// Shells count as alike while Tr moves the state by less than this share of its own bound.
const ALIKE: f64 = 1e-9;

pub struct Banded<'a> {
    system: &'a Wigner,
    fourier: Fourier,
    factors: Factors,
    /// For each radial mode, the density over the density that M alone gives. Empty if J has no such part.
    screening: Vec<Mat<f64>>,
    mixing_time: f64,
    radial: RadialSolver,
    fields: Fields,
    /// The state of the set-up.
    state: Vector,
    work: Vector,
    /// For each group of shells, work space for one z cell.
    spare: Vector,
    modes: Vec<f64>,
}

impl<'a> Banded<'a> {
    pub fn new(system: &'a Wigner) -> Self {
        let mesh = &system.mesh;
        Self {
            system,
            fourier: Fourier::new(mesh.grid.nkz),
            factors: Factors::default(),
            screening: Vec::new(),
            mixing_time: 0.0,
            radial: RadialSolver::new(mesh),
            fields: Fields::new(mesh),
            state: Vector::zeros(mesh.state_len()),
            work: Vector::zeros(mesh.state_len()),
            spare: Vector::zeros(mesh.grid.nr * mesh.grid.nkr * mesh.grid.nkz),
            modes: vec![0.0; mesh.grid.nr * mesh.padded_nz()],
        }
    }

    /// Adds to the right-hand side x what the solution's own density brings about.
    fn add_response(&mut self, x: &mut [f64]) {
        let (system, mesh) = (self.system, &self.system.mesh);
        let (nr, nz, nkz, padded) = (mesh.grid.nr, mesh.grid.nz, mesh.grid.nkz, mesh.padded_nz());
        let summed = &mut self.work[..nz * nr * nkz];
        sum_over_kr(mesh, x, summed);
        self.factors.solve(summed, &mut self.spare);
        for (index, row) in summed.chunks_exact(nkz).enumerate() {
            self.fields.density[index % nr * padded + index / nr] = row.iter().sum();
        }
        mix_shells(mesh, &system.poisson.to_modes, &self.fields.density, &mut self.modes);
        for (row, screening) in self.modes.chunks_exact_mut(padded).zip(&self.screening) {
            let screened = &mut self.work[..nz];
            screened.fill(0.0);
            for (column, &value) in row[..nz].iter().enumerate() {
                screened.iter_mut().zip(screening.col_as_slice(column)).for_each(|(sum, entry)| *sum += entry * value);
            }
            row[..nz].copy_from_slice(screened);
        }
        mix_shells(mesh, &system.poisson.from_modes, &self.modes, &mut self.fields.density);
        self.fields.take_response(system);
        let rings = (system.potential == Potential::Poisson).then_some(&self.fields.rings);
        let pass = Pass { rings, density: Some(&self.fields.density), ..Pass::new(system, &self.state) };
        pass.run(1.0, &[(1.0, x)], &mut self.work);
        vector::copy(x, &self.work);
    }

    /// Solves M for every shell and kr slice. The groups are fixed, so that any number of threads gives the same bits.
    fn solve_slices(&mut self, x: &mut [f64]) {
        let (mesh, factors) = (&self.system.mesh, &self.factors);
        let (nz, nkr, nkz) = (mesh.grid.nz, mesh.grid.nkr, mesh.grid.nkz);
        let shells = COLUMNS.div_ceil(nkr);
        let groups =
            x.par_chunks_mut(shells * mesh.shell_len()).zip(self.work.par_chunks_mut(shells * mesh.shell_len()));
        groups.zip(self.spare.par_chunks_mut(shells * nkr * nkz)).for_each(|((group, packed), spare)| {
            let columns = group.len() / mesh.shell_len() * nkr;
            let packed = &mut packed[..nz * columns * nkz];
            let start = |row: usize| mesh.position([row % columns / nkr, row / columns, row % nkr, 0]);
            for (row, values) in packed.chunks_exact_mut(nkz).enumerate() {
                values.iter_mut().zip(group[start(row)..].chunks(mesh.row_len())).for_each(|(to, from)| *to = from[0]);
            }
            factors.solve(packed, spare);
            for (row, values) in packed.chunks_exact(nkz).enumerate() {
                values.iter().zip(group[start(row)..].chunks_mut(mesh.row_len())).for_each(|(from, to)| to[0] = *from);
            }
        });
    }
}

impl Preconditioner for Banded<'_> {
    fn setup(&mut self, _: f64, y: &[f64], shift: f64) {
        let (system, mesh) = (self.system, &self.system.mesh);
        vector::copy(&mut self.state, y);
        self.fields.take(system, y);
        let energy = response::mean_energy(system, &self.fields);
        let circulant = |i: usize| self.fourier.circulant(&energy[i..=i + mesh.grid.nkz]);
        self.factors = Factors::new(mesh.grid.nz, &system.axial.rates, shift + system.loss, circulant);
        self.screening = response::screening(system, &self.factors, &self.fourier, y);
        Pass { radial: true, ..Pass::new(system, y) }.run(1.0, &[], &mut self.work);
        let alike = vector::norm(&self.work) < ALIKE * system.radial.spectral_bound() * vector::norm(y);
        self.mixing_time = 1.0 / (shift + 1.0 / if alike { FULL_MIXING_TIME } else { MIXING_TIME });
    }

    fn solve(&mut self, x: &mut [f64]) {
        let Wigner { mesh, radial, .. } = self.system;
        self.radial.solve(mesh, radial, self.mixing_time, x);
        if !self.screening.is_empty() {
            self.add_response(x);
        }
        self.solve_slices(x);
    }
}

/// Writes Σ w·f over kr to `out`, as [z][shell][kz], for as many shells as `f` has.
fn sum_over_kr(mesh: &Mesh, f: &[f64], out: &mut [f64]) {
    let (shells, lanes, nkz) = (f.len() / mesh.shell_len(), mesh.lanes, mesh.grid.nkz);
    for (index, row) in f.chunks_exact(mesh.row_len()).enumerate() {
        let mut sums = [0.0; super::simd::MAX_LANES];
        for (slot, values) in row.chunks_exact(lanes).enumerate() {
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += mesh.weight[slot / 2] * value);
        }
        let (tile, j) = (index / nkz, index % nkz);
        let (shell, first) = (tile / mesh.blocks, tile % mesh.blocks * lanes);
        for (i, sum) in (first..mesh.grid.nz).zip(&sums[..lanes]) {
            out[(i * shells + shell) * nkz + j] = *sum;
        }
    }
}

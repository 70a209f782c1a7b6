//! How the density of the one-dimensional problem responds to itself.
//!
//! χ takes a density n to that of M⁻¹·(β·n/τ + U[V(n)]·f). It is strong only on waves longer than the screening length
//! or the free path, so n and V(n) are first fitted with hat functions. Their number depends on the device and not on
//! the grid, which keeps the set-up linear in Nz. With a hat for every cell the response is exact.

use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use rayon::prelude::*;

use super::circulants::Circulants;
use crate::diode::kernels::{COLUMNS, Factors, Hats, Plane};
use crate::diode::model::equation::Equation;
use crate::diode::model::spec::Potential;

const FEWEST_HATS: usize = 32;
pub const MOST_HATS: usize = 256;

pub struct Screening {
    hats: Hats,
    /// For each radial mode, (1 − χ)⁻¹ − 1 as a matrix on the overlaps with the hats.
    responses: Vec<Mat<f64>>,
    overlaps: Vec<f64>,
}

impl Screening {
    /// About the state `f`. None if χ is 0.
    pub fn new(equation: &Equation, factors: &Factors, circulants: &Circulants, f: &[f64]) -> Option<Self> {
        let hats = Hats::new(equation.mesh.grid.nz, wanted_hats(equation));
        let to_gain = response_to_gain(equation, factors, hats);
        let to_energy = response_to_energy(equation, factors, circulants, hats, f);
        to_gain.as_ref().or(to_energy.as_ref())?;
        let mass = hats.overlaps_of(|hat| hats.values(hat));
        let fit = mass.partial_piv_lu();
        let of_mode = |mode: usize| {
            // χ on each hat.
            let mut chi = to_gain.clone().unwrap_or_else(|| Mat::zeros(equation.mesh.grid.nz, hats.count));
            if let Some(to_energy) = &to_energy {
                let energies = hats.overlaps_of(|hat| {
                    let mut field = hats.values(hat);
                    equation.poisson.solve_mode(mode, &mut field);
                    field
                });
                chi += to_energy * fit.solve(energies);
            }
            &chi * (&mass - hats.overlaps_of(|hat| chi.col_as_slice(hat).to_vec())).partial_piv_lu().inverse()
        };
        let responses = (0..equation.mesh.grid.nr).into_par_iter().map(of_mode).collect();
        Some(Self { hats, responses, overlaps: vec![0.0; hats.count] })
    }

    /// Takes the density that M alone gives to the whole density, in each radial mode.
    pub fn screen(&mut self, modes: &mut Plane) {
        for (row, response) in modes.rows_mut().zip(&self.responses) {
            self.hats.overlaps(row, &mut self.overlaps);
            for (hat, overlap) in self.overlaps.iter().enumerate() {
                row.iter_mut().zip(response.col_as_slice(hat)).for_each(|(n, entry)| *n += entry * overlap);
            }
        }
    }
}

/// Two for each screening length or free path, whichever is shorter.
fn wanted_hats(Equation { mesh, emitter, poisson, operators, .. }: &Equation) -> usize {
    let energy = emitter.typical_energy();
    let screening_cells = (energy / (poisson.strength * mesh.donors.iter().copied().fold(0.0, f64::max))).sqrt();
    let free_path_cells = emitter.typical_speed(mesh) / (operators.loss * mesh.dz);
    ((2.0 * mesh.grid.nz as f64 / screening_cells.min(free_path_cells)) as usize).clamp(FEWEST_HATS, MOST_HATS)
}

/// The density that the gain of S brings about, for a density of each hat.
fn response_to_gain(equation: &Equation, factors: &Factors, hats: Hats) -> Option<Mat<f64>> {
    let Equation { mesh, operators, emitter, .. } = equation;
    let (gain, nkz) = (operators.gain.as_ref().filter(|_| operators.loss > 0.0)?, mesh.grid.nkz);
    let (f0, lead): (_, Vec<f64>) = (equation.sum_over_kr(gain.shell()), mesh.sum_lead(&emitter.occupancy).collect());
    Some(densities(equation, factors, hats, |i, sources| {
        for (hat, value) in hats.at(i) {
            let Some(out) = sources.of(hat) else { continue };
            let [of_f0, of_lead] = gain.slopes(i).map(|slope| value * operators.loss * slope);
            out.iter_mut().zip(&f0[i * nkz..]).zip(&lead).for_each(|((out, f0), e)| *out += of_f0 * f0 + of_lead * e);
        }
    }))
}

/// The density that U brings about on `f`, for a potential energy of each hat.
fn response_to_energy(
    equation: &Equation,
    factors: &Factors,
    circulants: &Circulants,
    hats: Hats,
    f: &[f64],
) -> Option<Mat<f64>> {
    (equation.potential == Potential::Poisson).then_some(())?;
    let mesh = &equation.mesh;
    let (f, nkz) = (equation.sum_over_kr(&mesh.mean_shell(f)), mesh.grid.nkz);
    Some(densities(equation, factors, hats, |i, sources| {
        for wave in circulants.waves.iter().filter(|wave| wave.offset > 0) {
            let ahead = Some(i + wave.offset).filter(|&cell| cell < mesh.grid.nz);
            for (cell, sign) in [(ahead, 1.0), (i.checked_sub(wave.offset), -1.0)] {
                for (hat, value) in cell.into_iter().flat_map(|cell| hats.at(cell)).filter(|&(_, value)| value != 0.0) {
                    if let Some(out) = sources.of(hat) {
                        circulants.add_derivative(wave, sign * value, &f[i * nkz..][..nkz], out);
                    }
                }
            }
        }
    }))
}

/// In one z cell, the rows over kz of the sources of some neighbouring hats.
struct Sources<'a> {
    rows: &'a mut [f64],
    first: usize,
    nkz: usize,
}

impl Sources<'_> {
    fn of(&mut self, hat: usize) -> Option<&mut [f64]> {
        self.rows.chunks_exact_mut(self.nkz).nth(hat.checked_sub(self.first)?)
    }
}

/// The densities of M⁻¹ applied to a source for each hat, as (z, hat). `fill` adds up the sources in a z cell.
fn densities(
    equation: &Equation,
    factors: &Factors,
    hats: Hats,
    fill: impl Fn(usize, &mut Sources) + Sync,
) -> Mat<f64> {
    let (nz, nkz) = (equation.mesh.grid.nz, equation.mesh.grid.nkz);
    let width = hats.count.div_ceil(hats.count.div_ceil(COLUMNS).next_multiple_of(2));
    let solve_group = |group: usize| -> Vec<f64> {
        let mut rows = vec![0.0; nz * width * nkz];
        for (i, rows) in rows.chunks_exact_mut(width * nkz).enumerate() {
            fill(i, &mut Sources { rows, first: group * width, nkz });
        }
        factors.solve(&mut rows);
        rows.chunks_exact(nkz).map(|row| row.iter().sum()).collect()
    };
    let groups: Vec<_> = (0..hats.count.div_ceil(width)).into_par_iter().map(solve_group).collect();
    Mat::from_fn(nz, hats.count, |i, hat| groups[hat / width][i * width + hat % width])
}

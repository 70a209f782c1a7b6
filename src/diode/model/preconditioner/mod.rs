//! The system's own preconditioner, for σ − J.
//!
//! In the radial mean of the potential, every shell and kr slice sees the same one-dimensional operator
//! M = σ + 1/τ − Tz − U, which is factorised once. What is left of J acts through the density alone: the gain of S and
//! Poisson's response. Woodbury's identity restores both. Tr enters as a factor of its own, and only roughly.
//! That suffices while the shells are alike or the shift is large. Near a slab's steady state neither holds, and M − Tr
//! is solved exactly.

mod circulants;
mod screening;

use wigner_integrators::{Preconditioner, Vector, vector};

use self::circulants::Circulants;
use self::screening::{MOST_HATS, Screening};
use super::equation::Equation;
use super::evenness::{FULL_MIXING_TIME, unevenness};
use super::fields::Fields;
use super::spec::{Grid, Potential};
use crate::diode::kernels::{
    BLOCKS_PER_CELL, COLUMNS, Combination, CouplingSolver, Factors, Layout, Operators, Pass, Plane, RadialModes, Step,
    solve_slices, sum_over_kr,
};
use crate::memory::available_bytes;
use crate::ranks;

/// The time in fs over which the radial factor lets the shells mix, when no shift sets a shorter one.
const MIXING_TIME: f64 = 50.0;
/// Shells count as alike below this unevenness.
const ALIKE: f64 = 1e-9;

/// Above this shift in 1/fs the rough radial factor does well enough to be faster than the exact one.
const SMALL_SHIFT: f64 = 5e-3;
/// The exact one may take this share of the free memory.
const MEMORY_SHARE: f64 = 0.5;

pub struct Banded<'a> {
    equation: &'a Equation,
    circulants: Circulants,
    factors: Factors,
    /// None if no part of J acts through the density.
    screening: Option<Screening>,
    mixing_time: f64,
    radial: CouplingSolver,
    /// Made when it is first needed, if the wall and the memory allow it.
    exact: Option<RadialModes>,
    is_exact: bool,
    fields: Fields,
    /// The state of the set-up.
    state: Vector,
    work: Vector,
    /// Sums over kr, as [z][shell][kz]. The shells of other ranks are zero, and keep the bits those of one process.
    summed: Vector,
    modes: Plane,
}

impl<'a> Banded<'a> {
    pub fn new(equation: &'a Equation) -> Self {
        let layout = &equation.mesh.layout;
        // Single precision halves the time and the memory, but would leave a solve of more slices not quite linear.
        let factors =
            if equation.mesh.grid.is_one_galerkin_shell() { Factors::new::<f32> } else { Factors::new::<f64> };
        Self {
            equation,
            circulants: Circulants::new(equation),
            factors: factors(layout, &equation.operators.axial),
            screening: None,
            mixing_time: 0.0,
            radial: CouplingSolver::new(layout),
            exact: None,
            is_exact: false,
            fields: Fields::new(equation),
            state: Vector::zeros(layout.state_len()),
            work: Vector::zeros(layout.state_len()),
            summed: Vector::zeros(layout.nz * layout.all_shells * layout.nkz),
            modes: Plane::zeros(layout),
        }
    }

    /// About the most numbers that it holds beside its two states.
    pub fn values_held(grid: &Grid, threads: f64) -> f64 {
        let [nr, nz, _, nkz] = grid.shape().map(|count| count as f64);
        let hats = grid.nz.min(MOST_HATS) as f64;
        let blocks = BLOCKS_PER_CELL * if grid.is_one_galerkin_shell() { 0.5 } else { 1.0 };
        (blocks * nkz + COLUMNS as f64 * threads + 2.0 + nr) * nz * nkz
            + 16.0 * nkz * nkz
            + (nr + 4.0 + 3.0 * threads) * nz * hats
    }

    pub fn exact_exchange_fits(layout: &Layout, free_bytes: Option<u64>) -> bool {
        free_bytes.is_none_or(|free| RadialModes::bytes(layout) < MEMORY_SHARE * free as f64)
    }

    /// Adds to the right-hand side x what the solution's own density brings about.
    fn add_response(&mut self, x: &mut [f64]) {
        let (Some(screening), Equation { mesh, poisson, operators, .. }) = (&mut self.screening, self.equation) else {
            return;
        };
        let Grid { nr, nkz, .. } = mesh.grid;
        let summed = &mut self.summed[..];
        summed.fill(0.0);
        sum_over_kr(&mesh.layout, self.equation.ring_weight, x, mesh.layout.first_shell, summed);
        self.factors.solve(summed);
        for (shell, density) in self.fields.density.rows_mut().enumerate() {
            density
                .iter_mut()
                .zip(summed.chunks_exact(nkz).skip(shell).step_by(nr))
                .for_each(|(n, row)| *n = row.iter().sum());
        }
        self.fields.density.gather();
        self.modes.mix(&poisson.to_modes, &self.fields.density);
        screening.screen(&mut self.modes);
        self.fields.density.mix(&poisson.from_modes, &self.modes);
        self.fields.take_response(self.equation);
        let rings = (self.equation.potential == Potential::Poisson).then_some(&self.fields.rings);
        let pass =
            Pass { rings, damped: false, density: Some(&self.fields.density), ..Pass::new(operators, &self.state) };
        pass.run(1.0, &[(1.0, x)], &mut self.work);
        vector::copy(x, &self.work);
    }
}

impl Preconditioner for Banded<'_> {
    fn setup(&mut self, _: f64, y: &[f64], shift: f64) {
        let equation @ Equation { mesh, operators, .. } = self.equation;
        vector::copy(&mut self.state, y);
        self.fields.take(equation, y);
        let (energy, leads) = (mesh.radial_mean(self.fields.energy.rows()), equation.bands.in_leads());
        let circulant = |i: usize, column: &mut [f64]| self.circulants.write_column(&energy, leads, i, column);
        let fits = || !ranks::any(!Self::exact_exchange_fits(&mesh.layout, available_bytes()));
        if shift < SMALL_SHIFT && self.exact.is_none() && operators.open_wall && fits() {
            self.exact = RadialModes::new(&mesh.layout, &operators.axial, &operators.radial);
        }
        let exact = self.exact.as_mut().filter(|_| shift < SMALL_SHIFT);
        self.is_exact = exact.map(|exact| exact.factorise(shift + operators.loss, circulant)).is_some();
        // The response is that of one dimension, to which the wall is a loss.
        let escape = if self.is_exact {
            equation.emitter.typical_speed(mesh) / (2.0 * mesh.dr * mesh.grid.nr as f64)
        } else {
            0.0
        };
        self.factors.factorise(shift + operators.loss + escape, circulant);
        self.screening = Screening::new(equation, &self.factors, &self.circulants, y);
        if self.is_exact {
            return;
        }
        // Alike shells differ by rounding, which M⁻¹ would amplify a thousandfold in each Newton step unless they mixed.
        let alike = unevenness(operators, y, &mut self.work) < ALIKE;
        self.mixing_time = 1.0 / (shift + 1.0 / if alike { FULL_MIXING_TIME } else { MIXING_TIME });
    }

    fn solve(&mut self, x: &mut [f64]) {
        let operators @ Operators { layout, basis, .. } = &self.equation.operators;
        if self.is_exact {
            self.add_response(x);
            return self.exact.iter().for_each(|exact| exact.solve(basis, x, &mut self.work));
        }
        self.radial.solve(operators, Step::Backward(self.mixing_time), Combination::UNCHANGED, x);
        self.add_response(x);
        solve_slices(layout, &self.factors, x, &mut self.work);
    }
}

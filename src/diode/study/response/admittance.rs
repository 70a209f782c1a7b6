//! The small-signal admittance Y(ω): the current that a bias of one volt at the frequency ω drives, to first order.
//!
//! The state changes by x, with (iω − J)·x = ∂F/∂bias. With A = (σ − J)⁻¹ that is (1 + (iω − σ)·A)·x = A·∂F/∂bias, so one
//! basis of Arnoldi's process serves every frequency near σ. Y is the emitter's current of electrons, plus iω times the
//! charge on it. In a mesa that equals the mean current plus iωε/L.

use std::f64::consts::TAU;

use faer::linalg::solvers::Solve;
use faer::{Mat, c64};
use wigner_integrators::{Vector, vector};

use super::arnoldi::{DIODE_SHIFT, ShiftedArnoldi};
use super::on_smallest_system;
use crate::diode::case::Case;
use crate::diode::model::Wigner;
use crate::diode::model::constants::{A_PER_CM2, E2_OVER_EPS0};
use crate::{Error, Result};

const MOST_STEPS: usize = 400;
const STEPS_BETWEEN_TESTS: usize = 10;
const SOLVE_TOLERANCE: f64 = 1e-8;
/// An admittance has converged when two such rounds in a row change it by less than this share.
const TOLERANCE: f64 = 1e-4;
/// A higher band of frequencies has this multiple of the shift.
const BAND_FACTOR: f64 = 4.0;

/// The small-signal admittance of a unit area at one frequency: a row of `admittance.csv`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Admittance {
    /// The frequency of the bias.
    pub frequency_thz: f64,
    /// The real part. Where it is negative, the diode amplifies.
    pub conductance_s_cm2: f64,
    /// The imaginary part, which is positive for a capacitor.
    pub susceptance_s_cm2: f64,
}

/// At the steady state `f`, in the order of the frequencies.
pub(crate) fn admittances(case: &Case, system: &Wigner, f: &[f64], frequencies_thz: &[f64]) -> Result<Vec<Admittance>> {
    let omegas: Vec<f64> = frequencies_thz.iter().map(|thz| TAU * thz / 1e3).collect();
    let band = |omega: f64| (omega / DIODE_SHIFT).log(BAND_FACTOR).round().max(0.0) as i32;
    let found = on_smallest_system(case, system, f, |system, f| {
        let mut values = vec![c64::from(0.0); omegas.len()];
        for own in 0..=omegas.iter().copied().map(band).max().unwrap_or(0) {
            let places: Vec<usize> = (0..omegas.len()).filter(|&place| band(omegas[place]) == own).collect();
            let omegas: Vec<f64> = places.iter().map(|&place| omegas[place]).collect();
            let found = of_electrons(system, f, DIODE_SHIFT * BAND_FACTOR.powi(own), &omegas)?;
            places.into_iter().zip(found).for_each(|(place, value)| values[place] = value);
        }
        Ok(values.into_iter().flat_map(|value| [value.re, value.im]).collect())
    })?;
    let capacitance = A_PER_CM2 * case.device.permittivity / (E2_OVER_EPS0 * case.device.length_nm());
    let row = |(place, &frequency_thz): (usize, &f64)| {
        let whole = c64::new(found[2 * place], found[2 * place + 1] + omegas[place] * capacitance);
        let own = whole / (1.0 - whole * system.added_resistance_ohm_cm2());
        Admittance { frequency_thz, conductance_s_cm2: own.re, susceptance_s_cm2: own.im }
    };
    Ok(frequencies_thz.iter().enumerate().map(row).collect())
}

/// Y without the empty capacitor's share, at each of these angular frequencies.
fn of_electrons(system: &Wigner, f: &[f64], shift: f64, omegas: &[f64]) -> Result<Vec<c64>> {
    let (source, mut values) = (system.rate_per_volt(f), vec![c64::from(0.0); omegas.len()]);
    let size = vector::norm(&source);
    if omegas.is_empty() || size == 0.0 {
        return Ok(values);
    }
    let mut arnoldi = ShiftedArnoldi::new(system, f, shift, &source, MOST_STEPS)?;
    let injected = system.emitter_current_a_cm2(&Vector::zeros(f.len()));
    let observe = |v: &Vector| [system.emitter_current_a_cm2(v) - injected, system.charge_facing_emitter(v)];
    let (mut observed, mut quiet_rounds) = (Vec::new(), 0);
    while arnoldi.steps() < MOST_STEPS {
        arnoldi.advance(STEPS_BETWEEN_TESTS, SOLVE_TOLERANCE)?;
        let (hessenberg, m) = (arnoldi.hessenberg().0, arnoldi.steps());
        observed.extend(arnoldi.basis[observed.len()..m].iter().map(observe));
        quiet_rounds += 1;
        for (value, &omega) in values.iter_mut().zip(omegas) {
            let matrix = Mat::from_fn(m, m, |i, j| c64::new(-shift, omega) * hessenberg[(i, j)] + f64::from(i == j));
            let x = matrix.partial_piv_lu().solve(Mat::from_fn(m, 1, |i, _| c64::from(size * hessenberg[(i, 0)])));
            let terms = observed
                .iter()
                .enumerate()
                .map(|(k, &[current, charge])| x[(k, 0)] * c64::new(current, -omega * charge));
            let before = std::mem::replace(value, terms.sum());
            if (*value - before).norm() > TOLERANCE * value.norm() {
                quiet_rounds = 0;
            }
        }
        if quiet_rounds == 2 || arnoldi.is_complete() {
            return Ok(values);
        }
    }
    let highest = omegas.iter().fold(0.0, |highest, omega| omega.max(highest)) * 1e3 / TAU;
    Err(Error::Failed(format!("the admittance up to {highest:.3} THz did not converge in {MOST_STEPS} shifted solves")))
}

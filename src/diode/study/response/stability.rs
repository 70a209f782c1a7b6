//! Whether a steady state is stable: the eigenvalue of the Jacobian with the largest real part.
//!
//! It is found by Arnoldi's process on (σ − J)⁻¹, with σ = 0.015 per fs.

use faer::c64;
use wigner_integrators::vector;

use super::arnoldi::{DIODE_SHIFT, ShiftedArnoldi};
use super::on_smallest_system;
use crate::diode::case::Case;
use crate::diode::model::{Potential, Wigner};
use crate::{Error, Result};

const FEWEST_STEPS: usize = 15;
const MOST_STEPS: usize = 80;
const STEPS_BETWEEN_TESTS: usize = 3;
/// Of each shifted solve. It moves an eigenvalue by about 1e-5 per fs at most.
const SOLVE_TOLERANCE: f64 = 1e-3;
/// So a mode counts as growing only above this rate in 1/fs, at which it would take 70 ps to double.
pub(crate) const LEAST_GROWTH: f64 = 1e-5;
/// One iteration meets this tolerance, where the other needs two. Its result stands if all decays faster than the rate.
const ROUGH_TOLERANCE: f64 = 5e-3;
const CLEAR_DECAY: f64 = 8e-4;
/// Modes are looked for up to this size in 1/fs, which is 12 THz.
const FASTEST_MODE: f64 = 5.0 * DIODE_SHIFT;

/// An estimate of an eigenvalue, and how far its residual leaves it uncertain.
struct RitzValue {
    value: c64,
    error: f64,
}

impl RitzValue {
    /// To a few percent near the imaginary axis, and more loosely where the decay is fast.
    fn is_accurate(&self) -> bool {
        let growth = self.value.re.abs();
        self.error <= (0.02 * growth + growth * growth / DIODE_SHIFT).clamp(1e-7, DIODE_SHIFT / 4.0)
    }

    fn may_grow(&self) -> bool {
        self.value.re + self.error / 2.0 > 0.0
    }
}

/// The largest real part that is found for the steady state `f`, among the modes that are even over a mesa's shells.
pub(crate) fn growth_per_fs(case: &Case, system: &Wigner, f: &[f64]) -> Result<f64> {
    // Only the electrons' own field can feed a mode, so without it there is no growing one to wait for.
    let can_grow = case.physics.potential == Potential::Poisson;
    let found = on_smallest_system(case, system, f, |system, f| {
        // Without scattering some mode is slow as a rule.
        let rough = case.physics.relaxation.map(|_| rightmost(system, f, ROUGH_TOLERANCE, can_grow)).transpose()?;
        let clear = rough.filter(|&growth| growth < -CLEAR_DECAY);
        Ok(vec![clear.map_or_else(|| rightmost(system, f, SOLVE_TOLERANCE, can_grow), Ok)?])
    })?;
    Ok(found[0])
}

/// The largest real part that is found with solves to this tolerance.
fn rightmost(system: &Wigner, f: &[f64], tolerance: f64, can_grow: bool) -> Result<f64> {
    // A change of bias stirs every mode that the current can show. The state itself adds those that are symmetric.
    let mut start = system.rate_per_volt(f);
    let size = vector::norm(&start).max(f64::MIN_POSITIVE);
    vector::update(&mut start, 1.0 / size, &[(0.1 / vector::norm(f), f)]);
    let mut arnoldi = ShiftedArnoldi::new(system, f, DIODE_SHIFT, &start, MOST_STEPS)?;
    arnoldi.advance(FEWEST_STEPS, tolerance)?;
    loop {
        let values = ritz_values(&arnoldi)?;
        let is_last = arnoldi.is_complete() || arnoldi.steps() + STEPS_BETWEEN_TESTS > MOST_STEPS;
        // J is far from normal, so a rough value may lie to the right of every eigenvalue.
        let is_clear = |place: usize| {
            let stable = values[place].value.re < 0.0;
            place == 0 && !(stable && values.iter().any(|ritz| !ritz.is_accurate() && ritz.may_grow()))
        };
        match values.iter().position(RitzValue::is_accurate) {
            Some(place) if is_last || !can_grow || is_clear(place) => return Ok(values[place].value.re),
            None if is_last => return Err(Error::Failed("no eigenvalue converged".into())),
            _ => arnoldi.advance(STEPS_BETWEEN_TESTS, tolerance)?,
        }
    }
}

/// Those in the upper half of the plane, the rightmost first.
fn ritz_values(arnoldi: &ShiftedArnoldi) -> Result<Vec<RitzValue>> {
    let ((hessenberg, remainder), m) = (arnoldi.hessenberg(), arnoldi.steps());
    let eigen = hessenberg.eigen().map_err(|_| Error::Failed("the Ritz values did not converge".into()))?;
    let ritz = |k: usize| {
        let (inverse, vector) = (eigen.S()[k], eigen.U().col(k));
        let residual = remainder * (vector[m - 1].norm() / vector.norm_l2()).min(1.0);
        RitzValue { value: DIODE_SHIFT - inverse.inv(), error: residual / inverse.norm_sqr() }
    };
    let counts = |ritz: &RitzValue| ritz.value.im >= 0.0 && (ritz.value.norm() <= FASTEST_MODE || ritz.is_accurate());
    let mut values: Vec<_> = (0..m).map(ritz).filter(counts).collect();
    values.sort_by(|a, b| b.value.re.total_cmp(&a.value.re));
    Ok(values)
}

//! Signs that a state solves the ODE but is no state of the diode.

use crate::model::{Potential, Wigner};

/// A current below this share of what the emitter injects is rounding or a small error of the grid.
const NO_CURRENT: f64 = 1e-9;
const RESTING_CURRENT: f64 = 0.01;
/// A density may be this far below 0, as a share of the highest.
const DENSITY_SLACK: f64 = 1e-3;

/// What is impossible about the state `f`. `current_a_cm2` is its lasting current, if it has one.
pub(crate) fn doubts(system: &Wigner, potential: Potential, f: &[f64], current_a_cm2: Option<f64>) -> Vec<String> {
    // With no potential, nothing makes the current follow the bias.
    let current = current_a_cm2.filter(|_| potential != Potential::Off);
    let of_current = current.and_then(|current| {
        let (bias_v, injected) = (system.bias_v(), system.injected_current_a_cm2());
        if bias_v == 0.0 {
            (current.abs() > RESTING_CURRENT * injected).then(|| format!("{current:.2e} A/cm² flow at zero bias"))
        } else {
            (current * bias_v.signum() < -NO_CURRENT * injected).then(|| "the current flows against the bias".into())
        }
    });
    let density = system.density_cm3(f);
    let (lowest, highest) = density.iter().fold((0.0_f64, 0.0_f64), |(low, high), &n| (low.min(n), high.max(n)));
    let of_density =
        (lowest < -DENSITY_SLACK * highest).then(|| format!("the density is negative ({lowest:.1e} cm⁻³)"));
    of_current.into_iter().chain(of_density).collect()
}

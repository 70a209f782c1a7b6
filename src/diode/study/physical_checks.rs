//! Signs that a state solves the ODE but is no state of the diode.

use crate::diode::case::Case;
use crate::diode::model::{Potential, Wigner};

/// Currents below these shares of what the emitter injects are rounding, and a small error of the grid.
const NO_CURRENT: f64 = 1e-9;
const RESTING_CURRENT: f64 = 0.01;
/// A density may be this far below 0, as a share of the highest.
const DENSITY_SLACK: f64 = 1e-3;
/// The absorber leaves more than that in a depleted contact, even where the current has converged.
const ABSORBED_DENSITY_SLACK: f64 = 1e-2;

/// What a state of one case must satisfy.
#[derive(Clone, Copy)]
pub(crate) struct PhysicalChecks {
    /// With no potential, nothing makes the current follow the bias.
    driven: bool,
    density_slack: f64,
}

impl PhysicalChecks {
    pub fn of(Case { physics, .. }: &Case) -> Self {
        let density_slack = if physics.absorber_per_fs > 0.0 { ABSORBED_DENSITY_SLACK } else { DENSITY_SLACK };
        Self { driven: physics.potential != Potential::Off, density_slack }
    }

    /// What is impossible about the state `f`. `current_a_cm2` is its lasting current, if it has one.
    pub fn violations(self, system: &Wigner, f: &[f64], current_a_cm2: Option<f64>) -> Vec<String> {
        let of_current = current_a_cm2.filter(|_| self.driven).and_then(|current| {
            let (bias_v, injected) = (system.bias_v(), system.injected_current_a_cm2());
            if bias_v == 0.0 {
                (current.abs() > RESTING_CURRENT * injected).then(|| format!("{current:.2e} A/cm² flow at zero bias"))
            } else {
                (current * bias_v.signum() < -NO_CURRENT * injected)
                    .then(|| "the current flows against the bias".into())
            }
        });
        let density = system.density_cm3(f);
        let (lowest, highest) = density.iter().fold((0.0_f64, 0.0_f64), |(low, high), &n| (low.min(n), high.max(n)));
        let negative = lowest < -self.density_slack * highest;
        of_current.into_iter().chain(negative.then(|| format!("the density is negative ({lowest:.1e} cm⁻³)"))).collect()
    }
}

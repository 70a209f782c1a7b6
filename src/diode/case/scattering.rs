//! Where a case's relaxation time comes from.

use super::Case;
use crate::diode::model::constants::M0;
use crate::diode::model::{Relaxation, relaxation_time_fs, scattering_rates};

/// One nm²/(V·fs) in cm²/(V·s).
const MOBILITY_UNIT: f64 = 10.0;

impl Case {
    /// τ, the mobility eτ/m and each mechanism's share of 1/τ, as lines of text. None unless τ is "material".
    pub(crate) fn describe_scattering(&self) -> Vec<String> {
        let from_material = self.physics.relaxation == Some(Relaxation::Material);
        let Some(tau) = relaxation_time_fs(&self.device, &self.physics).filter(|_| from_material) else {
            return Vec::new();
        };
        let mobility = MOBILITY_UNIT * tau / (self.device.effective_mass * M0);
        let mut lines = vec![format!("Scattering: τ = {tau:.1} fs, and the mobility is {mobility:.0} cm²/(V·s)")];
        let rates = scattering_rates(&self.device, &self.physics.material);
        lines.extend(rates.into_iter().map(|(name, rate)| format!("  {:5.1}%  {name}", 100.0 * rate * tau)));
        lines
    }
}

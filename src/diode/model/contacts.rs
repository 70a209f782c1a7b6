//! The resistance of contacts that were lengthened for the grid's sake, and the further bias that makes up for it.
//!
//! With a high current it takes several millivolts, and would shift the curve by more the finer the grid.

use super::constants::{A_PER_CM2, M0, PER_CM3};
use super::material::relaxation_time_fs;
use super::spec::{Device, Physics, Potential};
use super::wigner::Wigner;

/// The further bias is a whole multiple of this share of the bias, so that a point has the same state by whatever way
/// it is reached. That moves a current by under 0.1%.
const QUANTUM: f64 = 2e-4;

#[derive(Clone, Copy, Default)]
pub(super) struct AddedContacts {
    ohm_cm2: f64,
    /// The further bias, in quanta.
    quanta: f64,
}

impl AddedContacts {
    /// The bias across the lengthened device that puts this one across the given device.
    pub fn applied_v(self, bias_v: f64) -> f64 {
        bias_v * (1.0 + QUANTUM * self.quanta)
    }
}

/// Drude's resistance of the first and the last layer, which only Poisson's equation turns into a drop of the bias.
fn resistance_ohm_cm2(device: &Device, physics: &Physics) -> f64 {
    let time_fs = relaxation_time_fs(device, physics).filter(|_| physics.potential == Potential::Poisson);
    let ends = [device.layers.first(), device.layers.last()].into_iter().flatten();
    let length_over_density: f64 = ends.map(|layer| layer.thickness_nm * PER_CM3 / layer.donors_cm3).sum();
    time_fs.map_or(0.0, |time_fs| length_over_density * device.effective_mass * M0 / (A_PER_CM2 * time_fs))
}

impl Wigner {
    /// From now on its bias is that across the `given` device, whose contacts it has `lengthened`.
    pub(crate) fn stand_for(&mut self, given: &Device, lengthened: &Device, physics: &Physics) {
        self.added.ohm_cm2 = resistance_ohm_cm2(lengthened, physics) - resistance_ohm_cm2(given, physics);
    }

    pub(crate) fn added_resistance_ohm_cm2(&self) -> f64 {
        self.added.ohm_cm2
    }

    /// The bias across the whole length.
    pub(crate) fn applied_bias_v(&self) -> f64 {
        self.equation.bands.bias_v
    }

    /// Sets the further bias that the current of `f` calls for.
    pub(crate) fn make_up_for_contacts(&mut self, f: &[f64]) {
        self.added.quanta = self.quanta_for(f);
        self.set_bias(self.bias_v());
    }

    /// The quanta by which that would move it.
    pub(crate) fn contacts_mismatch(&self, f: &[f64]) -> f64 {
        (self.quanta_for(f) - self.added.quanta).abs()
    }

    fn quanta_for(&self, f: &[f64]) -> f64 {
        if self.added.ohm_cm2 == 0.0 || self.bias_v() == 0.0 {
            return 0.0;
        }
        let share = self.added.ohm_cm2 * self.terminal_current_a_cm2(f) / self.bias_v();
        if share > 0.0 { (share.min(1.0) / QUANTUM).round() } else { 0.0 }
    }
}

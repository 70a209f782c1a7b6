//! What a grid must resolve in a device, for its current to be near the converged one.

use super::Case;
use crate::diode::model::constants::{HBAR, KB, M0};
use crate::diode::model::{Device, Potential, fermi_level_ev};

/// What serves 0.3 eV barriers in GaAs. Other devices are scaled from it.
const GAAS: Resolution = Resolution { spacing_nm: 0.5, reach_nm: 48.0, absorber_per_fs: 1.0 };
const GAAS_BARRIER_EV: f64 = 0.3;
const GAAS_MASS: f64 = 0.067;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Resolution {
    /// Of the offsets: stride·Δz.
    pub spacing_nm: f64,
    /// The longest offset: stride·Δz·Nkz/2.
    pub reach_nm: f64,
    pub absorber_per_fs: f64,
}

impl Case {
    /// That of this case's grid.
    pub(crate) fn resolution(&self) -> Resolution {
        let spacing_nm = self.grid.stride as f64 * self.device.length_nm() / self.grid.nz as f64;
        let reach_nm = spacing_nm * self.grid.nkz as f64 / 2.0;
        Resolution { spacing_nm, reach_nm, absorber_per_fs: self.physics.absorber_per_fs }
    }

    /// A first estimate of what the device needs, whatever its grid.
    pub(crate) fn needed_resolution(&self) -> Resolution {
        let (device, heaviness) = (&self.device, self.device.effective_mass / GAAS_MASS);
        let (level, kt) = (fermi_level_ev(device).max(0.0), KB * device.temperature_k);
        let edges = || device.layers.iter().map(|layer| layer.band_edge_ev);
        let span = edges().fold(f64::MIN, f64::max) - edges().fold(f64::MAX, f64::min);
        let felt =
            if self.physics.potential == Potential::Off { 0.0 } else { span.max(self.physics.bias_v.abs() / 2.0) };
        let energy = felt.max(level + 3.0 * kt) / GAAS_BARRIER_EV;
        // A short device holds no long coherence, but Δkz = π/(2·reach) must still resolve the leads' distribution.
        let coherent = (GAAS.reach_nm / heaviness.sqrt()).min(0.85 * device.length_nm());
        let reach_nm = coherent.max(7.0 / wave_number(device, level + kt));
        Resolution {
            spacing_nm: GAAS.spacing_nm / (energy * heaviness).sqrt(),
            reach_nm,
            // The fastest electrons must be absorbed while they cross it.
            absorber_per_fs: GAAS.absorber_per_fs * (energy / heaviness).sqrt() * GAAS.reach_nm / reach_nm,
        }
    }

    /// The kinetic energy at the end of the kz grid, kz = π/(2·stride·Δz). So `nkz` does not set it.
    pub(crate) fn kz_reach_ev(&self) -> f64 {
        (std::f64::consts::FRAC_PI_2 / (self.resolution().spacing_nm * wave_number(&self.device, 1.0))).powi(2)
    }
}

/// Per nm, of an electron with this kinetic energy.
pub(super) fn wave_number(device: &Device, energy_ev: f64) -> f64 {
    (2.0 * device.effective_mass * M0 * energy_ev).sqrt() / HBAR
}

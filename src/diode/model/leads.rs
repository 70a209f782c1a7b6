//! The distributions that the contacts inject.

use std::f64::consts::PI;

use super::constants::{HBAR, KB, M0, PER_CM3};
use super::mesh::Mesh;
use super::spec::Device;

/// A contact in equilibrium: the Fermi function averaged over the annulus of each kr cell.
pub struct Lead {
    /// As [kz][|kr|].
    pub occupancy: Vec<f64>,
    /// Per nm³.
    pub density: f64,
    /// μ, above the band edge.
    pub level: f64,
    kt: f64,
}

impl Lead {
    /// The lead whose discrete density equals its donors.
    pub fn neutral(mesh: &Mesh, temperature_k: f64, donors_cm3: f64) -> Self {
        let kt = KB * temperature_k;
        Self::at_level(mesh, kt, level_holding(donors_cm3 / PER_CM3, |level| Self::at_level(mesh, kt, level).density))
    }

    fn at_level(mesh: &Mesh, kt: f64, level: f64) -> Self {
        let mut lead = Self { occupancy: Vec::new(), density: 0.0, level, kt };
        for &kz in &mesh.kz {
            for (q, &k) in mesh.abs_kr().iter().enumerate() {
                let beyond = |radius: f64| softplus(lead.exponent(mesh, radius, kz));
                let outer = if q + 1 == mesh.layout.pairs { 0.0 } else { beyond(k + mesh.dkr / 2.0) };
                let value = mesh.mass * kt / (HBAR * HBAR) * (beyond(k - mesh.dkr / 2.0) - outer) / (k * mesh.dkr);
                lead.occupancy.push(value);
                lead.density += 2.0 * mesh.weight[q] * value;
            }
        }
        lead
    }

    /// About n/(∂n/∂μ), the energy that sets how it screens.
    pub fn typical_energy(&self) -> f64 {
        (2.0 * self.level / 3.0).max(self.kt)
    }

    /// The speed at that energy.
    pub fn typical_speed(&self, mesh: &Mesh) -> f64 {
        (2.0 * self.typical_energy() / mesh.mass).sqrt()
    }

    /// (μ − E)/kT.
    fn exponent(&self, mesh: &Mesh, kr: f64, kz: f64) -> f64 {
        (self.level - HBAR * HBAR * (kr * kr + kz * kz) / (2.0 * mesh.mass)) / self.kt
    }

    /// The shape over kz of one kr slice, up to a factor. It is right even where the slice itself underflows.
    pub fn slice_shape(&self, mesh: &Mesh, q: usize) -> Vec<f64> {
        /// Below this exponent the Fermi function is Boltzmann's to rounding.
        const BOLTZMANN: f64 = -40.0;
        let inner = mesh.abs_kr()[q] - mesh.dkr / 2.0;
        let peak = self.exponent(mesh, inner, mesh.kz[mesh.grid.nkz / 2]);
        if peak < BOLTZMANN {
            mesh.kz.iter().map(|&kz| (self.exponent(mesh, inner, kz) - peak).exp()).collect()
        } else {
            self.occupancy[q..].iter().step_by(mesh.layout.pairs).copied().collect()
        }
    }
}

/// ln(1 + eˣ).
pub fn softplus(x: f64) -> f64 {
    x.max(0.0) + (-x.abs()).exp().ln_1p()
}

/// The chemical potential at which the rising function `density` reaches `target`, by bisection.
fn level_holding(target: f64, density: impl Fn(f64) -> f64) -> f64 {
    let mut reach = 1.0;
    while reach < 1e12 && !(density(-reach) < target && target < density(reach)) {
        reach *= 4.0;
    }
    let (mut low, mut high) = (-reach, reach);
    for _ in 0..110 {
        let middle = (low + high) / 2.0;
        if middle == low || middle == high {
            break;
        }
        *(if density(middle) < target { &mut low } else { &mut high }) = middle;
    }
    high
}

/// An electron gas in a bulk parabolic band, off the grid.
pub struct Gas {
    pub mass: f64,
    pub kt: f64,
    pub level: f64,
}

impl Gas {
    /// The gas with this many electrons per nm³.
    pub fn holding(device: &Device, density: f64) -> Self {
        let (mass, kt) = (device.effective_mass * M0, KB * device.temperature_k);
        let level = level_holding(density, |level| Self { mass, kt, level }.weighted(|_| 1.0));
        Self { mass, kt, level }
    }

    pub fn wave_number(&self, energy: f64) -> f64 {
        (2.0 * self.mass * energy).sqrt() / HBAR
    }

    pub fn occupancy(&self, energy: f64) -> f64 {
        (-softplus((energy - self.level) / self.kt)).exp()
    }

    /// ∫ g(E)·N(E)·(−∂f/∂E) dE, where N(E) counts the states below E. With g = 1 it is the density, and divided by
    /// that it is the average of g that transport takes.
    pub fn weighted(&self, g: impl Fn(f64) -> f64) -> f64 {
        const POINTS: usize = 2000;
        const TAIL: f64 = 36.0;
        // The midpoint rule in √E, in which the integrand is smooth at the band edge.
        let low = (self.level - TAIL * self.kt).max(0.0).sqrt();
        let step = ((self.level.max(0.0) + TAIL * self.kt).sqrt() - low) / POINTS as f64;
        let integrand = |root: f64| {
            let energy = root * root;
            let x = (energy - self.level) / self.kt;
            let slope = (-softplus(x) - softplus(-x)).exp() / self.kt;
            g(energy) * self.wave_number(energy).powi(3) / (3.0 * PI * PI) * slope * 2.0 * root
        };
        (0..POINTS).map(|i| integrand(low + (i as f64 + 0.5) * step)).sum::<f64>() * step
    }
}

/// The Fermi level of the more heavily doped lead above its band edge, in eV, for a bulk parabolic band.
pub fn fermi_level_ev(device: &Device) -> f64 {
    let leads = [device.layers.first(), device.layers.last()];
    let donors_cm3 = leads.into_iter().flatten().map(|layer| layer.donors_cm3).fold(0.0, f64::max);
    Gas::holding(device, donors_cm3 / PER_CM3).level
}

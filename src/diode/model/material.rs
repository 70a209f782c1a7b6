//! The relaxation time from the material's scattering mechanisms.
//!
//! Each mechanism gives a momentum relaxation time τ(E) for a parabolic band. It is averaged as transport averages it,
//! over the emitter's Fermi gas, and the inverses of the averages add up by Matthiessen's rule.

use std::f64::consts::PI;

use super::constants::{E2_OVER_EPS0, HBAR, PER_CM3};
use super::leads::Gas;
use super::spec::{Device, Material, Physics, Relaxation};

/// One g/cm³ in eV fs²/nm⁵.
const G_PER_CM3: f64 = 6.241_509_074e6;
/// One m/s in nm/fs.
const M_PER_S: f64 = 1e-6;

/// The name and the rate in 1/fs of each scattering mechanism, at the device's temperature and the emitter's doping.
pub fn scattering_rates(device: &Device, material: &Material) -> Vec<(&'static str, f64)> {
    let electrons = device.layers.first().map_or(0.0, |layer| layer.donors_cm3) / PER_CM3;
    let ions = electrons * (1.0 + material.compensation) / (1.0 - material.compensation);
    let gas = Gas::holding(device, electrons);
    let Gas { mass, kt, .. } = gas;
    let averaged = |rate: &dyn Fn(f64) -> f64| electrons / gas.weighted(|energy| 1.0 / rate(energy));

    let coulomb = E2_OVER_EPS0 / device.permittivity;
    // (e²/ε)·∂n/∂μ, the square of the screening wave number. The density of states is 3N/2E.
    let screening = coulomb * gas.weighted(|energy| 1.5 / energy);
    let rho = material.density_g_cm3 * G_PER_CM3;
    let phonon = material.optical_phonon_ev;
    let phonons = 1.0 / (phonon / kt).exp_m1();

    // Brooks and Herring.
    let impurity = |energy: f64| {
        let k = gas.wave_number(energy);
        let b = 4.0 * k * k / screening;
        ions * coulomb * coulomb * mass / (8.0 * PI * (HBAR * k).powi(3)) * (b.ln_1p() - b / (1.0 + b))
    };
    let piezoelectric = |energy: f64| {
        coulomb * material.piezoelectric_coupling.powi(2) * kt * mass
            / (2.0 * PI * HBAR.powi(3) * gas.wave_number(energy))
    };
    let acoustic = |energy: f64| {
        let stiffness = rho * (material.sound_speed_m_s * M_PER_S).powi(2);
        material.acoustic_deformation_ev.powi(2) * kt * mass * gas.wave_number(energy) / (PI * HBAR.powi(3) * stiffness)
    };
    // Absorption and emission of an optical phonon, each with its Pauli factor (1 − f(E′))/(1 − f(E)).
    let inelastic = |energy: f64, rate: &dyn Fn(f64, f64) -> f64| {
        let channel = |after: f64, count: f64| {
            if after <= 0.0 {
                return 0.0;
            }
            let empty = |energy: f64| gas.occupancy(2.0 * gas.level - energy);
            count * empty(after) / empty(energy) * rate(gas.wave_number(energy), gas.wave_number(after))
        };
        channel(energy + phonon, phonons) + channel(energy - phonon, phonons + 1.0)
    };
    // Fröhlich's coupling, with each event weighted by 1 − cos θ.
    let polar = |k: f64, after: f64| {
        let coupling = E2_OVER_EPS0 / material.high_frequency_permittivity - coulomb;
        let spread = ((k + after) / (k - after).abs()).ln();
        let weighted = 1.0 - (k - after).powi(2) / (2.0 * k * after) * spread;
        coupling.max(0.0) * phonon * mass / (4.0 * PI * HBAR.powi(3) * k) * weighted
    };
    let non_polar = |_: f64, after: f64| {
        material.optical_deformation_ev_nm.powi(2) * mass * after / (2.0 * PI * rho * phonon * HBAR)
    };
    // A mechanism that is switched off, or frozen out, has an infinite time.
    let or_zero = |rate: f64| if rate.is_finite() { rate } else { 0.0 };
    vec![
        ("ionized impurity", or_zero(averaged(&impurity))),
        ("polar optical", or_zero(averaged(&|energy| inelastic(energy, &polar)))),
        ("piezoelectric", or_zero(averaged(&piezoelectric))),
        ("acoustic", or_zero(averaged(&acoustic))),
        ("non-polar optical", or_zero(averaged(&|energy| inelastic(energy, &non_polar)))),
    ]
}

/// The relaxation time τ in fs, or none without scattering.
pub fn relaxation_time_fs(device: &Device, physics: &Physics) -> Option<f64> {
    physics.relaxation.map(|relaxation| match relaxation {
        Relaxation::Time(fs) => fs,
        Relaxation::Material => {
            1.0 / scattering_rates(device, &physics.material).iter().map(|(_, rate)| rate).sum::<f64>()
        }
    })
}

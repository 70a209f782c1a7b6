//! Physical constants in nm, fs and eV.

/// ħ in eV fs.
pub const HBAR: f64 = 0.658_211_956_9;
/// The electron's mass in eV fs²/nm².
pub const M0: f64 = 5.685_630_104;
/// Boltzmann's constant in eV/K.
pub const KB: f64 = 8.617_333_262e-5;
/// e²/ε₀ in eV nm.
pub const E2_OVER_EPS0: f64 = 18.095_128_18;
/// The current density of one electron per nm² and fs, in A/cm².
pub const A_PER_CM2: f64 = 1.602_176_634e10;
/// One electron per nm³, in cm⁻³.
pub const PER_CM3: f64 = 1e21;

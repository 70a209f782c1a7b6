//! The exact current through fixed barriers without scattering, off the grid: Tsu and Esaki's formula.
//!
//! J = (m·kT/(2π²ħ³))·∫ T(E)·[ln(1 + e^((μ − E)/kT)) − ln(1 + e^((μ − bias − E)/kT))] dE, where T is the transmission
//! at the axial energy E and μ is the emitter's Fermi level.

use std::f64::consts::PI;

use super::constants::{A_PER_CM2, HBAR, PER_CM3};
use super::leads::{Gas, softplus};
use super::spec::{Device, Physics, Potential, Wall};
use super::terms::energy::Ramp;

/// A sloping layer is cut into flat slices of about this thickness, within the limit on their number.
const SLICE_NM: f64 = 0.05;
const MOST_SLICES: f64 = 20_000.0;
const FIRST_INTERVALS: usize = 400;
/// An interval of energy is halved until the incident amplitude changes across it by less than this share.
const SMOOTH: f64 = 0.1;
const MOST_HALVINGS: u32 = 44;
/// The leads are empty this many kT above their Fermi levels.
const TAIL: f64 = 30.0;

/// The current density in A/cm², or none if the formula does not apply: it needs a mesa with `barriers` alone.
pub(crate) fn exact_current_a_cm2(device: &Device, physics: &Physics) -> Option<f64> {
    let applies = physics.potential == Potential::Barriers && physics.relaxation.is_none() && device.wall == Wall::Mesa;
    let leads = [device.layers.first().filter(|_| applies)?, device.layers.last()?];
    let [emitter, collector] = leads.map(|lead| Gas::holding(device, lead.donors_cm3 / PER_CM3));
    let level = leads[0].band_edge_ev + emitter.level;
    let drop = physics.bias_v + leads[1].band_edge_ev + collector.level - level;
    let stack = Stack::new(device, Ramp::new(device, physics.bias_across), drop, emitter.mass);
    let (kt, levels) = (emitter.kt, [level, level - physics.bias_v]);
    let supply = |energy: f64| softplus((levels[0] - energy) / kt) - softplus((levels[1] - energy) / kt);
    let lowest = stack.leads[0].max(stack.leads[1]);
    // Over a barrier that lets little through, the current is thermionic and comes from above its top.
    let top = stack.slices.iter().map(|slice| slice.1).fold(levels[0].max(levels[1]).max(lowest), f64::max);
    // In x = √(E − lowest), the integrand is smooth at the band edge.
    let sample = |x: f64| {
        let energy = lowest + x * x;
        let (amplitude, transmission) = stack.scatter(energy);
        Sample { x, amplitude, value: 2.0 * x * transmission * supply(energy) }
    };
    let step = (top + TAIL * kt - lowest).sqrt() / FIRST_INTERVALS as f64;
    let samples: Vec<_> = (0..=FIRST_INTERVALS).map(|k| sample(k as f64 * step)).collect();
    let integral: f64 = samples.windows(2).map(|ends| integrate(&sample, ends[0], ends[1], MOST_HALVINGS)).sum();
    Some(A_PER_CM2 * emitter.mass * kt / (2.0 * PI * PI * HBAR.powi(3)) * integral)
}

/// The current density that the emitter sends in, in A/cm². Up to an energy, the mean axial inflow is 3/16 of its speed.
pub(crate) fn emitted_current_a_cm2(device: &Device) -> f64 {
    let density = device.layers[0].donors_cm3 / PER_CM3;
    let gas = Gas::holding(device, density);
    A_PER_CM2 * gas.weighted(|energy| HBAR * gas.wave_number(energy) / gas.mass) * 3.0 / 16.0
}

#[derive(Clone, Copy)]
struct Sample {
    x: f64,
    amplitude: [f64; 2],
    value: f64,
}

/// Simpson's rule. However narrow a resonance is, the amplitude passes near 0 there and turns, so none is missed.
fn integrate(sample: &impl Fn(f64) -> Sample, low: Sample, high: Sample, halvings: u32) -> f64 {
    let middle = sample((low.x + high.x) / 2.0);
    let [re, im] = middle.amplitude;
    let turns = |end: Sample| (end.amplitude[0] - re).hypot(end.amplitude[1] - im) > SMOOTH * re.hypot(im);
    // Where the amplitude is all rounding, halving could go on everywhere without end.
    if halvings > 0 && (turns(low) || turns(high)) && high.x - low.x > 1e-12 * high.x {
        return integrate(sample, low, middle, halvings - 1) + integrate(sample, middle, high, halvings - 1);
    }
    (high.x - low.x) * (low.value + 4.0 * middle.value + high.value) / 6.0
}

struct Stack {
    /// The thickness and the energy of each flat slice.
    slices: Vec<(f64, f64)>,
    leads: [f64; 2],
    /// 2m/ħ².
    stiffness: f64,
}

impl Stack {
    fn new(device: &Device, ramp: Ramp, drop: f64, mass: f64) -> Self {
        let (mut slices, mut start) = (Vec::new(), 0.0);
        let slice_nm = SLICE_NM.max(device.length_nm() / MOST_SLICES);
        for layer in &device.layers {
            let flat = drop * ramp.share(start) == drop * ramp.share(start + layer.thickness_nm);
            let count = if flat { 1.0 } else { (layer.thickness_nm / slice_nm).ceil() };
            let thickness = layer.thickness_nm / count;
            let centres = (0..count as usize).map(|k| start + (k as f64 + 0.5) * thickness);
            slices.extend(centres.map(|z| (thickness, layer.band_edge_ev - drop * ramp.share(z))));
            start += layer.thickness_nm;
        }
        let leads = [device.layers[0].band_edge_ev, device.layers[device.layers.len() - 1].band_edge_ev - drop];
        Self { slices, leads, stiffness: 2.0 * mass / (HBAR * HBAR) }
    }

    /// 2k times the incident amplitude for a unit transmitted one, as [re, im], and the transmission.
    fn scatter(&self, energy: f64) -> ([f64; 2], f64) {
        // The transfer matrix [[a, b], [c, d]] takes (ψ, ψ′) from the emitter to the collector.
        let [mut a, mut b, mut c, mut d] = [1.0, 0.0, 0.0, 1.0];
        for &(thickness, potential) in &self.slices {
            let square = self.stiffness * (energy - potential);
            let phase = square.abs().sqrt() * thickness;
            let (odd, even) = if square > 0.0 { phase.sin_cos() } else { (phase.sinh(), phase.cosh()) };
            let across = if phase > 0.0 { thickness * odd / phase } else { thickness };
            let bent = -square * across;
            [a, b, c, d] = [even * a + across * c, even * b + across * d, bent * a + even * c, bent * b + even * d];
        }
        let [k, q] = self.leads.map(|edge| (self.stiffness * (energy - edge)).max(0.0).sqrt());
        let amplitude = [k * d + q * a, c - k * q * b];
        let transmission = 4.0 * k * q / (amplitude[0].powi(2) + amplitude[1].powi(2));
        (amplitude, if transmission.is_finite() { transmission } else { 0.0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diode::model::constants::{KB, M0};
    use crate::diode::model::{BiasAcross, Layer};

    fn lead() -> Layer {
        Layer::new(60.0, 0.0, 2e18)
    }

    #[test]
    fn one_barrier_and_a_step_transmit_as_their_closed_forms_say() {
        let stiffness = 2.0 * 0.0667 * M0 / (HBAR * HBAR);
        let stack = |layers: Vec<Layer>, drop: f64| {
            let device = Device::gaas(layers);
            Stack::new(&device, Ramp::new(&device, BiasAcross::InnerLayers), drop, 0.0667 * M0)
        };
        let (barrier, step) =
            (stack(vec![lead(), Layer::new(4.0, 0.3, 0.0), lead()], 0.0), stack(vec![lead(); 2], 0.2));
        for energy in [0.01, 0.15, 0.29, 0.31, 0.8_f64] {
            let phase = 4.0 * (stiffness * (0.3 - energy).abs()).sqrt();
            let odd = if energy < 0.3 { phase.sinh() } else { phase.sin() };
            let expected = 1.0 / (1.0 + (0.3 * odd).powi(2) / (4.0 * energy * (0.3 - energy).abs()));
            assert!((barrier.scatter(energy).1 / expected - 1.0).abs() < 1e-10, "{energy} eV");
            let (k, q) = (energy.sqrt(), (energy + 0.2).sqrt());
            assert!((step.scatter(energy).1 * (k + q).powi(2) / (4.0 * k * q) - 1.0).abs() < 1e-10, "{energy} eV");
        }
    }

    #[test]
    fn a_clear_channel_has_sharvins_conductance() {
        let device = Device::gaas(vec![lead()]);
        let (bias, kt) = (1e-7, KB * 77.0);
        let level = Gas::holding(&device, 2e-3).level;
        let expected = A_PER_CM2 * 0.0667 * M0 * kt / (2.0 * PI * PI * HBAR.powi(3)) * softplus(level / kt) * bias;
        let found = exact_current_a_cm2(&device, &Physics::new(Potential::Barriers, bias)).unwrap();
        assert!((found / expected - 1.0).abs() < 1e-4, "{found}, {expected}");
    }

    #[test]
    fn a_resonance_of_nano_electronvolts_is_not_missed() {
        // Its width, and so the current, falls as exp(−2κ·thickness). Tunnelling past it falls twice as fast.
        let current = |thickness: f64| {
            let barrier = Layer::new(thickness, 0.3, 0.0);
            let mut device = Device::gaas(vec![lead(), barrier, Layer::new(6.0, 0.0, 0.0), barrier, lead()]);
            device.temperature_k = 20.0;
            exact_current_a_cm2(&device, &Physics::new(Potential::Barriers, 1e-4)).unwrap()
        };
        let [thin, middle, thick] = [6.0, 10.0, 14.0].map(current);
        let kappa = (middle / thick).ln() / 8.0;
        assert!(
            (thin * thick / (middle * middle) - 1.0).abs() < 0.02 && (0.6..0.7).contains(&kappa),
            "{thin} {middle} {thick}"
        );
    }
}

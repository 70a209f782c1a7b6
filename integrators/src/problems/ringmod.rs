//! The ring modulator of the Test Set for IVP Solvers: four diodes mix a signal of 1 kHz with one of 10 kHz.
//!
//! The state is seven voltages and then eight currents. The diodes' small capacitance makes it ring at 5 MHz.

use std::array::from_fn;
use std::f64::consts::TAU;

use super::StandardProblem;
use crate::system::{Jacobian, System};

type State = [f64; 15];

/// A diode passes the current γ·(exp(δ·U) − 1).
const GAMMA: f64 = 40.67286402e-9;
const DELTA: f64 = 17.7493332;

pub fn problem() -> StandardProblem {
    #[rustfmt::skip]
    let end = [
        -2.339057358486745e-2, -7.367485485540825e-3, 0.2582956709291169, -0.406446572128345,
        -0.4039455665149794, 0.2607966765422943, 0.1106761861269975, 2.939904342435596e-7,
        -2.840029933642329e-8, 7.267198267264553e-4, 7.92948719696084e-4, -7.255283495698965e-4,
        -7.941401968526521e-4, 7.088495416976114e-5, 2.39005907523657e-5,
    ];
    StandardProblem::new(RingModulator, vec![0.0; 15], 1e-3).with_reference(end)
}

fn carrier(t: f64) -> f64 {
    2.0 * (TAU * 1e4 * t).sin()
}

fn diode_voltages(y: &[f64], carrier: f64) -> [f64; 4] {
    let (u3, u4, u5, u6, drive) = (y[2], y[3], y[4], y[5], y[6] + carrier);
    [u3 - u5 - drive, u6 - u4 - drive, u4 + u5 + drive, drive - u3 - u6]
}

/// The equations, which are linear in the state, the input signal and the diodes' currents.
fn rates(y: &[f64], signal: f64, [q1, q2, q3, q4]: [f64; 4]) -> State {
    // The reciprocals of the capacitances, inductances and parallel resistances.
    let [c, cs, cp] = [1.6e-8, 2e-12, 1e-8].map(f64::recip);
    let [lh, ls1, ls2] = [4.45, 2e-3, 5e-4].map(f64::recip);
    let [r, rp] = [25e3, 50.0].map(f64::recip);
    let [rg1, rg2, ri, rc] = [36.3, 17.3, 50.0, 600.0];
    let [u1, u2, u3, u4, u5, u6, u7, i1, i2, i3, i4, i5, i6, i7, i8]: State = from_fn(|k| y[k]);
    [
        c * (i1 + 0.5 * (i4 - i3) + i7 - r * u1),
        c * (i2 + 0.5 * (i6 - i5) + i8 - r * u2),
        cs * (i3 - q1 + q4),
        cs * (q2 - q3 - i4),
        cs * (i5 + q1 - q3),
        cs * (q4 - q2 - i6),
        cp * (q1 + q2 - q3 - q4 - rp * u7),
        -lh * u1,
        -lh * u2,
        ls2 * (0.5 * u1 - u3 - rg2 * i3),
        ls2 * (u4 - 0.5 * u1 - rg2 * i4),
        ls2 * (0.5 * u2 - u5 - rg2 * i5),
        ls2 * (u6 - 0.5 * u2 - rg2 * i6),
        ls1 * (signal - u1 - (ri + rg1) * i7),
        -ls1 * (u2 + (rc + rg1) * i8),
    ]
}

struct RingModulator;

impl System for RingModulator {
    fn dimension(&self) -> usize {
        15
    }

    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        let currents = diode_voltages(y, carrier(t)).map(|voltage| GAMMA * ((DELTA * voltage).exp() - 1.0));
        out.copy_from_slice(&rates(y, 0.5 * (TAU * 1e3 * t).sin(), currents));
    }

    fn scale(&self) -> f64 {
        1e-3
    }

    fn jacobian(&self) -> Option<&dyn Jacobian> {
        Some(self)
    }
}

impl Jacobian for RingModulator {
    fn apply(&self, t: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        let (voltages, changes) = (diode_voltages(y, carrier(t)), diode_voltages(v, 0.0));
        out.copy_from_slice(&rates(v, 0.0, from_fn(|k| GAMMA * DELTA * (DELTA * voltages[k]).exp() * changes[k])));
    }
}

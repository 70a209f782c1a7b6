//! A soliton of the nonlinear Schrödinger equation i·u_t + u_xx + 2|u|²u = 0 with the period 40, in Fourier modes.
//!
//! u = Σ cₘ·exp(2πi·m·x/40) over the n smallest m, in the order of an FFT: 0 and upward, and then the negative ones.
//! The state is the real and imaginary part of each cₘ.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::sync::{Arc, Mutex, PoisonError};

use faer::c64;
use rustfft::{Fft, FftPlanner};

use super::StandardProblem;
use super::semilinear::{Diagonal, Nonlinearity, Semilinear};

const PERIOD: f64 = 40.0;
const END: f64 = 10.0;
/// With so many modes, the soliton solves the discrete equations to rounding.
const RESOLVED: usize = 320;

pub fn problem(modes: usize) -> StandardProblem {
    let linear = Diagonal::Complex(wave_numbers(modes).flat_map(|k| [0.0, -k * k]).collect());
    let system = Semilinear { linear, nonlinear: Focusing::new(modes), scale: 0.01 };
    let problem = StandardProblem::new(system, soliton(modes, 0.0), END);
    if modes < RESOLVED { problem } else { problem.with_reference_in_norm(soliton(modes, END)) }
}

fn wave_numbers(modes: usize) -> impl Iterator<Item = f64> {
    (0..modes).map(move |m| TAU / PERIOD * if 2 * m < modes { m as f64 } else { m as f64 - modes as f64 })
}

/// The modes of u = sech(x − 2t)·exp(i·x), repeated with the period. The copies meet where they are 4e-9 high, and
/// disturb each other by the square of that.
fn soliton(modes: usize, t: f64) -> Vec<f64> {
    let mode = |k: f64| c64::from_polar(PI / PERIOD / (FRAC_PI_2 * (k - 1.0)).cosh(), 2.0 * t * (1.0 - k));
    wave_numbers(modes).map(mode).flat_map(|c| [c.re, c.im]).collect()
}

/// 2i·|u|²u, taken on a grid of n points.
struct Focusing {
    to_grid: Arc<dyn Fft<f64>>,
    to_modes: Arc<dyn Fft<f64>>,
    /// A second grid, and the scratch of the FFT.
    work: Mutex<[Vec<c64>; 2]>,
}

impl Focusing {
    fn new(modes: usize) -> Self {
        let mut planner = FftPlanner::new();
        let (to_grid, to_modes) = (planner.plan_fft_inverse(modes), planner.plan_fft_forward(modes));
        let scratch = to_grid.get_inplace_scratch_len().max(to_modes.get_inplace_scratch_len());
        Self { to_grid, to_modes, work: Mutex::new([modes, scratch].map(|len| vec![c64::ZERO; len])) }
    }

    fn on_grid(&self, modes: &[c64], grid: &mut [c64], scratch: &mut [c64]) {
        grid.copy_from_slice(modes);
        self.to_grid.process_with_scratch(grid, scratch);
    }
}

fn times_i(z: c64) -> c64 {
    c64::new(-z.im, z.re)
}

impl Nonlinearity for Focusing {
    fn value(&self, y: &[c64], out: &mut [c64]) {
        let [_, scratch] = &mut *self.work.lock().unwrap_or_else(PoisonError::into_inner);
        let strength = 2.0 / y.len() as f64;
        self.on_grid(y, out, scratch);
        out.iter_mut().for_each(|u| *u = times_i(*u) * (strength * u.norm_sqr()));
        self.to_modes.process_with_scratch(out, scratch);
    }

    fn derivative(&self, y: &[c64], v: &[c64], out: &mut [c64]) {
        let [grid, scratch] = &mut *self.work.lock().unwrap_or_else(PoisonError::into_inner);
        let strength = 2.0 / y.len() as f64;
        self.on_grid(y, grid, scratch);
        self.on_grid(v, out, scratch);
        for (v, &u) in out.iter_mut().zip(&*grid) {
            *v = times_i(*v * (2.0 * u.norm_sqr()) + u * u * v.conj()) * strength;
        }
        self.to_modes.process_with_scratch(out, scratch);
    }
}

//! The Kuramoto-Sivashinsky equation u_t = −u·u_x − u_xx − u_xxxx with the period 32π, in Fourier modes.
//!
//! u = Σ cₘ·exp(i·m·x/16) + its conjugate, over m from 1 to n. The state is the real and imaginary part of each cₘ.

use std::sync::{Arc, Mutex, PoisonError};

use faer::c64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::StandardProblem;
use super::semilinear::{Diagonal, Nonlinearity, Semilinear};

/// The wave number of the first mode.
const FUNDAMENTAL: f64 = 1.0 / 16.0;

/// The problem in this many modes, at least 2, from u = cos(x/16)·(1 + sin(x/16)).
pub fn problem(modes: usize) -> StandardProblem {
    let squares = (1..=modes).map(|mode| (FUNDAMENTAL * mode as f64).powi(2));
    let linear = Diagonal::Real(squares.flat_map(|square| [square - square * square; 2]).collect());
    let mut initial = vec![0.0; 2 * modes];
    (initial[0], initial[3]) = (0.5, -0.25);
    StandardProblem::new(Semilinear { linear, nonlinear: Advection::new(modes), scale: 0.01 }, initial, 40.0)
}

/// −u·u_x = −(u²/2)_x, with the product taken on a grid.
struct Advection {
    to_grid: Arc<dyn ComplexToReal<f64>>,
    to_modes: Arc<dyn RealToComplex<f64>>,
    work: Mutex<Work>,
}

struct Work {
    spectrum: Vec<c64>,
    grids: [Vec<f64>; 2],
    scratch: Vec<c64>,
}

impl Advection {
    fn new(modes: usize) -> Self {
        // On more than 3n points a product has no aliases among the n modes. The FFT is fastest on small factors.
        let lengths = [1, 3, 9, 27].map(|odd| odd * (3 * modes + 1).div_ceil(odd).next_power_of_two().max(2));
        let points = lengths.into_iter().fold(usize::MAX, usize::min);
        let mut planner = RealFftPlanner::new();
        let (to_grid, to_modes) = (planner.plan_fft_inverse(points), planner.plan_fft_forward(points));
        let work = Work {
            spectrum: to_grid.make_input_vec(),
            grids: [vec![0.0; points], vec![0.0; points]],
            scratch: vec![c64::ZERO; to_grid.get_scratch_len().max(to_modes.get_scratch_len())],
        };
        Self { to_grid, to_modes, work: Mutex::new(work) }
    }

    /// Writes −(u·w)_x to `out`, or −(u²/2)_x without w.
    fn flux_difference(&self, u: &[c64], w: Option<&[c64]>, out: &mut [c64]) {
        let Work { spectrum, grids: [grid, other], scratch } =
            &mut *self.work.lock().unwrap_or_else(PoisonError::into_inner);
        let mut to_grid = |modes: &[c64], grid: &mut [f64]| {
            spectrum[0] = c64::ZERO;
            spectrum[1..=modes.len()].copy_from_slice(modes);
            spectrum[modes.len() + 1..].fill(c64::ZERO);
            self.to_grid.process_with_scratch(spectrum, grid, scratch).expect("the plan gave the lengths");
        };
        to_grid(u, grid);
        if let Some(w) = w {
            to_grid(w, other);
            grid.iter_mut().zip(other).for_each(|(u, w)| *u *= *w);
        } else {
            grid.iter_mut().for_each(|u| *u = 0.5 * u.powi(2));
        }
        self.to_modes.process_with_scratch(grid, spectrum, scratch).expect("the plan gave the lengths");
        let unit = FUNDAMENTAL / grid.len() as f64;
        for ((out, flux), mode) in out.iter_mut().zip(&spectrum[1..]).zip(1..) {
            *out = c64::new(flux.im, -flux.re) * (unit * f64::from(mode));
        }
    }
}

impl Nonlinearity for Advection {
    fn value(&self, y: &[c64], out: &mut [c64]) {
        self.flux_difference(y, None, out);
    }

    fn derivative(&self, y: &[c64], v: &[c64], out: &mut [c64]) {
        self.flux_difference(y, Some(v), out);
    }
}

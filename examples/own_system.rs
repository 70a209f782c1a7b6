//! Races the built-in methods on a system of your own.
//!
//!     cargo run --release --example own_system [FOLDER]

use wigner_testbed::integrators::System;
use wigner_testbed::{Problem, Race, compare};

const CELLS: usize = 200;

/// Fisher's equation u′ = D·uₓₓ + u(1 − u) on the unit interval, with closed ends.
struct Fisher {
    diffusion: f64,
}

impl System for Fisher {
    fn dimension(&self) -> usize {
        CELLS
    }

    fn rhs(&self, _t: f64, u: &[f64], out: &mut [f64]) {
        let coupling = self.diffusion * (CELLS * CELLS) as f64;
        for i in 0..CELLS {
            let (left, right) = (u[i.saturating_sub(1)], u[(i + 1).min(CELLS - 1)]);
            out[i] = coupling * (left - 2.0 * u[i] + right) + u[i] * (1.0 - u[i]);
        }
    }
}

fn main() -> wigner_testbed::Result<()> {
    let out = std::env::args_os().nth(1).unwrap_or("wigner-out/own-system".into());
    let front: Vec<f64> = (0..CELLS).map(|i| if i < CELLS / 10 { 1.0 } else { 0.0 }).collect();
    let problem = Problem::new("fisher", Fisher { diffusion: 0.005 }, 5.0).with_start("front", &front)?;

    let mut race = Race::default();
    race.accuracy = 1e-5;
    println!("{}", compare(&problem, &race, out)?);
    Ok(())
}

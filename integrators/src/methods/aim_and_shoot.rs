//! The "aim and shoot" scheme of Recine, Rosen and Cui, which is meant for steady states.
//!
//! G. Recine, B. Rosen and H.-L. Cui, "Numerical simulation of two-dimensional electron transport in cylindrical
//! nanostructures using Wigner function methods", Journal of Computational Physics (2005), arXiv:cond-mat/0404218.

use super::crank_nicolson::{self, Factors, to_midpoint};
use crate::{Counted, Error, Info, Method, Role, Settings, Started};

/// The length of the aim as a share of the step: the paper aims for 0.01 fs and shoots for 1 fs.
const AIM: f64 = 0.01;

pub struct AimAndShoot;

impl Method for AimAndShoot {
    fn info(&self) -> Info {
        crank_nicolson::info("aim-and-shoot", "the paper's implicit drift under a held potential term")
    }

    fn start<'a>(&self, system: &'a Counted<'a>, _: f64, _: &[f64], _: &Settings) -> Result<Started<'a>, Error> {
        crank_nicolson::start(system, aim_and_shoot)
    }
}

/// A Crank-Nicolson step of the local parts over δt has the midpoint m, and so the rate u = 2(m − f)/δt.
/// Then (1 − a·A_stiff)(f̄ + f) = 2f + h·(b + u), with a = h/2. The exchange follows in a step of its own.
fn aim_and_shoot(factors: &mut Factors, h: f64, y: &[f64], next: &mut [f64]) {
    to_midpoint(&mut *factors.split, &[Role::Local], AIM * h / 2.0, (0.0, &[(1.0, y)]), next);
    factors.advance(&[Role::Stiff], h / 2.0, [1.0 / AIM, 1.0 - 1.0 / AIM], y, next);
}

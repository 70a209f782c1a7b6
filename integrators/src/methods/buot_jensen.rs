//! The Crank-Nicolson split of Buot and Jensen, as Recine, Rosen and Cui print it.
//!
//! F. A. Buot and K. L. Jensen, "Lattice Weyl-Wigner formulation of exact many-body quantum-transport theory and
//! applications to novel solid-state quantum-based devices", Physical Review B 42 (1990) 9429.
//!
//! G. Recine, B. Rosen and H.-L. Cui, "Numerical simulation of two-dimensional electron transport in cylindrical
//! nanostructures using Wigner function methods", Journal of Computational Physics (2005), arXiv:cond-mat/0404218.

use super::crank_nicolson::{self, Factors};
use crate::{Counted, Error, Info, Method, Role, Settings, Started};

pub struct BuotJensen;

impl Method for BuotJensen {
    fn info(&self) -> Info {
        crank_nicolson::info("buot-jensen", "the paper's Crank-Nicolson split, as printed")
    }

    fn start<'a>(&self, system: &'a Counted<'a>, _: f64, _: &[f64], _: &Settings) -> Result<Started<'a>, Error> {
        crank_nicolson::start(system, as_printed)
    }
}

/// (1 − a·A_stiff)(1 − a·A_local)(f̄ + f) = 2f + h·b, with a = h/2 and the coefficients of the step's start.
/// The exchange follows in a step of its own. The factors' error acts on f, not on its change: hence first order.
fn as_printed(factors: &mut Factors, h: f64, y: &[f64], next: &mut [f64]) {
    factors.advance(&[Role::Stiff, Role::Local], h / 2.0, [0.0, 1.0], y, next);
}

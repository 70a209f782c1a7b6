//! The Crank-Nicolson split of Buot and Jensen, as Recine, Rosen and Cui print it.

use super::crank_nicolson::Factors;
use crate::{Counted, Error, Info, Method, Role, Settings, Started, Stepper, vector};

pub struct BuotJensen;

impl Method for BuotJensen {
    fn info(&self) -> Info {
        let info = Info::new("buot-jensen", "the paper's Crank-Nicolson split, as printed", 1);
        Info { explicit: false, needs_parts: true, work_vectors: 2, ..info }
    }

    fn start<'a>(&self, system: &'a Counted<'a>, _: f64, y: &[f64], _: &Settings) -> Result<Started<'a>, Error> {
        Ok(Started::Stepper(Box::new(Steps(Factors::new(system.split()?, y.len())))))
    }
}

struct Steps<'a>(Factors<'a>);

impl Stepper for Steps<'_> {
    /// (1 − a·A_stiff)(1 − a·A_local)(f̄ + f) = 2f + h·b, with a = h/2 and the coefficients of the step's start.
    /// The exchange follows in a step of its own. The factors' error acts on f, not on its change: hence first order.
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        self.0.split.freeze(t, y);
        vector::copy(next, y);
        self.0.advance(&[Role::Stiff, Role::Local], h / 2.0, y, next);
        Ok(())
    }
}

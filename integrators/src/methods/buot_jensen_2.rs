//! The second-order repair of the Buot-Jensen split, which also keeps steady states exactly.
//!
//! It is this project's own. `buot_jensen.rs` cites the split.

use crate::{Counted, Error, Info, Method, Settings, Split, Started, Stepper, vector};

pub struct BuotJensen2;

impl Method for BuotJensen2 {
    fn info(&self) -> Info {
        let info = Info::new("buot-jensen-2", "the paper's split, repaired to second order", 2);
        Info { explicit: false, needs_parts: true, factorised: true, work_vectors: 1, ..info }
    }

    fn start<'a>(&self, system: &'a Counted<'a>, _: f64, _: &[f64], _: &Settings) -> Result<Started<'a>, Error> {
        Ok(Started::Stepper(Box::new(Steps(system.split()?))))
    }
}

struct Steps<'a>(Box<dyn Split + 'a>);

impl Steps<'_> {
    /// Writes f + `share`·δ to `out`, where Πₖ(1 − h/2·Aₖ)·δ = h·F(f) with the frozen coefficients.
    fn pass(&mut self, h: f64, share: f64, y: &[f64], out: &mut [f64]) {
        self.0.frozen_rhs(y, out);
        for part in 0..self.0.parts().len() {
            self.0.solve(part, h / 2.0, out);
        }
        vector::update(out, share * h, &[(1.0, y)]);
    }
}

impl Stepper for Steps<'_> {
    /// The first pass finds the midpoint f + δ/2. The second takes its coefficients there, and gives f̄ = f + δ.
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        self.0.freeze(t, y);
        self.pass(h, 0.5, y, next);
        self.0.freeze(t + h / 2.0, next);
        self.pass(h, 1.0, y, next);
        Ok(())
    }
}

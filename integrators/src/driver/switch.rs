//! A jump of a DAE's algebraic equations at a time that the system does not state.
//!
//! No step across it meets the tolerance, however short, so the method creeps up to it and fails.

use super::progress::{OrEnd, Progress};
use crate::dense::Interpolant;
use crate::linear::make_consistent;
use crate::{Error, Settings, vector};

/// The share of the time or the span within which such a failure lies before the jump.
const REACH: f64 = 1e-11;

impl Progress<'_> {
    /// Steps from y, where the method has failed, to a consistent state just ahead. None if that is no other state.
    pub fn cross_switch(&mut self, y: &mut [f64], settings: &Settings) -> Option<OrEnd> {
        let is_algebraic = self.system.mass().is_some_and(|mass| mass.is_singular());
        if !is_algebraic || self.is_refused || self.cause.get().is_some() || settings.control.tolerance().is_none() {
            return None;
        }
        let t = (self.t + REACH * self.t.abs().max(self.span())).min(self.leg_end);
        let (h, mut ahead) = (t - self.t, vec![0.0; y.len()]);
        self.system.stage(self.t, y, h, &[(1.0, y)], &mut ahead);
        make_consistent(self.system, &mut ahead, &Settings { t_start: t, ..settings.clone() })
            .ok()
            .filter(|&moved| moved)?;
        // The jump takes no time to speak of, so a state within it is that after it.
        vector::copy(y, &ahead);
        Some(self.accept(t, h, y, Some(&mut Constant(y))))
    }
}

struct Constant<'a>(&'a [f64]);

impl Interpolant for Constant<'_> {
    fn degree(&mut self) -> usize {
        1
    }

    fn at(&mut self, _: f64, out: &mut [f64]) -> Result<(), Error> {
        vector::copy(out, self.0);
        Ok(())
    }
}

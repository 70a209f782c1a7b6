//! What a run does for its automatic scales.

use super::outcome::Cause;
use super::progress::{OrEnd, Progress};
use crate::counted::AutomaticScales;
use crate::vector;

/// Components that have decayed out of sight are examined after so many steps, and after a step of this share of the span.
const EXAMINE_EVERY: u64 = 32;
const LONG_STEP: f64 = 0.02;
/// The noise of the slopes is measured after so many steps.
const NOISE_EVERY: u64 = 64;
/// So many e-folds bring a component from its floor into sight.
const REGROWTH: f64 = 20.0;

impl<'a> Progress<'a> {
    /// None in a run that only retraces a step, which is also the only one without a guard.
    fn own_scales(&self) -> Option<&'a AutomaticScales> {
        self.system.automatic_scales.get().filter(|_| self.guard.is_some())
    }

    /// Takes the end of an accepted step. It fails where a component that is all error would grow into the solution,
    /// or be damped by an implicit step in place of that. True if the method should start again, since a library may
    /// have taken its scales once.
    pub fn follow_scales(&mut self, y: &[f64]) -> OrEnd<bool> {
        let Some(scales) = self.own_scales() else { return Ok(false) };
        scales.follow(y);
        // Steps that keep pace with the time that has passed are not held back by noise.
        let is_slow = self.last_step * (NOISE_EVERY as f64) < self.t - self.settings.t_start;
        let is_raised =
            self.steps.is_multiple_of(NOISE_EVERY) && is_slow && scales.is_strict() && self.measure_noise(scales, y);
        let (span, left) = (self.settings.t_end - self.settings.t_start, self.settings.t_end - self.t + self.last_step);
        if !self.steps.is_multiple_of(EXAMINE_EVERY) && self.last_step < LONG_STEP * span {
            return Ok(is_raised);
        }
        let is_algebraic = self.system.mass().is_some_and(|mass| mass.is_singular());
        for (component, floor) in scales.lost(y).into_iter().filter(|_| !is_algebraic) {
            let (mut moved, mut slope) = (y.to_vec(), vec![0.0; y.len()]);
            let mut rate = |multiple: f64| {
                moved[component] = multiple * floor;
                self.system.probe_nearby(self.t, &moved, &mut slope);
                self.system.divide(&mut slope);
                slope[component] / moved[component]
            };
            // Only a slope in proportion to the component makes it grow by itself.
            let growth = rate(1.0);
            if growth * left > REGROWTH && (rate(2.0) / growth - 1.0).abs() < 0.1 {
                self.cause.set(Some(Cause::Unresolved { component }));
                return Err(self.failure(format_args!(
                    "y{} has decayed below {floor:.0e}, and needs a smaller scale of its own since it grows again",
                    component + 1
                )));
            }
        }
        Ok(is_raised)
    }

    fn measure_noise(&self, scales: &AutomaticScales, y: &[f64]) -> bool {
        let (mut slope, mut noise) = (vec![0.0; y.len()], vec![0.0; y.len()]);
        self.system.write_noise(self.t, y, &mut slope, &mut noise);
        [&mut slope, &mut noise].into_iter().for_each(|values| self.system.divide(values));
        noise.iter_mut().for_each(|noise| *noise = noise.abs());
        scales.allow_for_noise((y, &slope), &noise, self.last_step)
    }

    /// Raises the floors after the method has failed at y, since they may lie below the rounding of the right-hand
    /// side. True if it should start again.
    pub fn relax(&self, y: &[f64]) -> bool {
        let may_help = !self.is_refused && self.cause.get().is_none() && vector::max_abs(y).is_finite();
        self.own_scales()
            .filter(|scales| may_help && scales.is_strict())
            .inspect(|scales| scales.raise_floors())
            .is_some()
    }
}

//! What a run does for its automatic scales.

use super::progress::Progress;
use crate::counted::AutomaticScales;
use crate::vector;

/// The noise of the slopes is measured after so many steps.
const NOISE_EVERY: u64 = 64;

impl<'a> Progress<'a> {
    /// None in a run that only retraces a step, which is also the only one without a guard.
    fn own_scales(&self) -> Option<&'a AutomaticScales> {
        self.system.automatic_scales.get().filter(|_| self.guard.is_some())
    }

    /// Takes the end of an accepted step. True if the method should start again, since a library may have taken its
    /// scales once.
    pub fn follow_scales(&self, y: &[f64]) -> bool {
        let Some(scales) = self.own_scales() else { return false };
        scales.follow(y);
        // Steps that keep pace with the time that has passed are not held back by noise.
        let is_slow = self.last_step * (NOISE_EVERY as f64) < self.t - self.settings.t_start;
        self.steps.is_multiple_of(NOISE_EVERY) && is_slow && scales.is_strict() && self.measure_noise(scales, y)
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

//! The rounding in a right-hand side, which is far above that of `f64` if it works in single precision or iterates.

use super::Counted;

/// The states of a measurement are this share apart, and those of a second, which tells noise from a sharp bend.
/// Single precision resolves both.
const SPACINGS: [f64; 2] = [2e-5, 1e-6];
/// A smaller share of the slopes' terms is no worse than a long sum in double precision, and a larger one is a jump.
const NOISY: std::ops::Range<f64> = 1e-11..1e-5;

impl Counted<'_> {
    /// Writes the undivided F at y, and its noise: a third difference along a short line, which takes four calls.
    pub(crate) fn write_noise(&self, t: f64, y: &[f64], slope: &mut [f64], noise: &mut [f64]) {
        self.relative_noise((t, y), SPACINGS[1], [&mut vec![0.0; y.len()], slope, noise]);
    }

    /// The same, with the sum of the noise over that of the slopes' terms.
    fn relative_noise(&self, (t, y): (f64, &[f64]), spacing: f64, [point, slope, noise]: [&mut [f64]; 3]) -> f64 {
        let mut terms = 0.0;
        noise.fill(0.0);
        for (multiple, weight) in [(3.0, 0.25), (2.0, -0.75), (1.0, 0.75), (0.0, -0.25)] {
            for (i, (point, y)) in point.iter_mut().zip(y).enumerate() {
                // Uneven shares keep the terms of an equation from cancelling.
                let share =
                    (i.wrapping_mul(i).wrapping_mul(40_503).wrapping_add(55_555) % 65_536) as f64 / 32_768.0 - 1.0;
                *point = y + y * multiple * spacing * share;
            }
            self.probe_nearby(t, point, slope);
            if multiple == 2.0 {
                terms = noise
                    .iter()
                    .zip(&*slope)
                    .map(|(far, slope)| slope.abs() + (4.0 * far - slope).abs() / spacing)
                    .sum();
            }
            noise.iter_mut().zip(&*slope).for_each(|(sum, slope)| *sum += weight * slope);
        }
        noise.iter().map(|noise| noise.abs()).sum::<f64>() / terms
    }

    /// The relative rounding of F, which decides the step of a difference. It is measured anew each time that the
    /// requests have grown eightfold, since the start may be too plain to show it.
    pub(crate) fn rounding(&self, t: f64, y: &[f64], [a, b, c]: [&mut [f64]; 3]) -> f64 {
        let (requests, mut rounding) = self.rounding.get();
        let is_in_run = self.window.get().1.is_finite() && !self.system.is_matrix_free();
        if is_in_run && (requests + 1).is_power_of_two() && (requests + 1).ilog2().is_multiple_of(3) {
            let found = self.relative_noise((t, y), SPACINGS[0], [a, b, c]);
            if NOISY.contains(&found) && self.relative_noise((t, y), SPACINGS[1], [a, b, c]) > 0.02 * found {
                rounding = found;
            }
        }
        self.rounding.set((requests + 1, rounding));
        rounding
    }

    /// The same as it was last measured.
    pub(crate) fn known_rounding(&self) -> f64 {
        self.rounding.get().1
    }
}

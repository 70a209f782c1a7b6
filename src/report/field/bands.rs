//! The contour levels and their colours: white at zero, blue above it and red below.

use super::picture::Rect;
use crate::report::plot::{Anchor, Canvas, Colour, INK, MUTED};

/// Each band has this many shades in the palette, from full light to dark.
pub(super) const SHADES: usize = 12;
/// With rounding at both ends, the bands and their shades stay within a palette of 256.
const MOST_STEPS: f64 = 18.0;

const ZERO: [f64; 3] = [250.0, 250.0, 247.0];
const ABOVE: [[f64; 3]; 5] =
    [ZERO, [196.0, 230.0, 180.0], [80.0, 184.0, 190.0], [36.0, 112.0, 180.0], [28.0, 44.0, 116.0]];
const BELOW: [[f64; 3]; 5] =
    [ZERO, [248.0, 178.0, 130.0], [226.0, 100.0, 70.0], [180.0, 36.0, 40.0], [110.0, 10.0, 30.0]];

/// Bands centred on the multiples of a round step, so that noise about zero draws no contour.
pub(super) struct Bands {
    step: f64,
    lowest: i32,
    highest: i32,
}

impl Bands {
    /// The bands that cover zero and these values.
    pub fn covering(values: &[f64]) -> Self {
        let drawable = values.iter().filter(|value| value.abs() < 1e300);
        let (low, high) = drawable.fold((0.0, 0.0), |(low, high), value| (value.min(low), value.max(high)));
        let least = if high - low > 1e-290 { (high - low) / MOST_STEPS } else { 1.0 };
        let decade = 10_f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 2.5, 5.0].map(|m| m * decade).into_iter().find(|&step| step >= least);
        let step = step.unwrap_or(10.0 * decade);
        Self { step, lowest: (low / step).round() as i32, highest: (high / step).round() as i32 }
    }

    /// From the bottom of the lowest band to the top of the highest.
    pub fn range(&self) -> (f64, f64) {
        ((f64::from(self.lowest) - 0.5) * self.step, (f64::from(self.highest) + 0.5) * self.step)
    }

    /// The band of a value, counted from the lowest.
    pub fn of(&self, value: f64) -> usize {
        (((value / self.step).round() as i32).clamp(self.lowest, self.highest) - self.lowest) as usize
    }

    /// The palette's entry for a band, at a darkness from 0 to 1. Entry 0 is the transparent background.
    pub fn entry(band: usize, darkness: f64) -> u8 {
        (1 + band * SHADES + ((darkness * SHADES as f64) as usize).min(SHADES - 1)) as u8
    }

    /// Red, green and blue of every entry.
    pub fn palette(&self) -> Vec<u8> {
        let shaded = |colour: [f64; 3]| {
            (0..SHADES).flat_map(move |shade| colour.map(|c| (c * (1.0 - 0.5 * shade as f64 / SHADES as f64)) as u8))
        };
        [255; 3].into_iter().chain(self.colours().flat_map(shaded)).collect()
    }

    fn colours(&self) -> impl Iterator<Item = [f64; 3]> {
        let largest = f64::from(self.highest.max(-self.lowest).max(1));
        (self.lowest..=self.highest).map(move |multiple| {
            let ramp = if multiple < 0 { BELOW } else { ABOVE };
            let position = f64::from(multiple.abs()) / largest * (ramp.len() - 1) as f64;
            let (from, to) = (ramp[position as usize], ramp[position.ceil() as usize]);
            std::array::from_fn(|c| from[c] + position.fract() * (to[c] - from[c]))
        })
    }

    pub fn draw_bar(&self, canvas: &Canvas, bar: Rect, label: &str) {
        let count = f64::from(self.highest - self.lowest + 1);
        for (band, [red, green, blue]) in self.colours().enumerate() {
            let bottom = band as f64 / count;
            let corners = [(0.0, bottom), (1.0, bottom), (1.0, 1.0), (0.0, 1.0)].map(|corner| bar.place(corner));
            canvas.polygon(&corners, Colour(red as u8, green as u8, blue as u8));
        }
        canvas.frame(bar.place((0.0, 1.0)), bar.place((1.0, 0.0)), MUTED);
        for (fraction, text) in super::ticks(self.range(), 7) {
            let (x, y) = bar.place((1.0, fraction));
            canvas.line(&[(x, y), (x + 3.0, y)], MUTED, 0.75);
            canvas.text(&text, (x + 5.0, y), 11.0, MUTED, Anchor::Start);
        }
        let (x, y) = bar.place((0.5, 0.0));
        canvas.text(label, (x + 12.0, y + 31.0), 12.0, INK, Anchor::Middle);
    }
}

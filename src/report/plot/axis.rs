//! Axes: their ranges, ticks and tick labels.

/// What an axis shows.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Axis {
    pub label: String,
    log: bool,
    range: Option<(f64, f64)>,
    last_tick: f64,
    /// Places that have a word for a label.
    pub(super) named_ticks: Vec<(f64, String)>,
}

impl Axis {
    /// A linear axis that fits the data.
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), log: false, range: None, last_tick: f64::INFINITY, named_ticks: Vec::new() }
    }

    /// A logarithmic axis that fits the data. Values that are not positive are left out.
    pub fn log(label: impl Into<String>) -> Self {
        Self { log: true, ..Self::linear(label) }
    }

    /// An axis whose places 0, 1, … have these names.
    pub fn named(label: impl Into<String>, names: &[&str]) -> Self {
        let ticks = (0..).zip(names).map(|(place, &name)| (f64::from(place), name.into()));
        Self::linear(label).between(-0.5, names.len() as f64 - 0.5).ticked_to(f64::NEG_INFINITY).with_ticks(ticks)
    }

    /// With these labelled places beside its round values.
    pub fn with_ticks(self, ticks: impl Iterator<Item = (f64, String)>) -> Self {
        Self { named_ticks: ticks.collect(), ..self }
    }

    /// With exactly this range. What lies outside is cut off.
    pub fn between(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }

    /// With no tick above this value.
    pub fn ticked_to(self, last_tick: f64) -> Self {
        Self { last_tick, ..self }
    }

    /// The scale that shows these values.
    pub fn fit(&self, values: impl Iterator<Item = f64>) -> Scale {
        let warp = |value: f64| if self.log { value.log10() } else { value };
        let given = self.range.map(|(low, high)| (warp(low), warp(high)));
        if let Some((low, high)) = given.filter(|(low, high)| (high - low).is_normal() && low < high) {
            return Scale { log: self.log, last_tick: self.last_tick, low, high };
        }
        let finite = values.map(warp).filter(|value| value.abs() < if self.log { 300.0 } else { 1e300 });
        let (low, high) = finite.map(|v| (v, v)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let margin = match high - low {
            span if self.log => (0.04 * span).max(0.5 * (0.6 - span)),
            span if span > 1e-9 * size && span > 1e-290 => 0.04 * span,
            _ if size > 1e-290 => 0.05 * size,
            _ => 1.0,
        };
        Scale { log: self.log, last_tick: self.last_tick, low: low - margin, high: high + margin }
    }
}

/// An axis with its range settled. The ends of a logarithmic one are exponents.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scale {
    log: bool,
    last_tick: f64,
    low: f64,
    high: f64,
}

impl Scale {
    /// Where a value lies: 0 at the low end and 1 at the high end. It is not finite for one that cannot be shown.
    pub fn fraction(&self, value: f64) -> f64 {
        (if self.log { value.log10() } else { value } - self.low) / (self.high - self.low)
    }

    /// At most about `most` round values, with their labels.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        let ticks = if self.log { self.log_ticks(most) } else { self.linear_ticks(most) };
        ticks.into_iter().filter(|tick| tick.0 <= self.last_tick).collect()
    }

    fn linear_ticks(&self, most: usize) -> Vec<(f64, String)> {
        let least = (self.high - self.low) / most as f64;
        let decade = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|m| m * decade).into_iter().find(|&step| step >= least).unwrap_or(10.0 * decade);
        let exponent = |value: f64| (value.log10() + 1e-9).floor() as i32;
        let top = exponent(self.low.abs().max(self.high.abs()));
        let label = |value: f64| match value {
            0.0 => "0".to_string(),
            _ if (-3..5).contains(&top) => format!("{value:.*}", (-exponent(step)).max(0) as usize),
            _ => format!("{:.*}e{top}", (top - exponent(step)).max(0) as usize, value / 10f64.powi(top)),
        };
        let multiples = (self.low / step - 1e-9).ceil() as i64..=(self.high / step + 1e-9).floor() as i64;
        multiples.map(|k| k as f64 * step).map(|value| (value, label(value).replace('-', "−"))).collect()
    }

    fn log_ticks(&self, most: usize) -> Vec<(f64, String)> {
        let decades = self.high - self.low;
        let mantissas: &[f64] = match most as f64 / decades {
            room if room >= 3.5 => &[1.0, 2.0, 5.0],
            room if room >= 2.4 => &[1.0, 3.0],
            _ => &[1.0],
        };
        let stride = (decades / most as f64).ceil().max(1.0) as i32;
        let plain = self.low > -4.0 && self.high < 5.0;
        let label = |mantissa: f64, exponent: i32| match plain || exponent == 0 {
            true => format!("{:.*}", (-exponent).max(0) as usize, mantissa * 10f64.powi(exponent)),
            false => format!("{mantissa}e{exponent}").replace('-', "−"),
        };
        let ticks_at = |mantissas: &[f64]| -> Vec<_> {
            (self.low.floor() as i32..=self.high.ceil() as i32)
                .filter(|exponent| exponent % stride == 0)
                .flat_map(|exponent| mantissas.iter().map(move |&m| (m * 10f64.powi(exponent), label(m, exponent))))
                .filter(|(value, _)| (-1e-9..=1.0 + 1e-9).contains(&self.fraction(*value)))
                .collect()
        };
        // One tick alone gives no scale.
        Some(ticks_at(mantissas))
            .filter(|ticks| ticks.len() > 1)
            .unwrap_or_else(|| ticks_at(&[1.0, 2.0, 3.0, 5.0, 7.0]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, values: &[f64]) -> Vec<String> {
        axis.fit(values.iter().copied()).ticks(6).into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round() {
        assert_eq!(labels(Axis::linear(""), &[-0.1, 0.3]), ["−0.1", "0", "0.1", "0.2", "0.3"]);
        assert_eq!(labels(Axis::linear(""), &[0.0, 2e18]), ["0", "0.5e18", "1.0e18", "1.5e18", "2.0e18"]);
        assert_eq!(labels(Axis::log(""), &[1e-8, 1.0, 0.0]), ["1e−8", "1e−6", "1e−4", "1e−2", "1"]);
        assert_eq!(labels(Axis::log(""), &[0.1, 2.0]), ["0.1", "0.2", "0.5", "1", "2"]);
        assert_eq!(labels(Axis::log(""), &[35.0, 68.0]), ["30", "50", "70"]);
    }

    #[test]
    fn flat_or_missing_data_still_gets_ticks() {
        for values in [&[][..], &[0.0], &[3.0, 3.0], &[f64::NAN, f64::INFINITY], &[1.0, 1.0 + 1e-15], &[1e-320]] {
            for axis in [Axis::linear(""), Axis::log("")] {
                assert!((1..=8).contains(&labels(axis, values).len()), "{values:?}");
            }
        }
    }
}

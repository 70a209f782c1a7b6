//! Coefficients as papers print them, and how far their digits leave them uncertain.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::butcher::Butcher;
use super::expression::{self, Uncertain};
use crate::document::MINUS_SIGNS;

/// No coefficient of a usable method comes near this.
pub const LARGEST: f64 = 1e9;
/// Every coefficient is uncertain by this share, since it was itself computed in floating point.
const LEAST_UNCERTAINTY: f64 = 2e-14;
/// A decimal of fewer digits is meant exactly.
const ROUNDED_DIGITS: i32 = 5;
/// One of this many may have been cut off, and not rounded.
const CUT_DIGITS: i32 = 8;
/// Papers print more digits than their optimisers found: Spiteri and Ruuth's SSP(5,3) has weights that miss 1 by 3e-10.
const OPTIMISER_UNCERTAINTY: f64 = 5e-10;
/// A fraction with such a denominator q may stand for a number within a few 1/q² of it.
const LARGE_DENOMINATOR: f64 = 1e4;
pub const VARIANTS: u64 = 12;

#[derive(Clone, Debug)]
pub struct Number {
    pub value: f64,
    /// As it was written, but with an ASCII minus and `e` for the exponent.
    pub text: String,
    /// How far the number that was meant may lie from it.
    pub uncertainty: f64,
}

impl Number {
    pub fn zero() -> Self {
        Self { value: 0.0, text: "0".into(), uncertainty: 0.0 }
    }

    /// A decimal, a fraction or a formula. The error completes a sentence about it.
    pub fn parse(written: &str) -> Result<Self, String> {
        let plain = |character: char| match character {
            minus if MINUS_SIGNS.contains(&minus) => Some('-'),
            '⁄' | '∕' => Some('/'),
            'd' | 'D' | 'E' => Some('e'),
            '_' => None,
            other => Some(other),
        };
        let text: String = written.chars().filter_map(plain).collect();
        let decimal = |text: &str| {
            // Digits may be grouped by spaces, but `1 1/2` is no such number.
            let groups = if text.contains('.') { text.split_whitespace().collect() } else { text.replace("- ", "-") };
            groups.parse().ok().filter(|number: &f64| number.is_finite())
        };
        let (top, bottom) = text.split_once('/').unwrap_or((&text, "1"));
        let (Some(top), Some(bottom)) = (decimal(top), decimal(bottom)) else {
            let text = text.split_whitespace().collect::<Vec<_>>().join(" ");
            return Self::computed(expression::evaluate(&text)?, text);
        };
        if bottom == 0.0 {
            return Err("has a zero denominator".into());
        }
        let value = top / bottom;
        let approximation = if bottom.abs() >= LARGE_DENOMINATOR { 4.0 / (bottom * bottom) } else { 0.0 };
        let text: String = text.split_whitespace().collect();
        Self::computed(Uncertain { value, uncertainty: approximation.max(rounding(&text, value)) }, text)
    }

    pub fn computed(Uncertain { value, uncertainty }: Uncertain, text: String) -> Result<Self, String> {
        if value.is_nan() {
            return Err("overflows".into());
        }
        if value.abs() > LARGEST {
            return Err("is over the limit of 1e9 in size".into());
        }
        Ok(Self {
            value,
            text,
            uncertainty: if value == 0.0 { 0.0 } else { uncertainty.max(LEAST_UNCERTAINTY * value.abs()) },
        })
    }

    pub fn estimate(&self) -> Uncertain {
        Uncertain { value: self.value, uncertainty: self.uncertainty }
    }

    /// Its value in one of the [`VARIANTS`] methods that could be printed with the same digits.
    pub fn in_variant(&self, variant: u64) -> f64 {
        // Equal numbers were rounded alike.
        let seed = self.value.abs().to_bits() ^ variant.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let sign = if SmallRng::seed_from_u64(seed).random() { self.value.signum() } else { -self.value.signum() };
        self.value + sign * self.uncertainty
    }
}

/// What the last digit of a decimal leaves open.
pub fn rounding(text: &str, value: f64) -> f64 {
    let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let (Ok(exponent), false) = (exponent.parse::<i16>(), text.contains('/')) else { return 0.0 };
    let count = |digits: &str| digits.bytes().filter(u8::is_ascii_digit).count() as i32;
    let places = mantissa.split_once('.').map_or(0, |(_, decimals)| count(decimals)) - i32::from(exponent);
    let digits = count(mantissa.trim_start_matches(['-', '+', '0', '.'])).max(places);
    match digits {
        _ if places <= 0 || digits < ROUNDED_DIGITS => 0.0,
        // Twice the uncertainty is allowed, and a whole unit of so early a digit is a slip.
        ..CUT_DIGITS => 0.49 * 10f64.powi(-places),
        _ => 10f64.powi(-places).max(OPTIMISER_UNCERTAINTY * value.abs().min(1.0)),
    }
}

impl Butcher<Number> {
    pub fn values(&self) -> Butcher<f64> {
        self.map(|number| number.value)
    }

    /// Tableaux that could be printed with the same digits. What they disagree on is not known of this one.
    pub fn variants(&self) -> Vec<Butcher<f64>> {
        (0..VARIANTS).map(|variant| self.map(|number| number.in_variant(variant))).collect()
    }
}

/// How far a figure may be off, from the sum of the squares of its changes in the variants.
pub fn allowance(squares: f64) -> f64 {
    2.0 * (squares / VARIANTS as f64).sqrt()
}

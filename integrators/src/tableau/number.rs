//! Coefficients as papers print them, and how far their digits leave them in doubt.

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::butcher::Butcher;
use crate::document::parse_number;

/// No coefficient of a usable method comes near this.
const LARGEST: f64 = 1e9;
/// Every coefficient is in doubt by this share, since it was itself computed in floating point.
const LEAST_DOUBT: f64 = 2e-14;
/// A decimal of fewer digits is meant exactly.
const ROUNDED_DIGITS: i32 = 5;
/// One of this many may have been cut off, and not rounded.
const CUT_DIGITS: i32 = 8;
/// Papers print more digits than their optimisers found: Spiteri and Ruuth's SSP(5,3) has weights that miss 1 by 3e-10.
const OPTIMISER_DOUBT: f64 = 5e-10;
/// A fraction with such a denominator q may stand for a number within a few 1/q² of it.
const LARGE_DENOMINATOR: f64 = 1e4;
const TWINS: usize = 12;

#[derive(Clone, Debug)]
pub struct Number {
    pub value: f64,
    /// In ASCII, with `e` for the exponent.
    pub text: String,
    /// How far the number that was meant may lie from it.
    pub doubt: f64,
}

impl Number {
    pub fn zero() -> Self {
        Self { value: 0.0, text: "0".into(), doubt: 0.0 }
    }

    /// A decimal or a fraction. The error completes a sentence about it.
    pub fn parse(written: &str) -> Result<Self, &'static str> {
        let plain = |character: char| match character {
            '−' | '‐' | '‑' | '—' => Some('-'),
            '⁄' | '∕' => Some('/'),
            'd' | 'D' | 'E' => Some('e'),
            '_' => None,
            other => Some(other),
        };
        let text: String = written.chars().filter_map(plain).collect();
        let decimal = |text: &str| {
            // Digits may be grouped by spaces, but `1 1/2` is no such number.
            let groups = if text.contains('.') { text.split_whitespace().collect() } else { text.replace("- ", "-") };
            parse_number(&groups).filter(|number| number.is_finite())
        };
        let (top, bottom) = text.split_once('/').unwrap_or((&text, "1"));
        let (Some(top), Some(bottom)) = (decimal(top), decimal(bottom)) else {
            return Err("is not a decimal or a fraction");
        };
        if bottom == 0.0 {
            return Err("has a zero denominator");
        }
        let value = top / bottom;
        if value.abs() > LARGEST {
            return Err("is over the limit of 1e9 in size");
        }
        let approximation = if bottom.abs() >= LARGE_DENOMINATOR { 4.0 / (bottom * bottom) } else { 0.0 };
        let text: String = text.split_whitespace().collect();
        let doubt = (LEAST_DOUBT * value.abs()).max(approximation).max(rounding(&text, value));
        Ok(Self { value, text, doubt: if value == 0.0 { 0.0 } else { doubt } })
    }
}

/// What the last digit of a decimal leaves open.
fn rounding(text: &str, value: f64) -> f64 {
    let (mantissa, exponent) = text.split_once('e').unwrap_or((text, "0"));
    let (Ok(exponent), false) = (exponent.parse::<i16>(), text.contains('/')) else { return 0.0 };
    let count = |digits: &str| digits.bytes().filter(u8::is_ascii_digit).count() as i32;
    let places = mantissa.split_once('.').map_or(0, |(_, decimals)| count(decimals)) - i32::from(exponent);
    let digits = count(mantissa.trim_start_matches(['-', '+', '0', '.'])).max(places);
    match digits {
        _ if places <= 0 || digits < ROUNDED_DIGITS => 0.0,
        // Twice the doubt is allowed, and a whole unit of so early a digit is a slip.
        ..CUT_DIGITS => 0.49 * 10f64.powi(-places),
        _ => 10f64.powi(-places).max(OPTIMISER_DOUBT * value.abs().min(1.0)),
    }
}

impl Butcher<Number> {
    pub fn values(&self) -> Butcher<f64> {
        self.map(|number| number.value)
    }

    /// Tableaux that could be printed with the same digits. What they disagree on is not known of this one.
    pub fn twins(&self) -> Vec<Butcher<f64>> {
        // Equal numbers were rounded alike.
        let sign = |twin: u64, number: &Number| {
            let seed = number.value.abs().to_bits() ^ twin.wrapping_mul(0x9e37_79b9_7f4a_7c15);
            if SmallRng::seed_from_u64(seed).random() { number.value.signum() } else { -number.value.signum() }
        };
        (0..TWINS as u64).map(|twin| self.map(|number| number.value + sign(twin, number) * number.doubt)).collect()
    }
}

/// How far a figure may be off, from the sum of the squares of its changes in the twins.
pub fn allowance(squares: f64) -> f64 {
    2.0 * (squares / TWINS as f64).sqrt()
}

/// Puts quotes around every bare number, so that TOML takes `1/2`, `.5` and `1.5D-3` too. Lines keep their numbers.
pub fn quote_bare_numbers(text: &str) -> String {
    let (mut quoted, mut rest, mut in_lists) = (String::new(), text, 0_usize);
    let mut expects_value = false;
    while let Some(first) = rest.chars().next() {
        let until = |ends: &[char]| rest[first.len_utf8()..].find(ends).map_or(rest.len(), |at| at + first.len_utf8());
        let is_number = expects_value && (first.is_ascii_digit() || "+-.".contains(first));
        let length = match first {
            '#' => until(&['\n']),
            '"' | '\'' => string_length(rest, first),
            _ if is_number => rest[..until(&[',', ']', '}', '#', '\n', '"', '\'', '\\'])].trim_end().len(),
            _ => first.len_utf8(),
        };
        match first {
            '[' if expects_value => in_lists += 1,
            ']' => (in_lists, expects_value) = (in_lists.saturating_sub(1), false),
            '=' | ',' => expects_value = first == '=' || in_lists > 0,
            _ => expects_value &= first.is_whitespace() || first == '#',
        }
        let mark = if is_number { "\"" } else { "" };
        quoted.extend([mark, &rest[..length].replace('\t', " "), mark]);
        rest = &rest[length..];
    }
    quoted
}

/// Of the string that opens `text`, with its quotes.
fn string_length(text: &str, quote: char) -> usize {
    let mut escaped = false;
    let mut ends = |character: char| {
        let ends = !escaped && (character == quote || character == '\n');
        escaped = !escaped && quote == '"' && character == '\\';
        ends
    };
    text.char_indices().skip(1).find(|&(_, character)| ends(character)).map_or(text.len(), |(at, _)| at + 1)
}

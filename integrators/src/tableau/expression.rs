//! Coefficients that are written as formulas, such as `1/2 - sqrt(3)/6`.

use std::ops::{Add, Mul, Neg};

use super::number::rounding;
use crate::document::DECIMAL_COMMA;
use crate::document::names::shorten;

const LONGEST: usize = 1000;
const DEEPEST: usize = 32;
/// A sum that is within its uncertainty of zero is zero, if that uncertainty is no more than rounding can gather.
const CANCELLED: f64 = 1e-13;

/// A value, and how far the one that was meant may lie from it, to first order.
#[derive(Clone, Copy)]
pub struct Uncertain {
    pub value: f64,
    pub uncertainty: f64,
}

impl Uncertain {
    /// The result of one operation, which adds its own rounding to the uncertainty.
    fn rounded(value: f64, uncertainty: f64) -> Self {
        Self { value, uncertainty: uncertainty + f64::EPSILON * value.abs() }
    }

    fn over(self, divisor: Self) -> Result<Self, String> {
        if divisor.value == 0.0 {
            return Err("has a zero denominator".into());
        }
        let value = self.value / divisor.value;
        Ok(Self::rounded(value, (self.uncertainty + value.abs() * divisor.uncertainty) / divisor.value.abs()))
    }

    fn to_the(self, exponent: Self) -> Result<Self, String> {
        let value = if exponent.value == 0.5 { self.value.sqrt() } else { self.value.powf(exponent.value) };
        if value.is_nan() {
            return Err("takes a root of a negative number".into());
        }
        if self.value == 0.0 {
            return if value.is_finite() { Ok(Self::rounded(value, 0.0)) } else { self.over(self) };
        }
        let share = (exponent.value * self.uncertainty / self.value).abs()
            + (exponent.uncertainty * self.value.abs().ln()).abs();
        Ok(Self::rounded(value, share * value.abs()))
    }
}

impl Add for Uncertain {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (value, uncertainty) = (self.value + other.value, self.uncertainty + other.uncertainty);
        let cancels = value.abs() <= uncertainty && uncertainty <= CANCELLED * self.value.abs();
        Self::rounded(if cancels { 0.0 } else { value }, uncertainty)
    }
}

impl Mul for Uncertain {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::rounded(
            self.value * other.value,
            self.uncertainty * other.value.abs() + other.uncertainty * self.value.abs(),
        )
    }
}

impl Neg for Uncertain {
    type Output = Self;

    fn neg(self) -> Self {
        Self { value: -self.value, ..self }
    }
}

/// The value of a formula whose minus signs are ASCII and whose exponents are `e`. The error completes a sentence
/// about it.
pub fn evaluate(text: &str) -> Result<Uncertain, String> {
    if text.len() > LONGEST {
        return Err(format!("is over the limit of {LONGEST} characters"));
    }
    let mut parser = Parser { rest: text, depth: 0 };
    let result = parser.sum()?;
    if parser.rest.trim().is_empty() { Ok(result) } else { Err(parser.expected("an operator")) }
}

/// Recursive descent, with a function for each level of precedence.
struct Parser<'a> {
    rest: &'a str,
    depth: usize,
}

impl Parser<'_> {
    fn take(&mut self, tokens: &[&str]) -> bool {
        let after = tokens.iter().find_map(|token| self.rest.trim_start().strip_prefix(token));
        after.inspect(|after| self.rest = after).is_some()
    }

    fn expected(&self, what: &str) -> String {
        let cause = match self.rest.trim() {
            "" => format!("{what} is missing at its end"),
            rest if rest.starts_with(',') => DECIMAL_COMMA.into(),
            rest if rest.starts_with(')') && self.depth == 0 => "a `(` is missing".into(),
            rest => format!("{what} is missing before `{}`", shorten(rest)),
        };
        format!("is not a decimal or a fraction, nor a formula with + - * / ^ ( ) and sqrt: {cause}")
    }

    fn sum(&mut self) -> Result<Uncertain, String> {
        let mut sum = self.product()?;
        // The sign is left for the next term to take.
        while self.rest.trim_start().starts_with(['+', '-']) {
            sum = sum + self.product()?;
        }
        Ok(sum)
    }

    fn product(&mut self) -> Result<Uncertain, String> {
        let mut product = self.signed()?;
        loop {
            if self.take(&["*", "×", "·"]) {
                product = product * self.signed()?;
            } else if self.take(&["/"]) {
                product = product.over(self.signed()?)?;
            } else {
                return Ok(product);
            }
        }
    }

    /// A power binds more tightly than its sign, and from the right: −2^−3^2 is −(2^(−(3^2))).
    fn signed(&mut self) -> Result<Uncertain, String> {
        if self.depth == DEEPEST {
            return Err(format!("is nested more deeply than the limit of {DEEPEST}"));
        }
        self.depth += 1;
        let result = if self.take(&["-"]) {
            -self.signed()?
        } else if self.take(&["+"]) {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.take(&["^", "**"]) { base.to_the(self.signed()?)? } else { base }
        };
        self.depth -= 1;
        if result.value.is_finite() && result.uncertainty.is_finite() { Ok(result) } else { Err("overflows".into()) }
    }

    fn atom(&mut self) -> Result<Uncertain, String> {
        let is_root = self.take(&["sqrt", "Sqrt", "SQRT", "√"]);
        let inner = if self.take(&["("]) {
            let inner = self.sum()?;
            self.take(&[")"]).then_some(inner).ok_or_else(|| self.expected("an operator or `)`"))?
        } else {
            self.decimal().ok_or_else(|| self.expected("a number"))?
        };
        if is_root { inner.to_the(Uncertain { value: 0.5, uncertainty: 0.0 }) } else { Ok(inner) }
    }

    fn decimal(&mut self) -> Option<Uncertain> {
        let text = self.rest.trim_start();
        let belongs = |&(at, character): &(usize, char)| match character {
            '+' | '-' => text[..at].ends_with('e'),
            other => other.is_ascii_digit() || other == '.' || other == 'e',
        };
        let (digits, rest) = text.split_at(text.char_indices().take_while(belongs).count());
        let value = digits.parse().ok()?;
        self.rest = rest;
        Some(Uncertain::rounded(value, rounding(digits, value)))
    }
}

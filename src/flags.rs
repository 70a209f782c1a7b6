//! The values of flags, which Python's keywords pass through too.
//!
//! The functions that return [`Parsed`] are clap value parsers. For a list, add `value_delimiter = ','`.

use std::ops::RangeInclusive;
use std::time::Duration;

use wigner_integrators::internal::document::has_decimal_comma;

use crate::choice::Choice;
use crate::problem::limits::{MAX_TIME, MIN_TOLERANCE};
use crate::text::{brief, parse_number};
use crate::{Error, Result};

/// A value, or the end of the sentence "invalid value 'x' for '--flag': ".
pub(crate) type Parsed<T> = std::result::Result<T, String>;

/// The options that these flags give.
pub fn parse<Options: clap::Args>(words: &[String]) -> Result<Options> {
    let matches = Options::augment_args(clap::Command::new("").no_binary_name(true)).try_get_matches_from(words);
    matches.and_then(|matches| Options::from_arg_matches(&matches)).map_err(|error| refusal(&error))
}

/// clap's message and its tips in one line, without the usage.
pub(crate) fn refusal(error: &clap::Error) -> Error {
    let message = error.render().to_string();
    let paragraphs = message.trim_start_matches("error: ").split("\n\n").map(str::trim);
    let wanted = paragraphs.take_while(|text| !text.starts_with("Usage:") && !text.starts_with("For more information"));
    let flat = wanted.map(|text| text.trim_start_matches("tip: ").split_whitespace().collect::<Vec<_>>().join(" "));
    Error::Input(flat.filter(|text| !text.starts_with("to pass")).collect::<Vec<_>>().join("; "))
}

pub(crate) fn number(text: &str, range: RangeInclusive<f64>) -> Parsed<f64> {
    parse_number(text).filter(|number| range.contains(number)).ok_or_else(|| {
        // In a list, `0,5` arrives here as `0`.
        let hint = if has_decimal_comma(text) || text.trim() == "0" { ", with a point for decimals" } else { "" };
        format!("must be a number from {} to {}{hint}", brief(*range.start()), brief(*range.end()))
    })
}

pub(crate) fn count(text: &str, range: RangeInclusive<usize>) -> Parsed<usize> {
    let whole = parse_number(text).filter(|number| number.fract() == 0.0 && *number >= 0.0);
    (whole.map(|number| number as usize).filter(|count| range.contains(count)))
        .ok_or_else(|| format!("must be a whole number from {} to {}", range.start(), range.end()))
}

/// For `--tol` and `--accuracy`.
pub(crate) fn tolerance(text: &str) -> Parsed<f64> {
    number(text, MIN_TOLERANCE..=1.0)
}

/// For `--dt` and any other positive span of model time.
pub(crate) fn time_step(text: &str) -> Parsed<f64> {
    number(text, 1e-12..=MAX_TIME)
}

/// For `--budget` and any other span of wall time.
pub(crate) fn seconds(text: &str) -> Parsed<Duration> {
    number(text, 1e-9..=1e9).map(Duration::from_secs_f64)
}

pub(crate) fn choice<T: Choice>(text: &str) -> Parsed<T> {
    T::named(text).map_err(|error| error.to_string())
}

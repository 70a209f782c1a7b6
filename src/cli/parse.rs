//! Values that several commands take.
//!
//! The functions that return [`Parsed`] are clap value parsers. For a list, add `value_delimiter = ','`.

use std::ops::RangeInclusive;
use std::time::Duration;

use wigner_integrators::{LinearSolver, Preconditioning};

use crate::diode::case::limits::MAX_BIAS_V;
use crate::problem::limits::{MAX_THREADS, MAX_TIME, MIN_TOLERANCE};
use crate::text::{brief, by_name, parse_number};
use crate::{By, Measure};

/// A value, or the end of the sentence "invalid value 'x' for '--flag': ".
pub(super) type Parsed<T> = std::result::Result<T, String>;

pub(super) fn number(text: &str, range: RangeInclusive<f64>) -> Parsed<f64> {
    parse_number(text).filter(|number| range.contains(number)).ok_or_else(|| {
        // In a list, `0,5` arrives here as `0`.
        let comma = text.contains(',') || text.trim() == "0";
        let hint = if comma { ", with a point for decimals" } else { "" };
        format!("must be a number from {} to {}{hint}", brief(*range.start()), brief(*range.end()))
    })
}

pub(super) fn count(text: &str, range: RangeInclusive<usize>) -> Parsed<usize> {
    let whole = parse_number(text).filter(|number| number.fract() == 0.0 && *number >= 0.0);
    (whole.map(|number| number as usize).filter(|count| range.contains(count)))
        .ok_or_else(|| format!("must be a whole number from {} to {}", range.start(), range.end()))
}

/// For `--tol` and `--accuracy`.
pub(super) fn tolerance(text: &str) -> Parsed<f64> {
    number(text, MIN_TOLERANCE..=1.0)
}

/// For `--dt` and any other positive span of model time.
pub(super) fn time_step(text: &str) -> Parsed<f64> {
    number(text, 1e-12..=MAX_TIME)
}

pub(super) fn bias(text: &str) -> Parsed<f64> {
    number(text, -MAX_BIAS_V..=MAX_BIAS_V)
}

/// For `--budget` and any other span of wall time.
pub(super) fn seconds(text: &str) -> Parsed<Duration> {
    number(text, 1e-9..=1e9).map(Duration::from_secs_f64)
}

pub(super) fn threads(text: &str) -> Parsed<usize> {
    count(text, 1..=MAX_THREADS)
}

pub(super) fn preconditioner(text: &str) -> Parsed<Preconditioning> {
    by_name("preconditioner", text, Preconditioning::ALL, Preconditioning::name).map_err(|error| error.to_string())
}

pub(super) fn measure(text: &str) -> Parsed<Measure> {
    by_name("measure", text, Measure::ALL, Measure::name).map_err(|error| error.to_string())
}

pub(super) fn by(text: &str) -> Parsed<By> {
    by_name("yardstick", text, By::ALL, By::name).map_err(|error| error.to_string())
}

pub(super) fn linear_solver(text: &str) -> Parsed<LinearSolver> {
    by_name("linear solver", text, LinearSolver::ALL, LinearSolver::name).map_err(|error| error.to_string())
}

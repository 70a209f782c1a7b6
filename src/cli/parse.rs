//! Values that several commands take.
//!
//! The functions that return [`Parsed`] are clap value parsers. For a list, add `value_delimiter = ','`.

use std::ops::RangeInclusive;
use std::time::Duration;

use wigner_integrators::{Info, Method, Preconditioning, Stepping, registry};

use crate::case::limits::{MAX_BIAS_V, MAX_THREADS, MAX_TIME, MIN_TOLERANCE};
use crate::case::{brief, find_name, parse_number};
use crate::{Error, Result};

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

/// For `--preconditioner`.
pub(super) fn preconditioner(text: &str) -> Parsed<Preconditioning> {
    let names: Vec<&str> = Preconditioning::ALL.iter().map(|choice| choice.name()).collect();
    let position = find_name("preconditioner", text, &names).map_err(|error| error.to_string())?;
    Ok(Preconditioning::ALL[position])
}

/// The built-in method of this name, however it is spelled.
pub(super) fn method(name: &str) -> Result<Box<dyn Method>> {
    let (mut methods, unavailable) = (registry::all(), registry::unavailable());
    let names: Vec<&str> =
        methods.iter().map(|method| method.info().name).chain(unavailable.iter().map(|(name, _)| *name)).collect();
    let position = find_name("method", name, &names)?;
    match position.checked_sub(methods.len()).map(|position| unavailable[position]) {
        Some((name, how)) => Err(Error::Input(format!("the method {name} is not in this build: {how}"))),
        None => Ok(methods.swap_remove(position)),
    }
}

/// The methods of a `--method` list, each once, or every built-in one for an empty list.
pub(super) fn methods(names: &[String]) -> Result<Vec<Box<dyn Method>>> {
    let mut chosen: Vec<Box<dyn Method>> = Vec::new();
    for name in names {
        let method = method(name)?;
        if chosen.iter().all(|earlier| earlier.info().name != method.info().name) {
            chosen.push(method);
        }
    }
    Ok(if names.is_empty() { registry::all() } else { chosen })
}

/// Refuses a `--tol` or a `--dt` that the method does not take.
pub(super) fn check_control(info: &Info, tol: Option<f64>, dt: Option<f64>) -> Result<()> {
    match (info.stepping, tol, dt) {
        (Stepping::Fixed, Some(_), _) => Err(Error::Input(format!("{} takes --dt, not --tol", info.name))),
        (Stepping::VariableOrder, _, Some(_)) => Err(Error::Input(format!("{} takes --tol, not --dt", info.name))),
        _ => Ok(()),
    }
}

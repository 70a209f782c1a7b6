//! Values that several commands take.
//!
//! The functions that return [`Parsed`] are clap value parsers. For a list, add `value_delimiter = ','`.

use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Duration;

use wigner_integrators::{Info, Method, Preconditioning, Stepping, registry};

use crate::case::limits::{MAX_BIAS_V, MAX_THREADS, MAX_TIME, MIN_TOLERANCE};
use crate::case::{brief, find_name, parse_number, same_name};
use crate::store::method_text;
use crate::{Error, Measure, Result, ranks};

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

/// For `--measure`.
pub(super) fn measure(text: &str) -> Parsed<Measure> {
    let names: Vec<&str> = Measure::ALL.iter().map(|choice| choice.name()).collect();
    Ok(Measure::ALL[find_name("measure", text, &names).map_err(|error| error.to_string())?])
}

/// The methods of a `--method` list, each once, or those of the default race for an empty list.
pub(super) fn methods(words: &[String]) -> Result<Vec<Box<dyn Method>>> {
    let methods = if words.is_empty() { registry::usual() } else { registry::select(words)? };
    check_same_on_ranks(&methods).map(|()| methods)
}

fn check_same_on_ranks(methods: &[Box<dyn Method>]) -> Result<()> {
    let texts: Vec<_> = methods.iter().map(|method| (method.info().name, method_text(&**method))).collect();
    ranks::check_same("their methods", texts)
}

/// The files that these words of `--method` or `--initial` may name.
pub(super) fn files<'a>(words: impl IntoIterator<Item = &'a String>) -> impl Iterator<Item = &'a Path> {
    words.into_iter().map(|word| Path::new(word.trim()))
}

/// A method as a checkpoint holds it: by its name, and with its tableau if it came from a file.
pub(super) fn saved_method(name: &str, tableau: Option<&str>) -> Result<Box<dyn Method>> {
    let method = match tableau {
        Some(text) => Box::new(registry::parse("the checkpoint's method", text)?),
        None => registry::load(name)?,
    };
    check_same_on_ranks(std::slice::from_ref(&method))?;
    wigner_integrators::internal::supports_spread(&*method)?;
    Ok(method)
}

/// Refuses to resume with a `--method` other than the saved one, or with a file that has changed since.
pub(super) fn check_same_method(given: &str, saved: &dyn Method) -> Result<()> {
    let name = saved.info().name;
    let file = registry::is_file(given).then(|| registry::load(given));
    let cause = match file {
        None | Some(Err(_)) if same_name(given, name) => return Ok(()),
        None => format!("the checkpoint was made with --method {name}"),
        Some(file) => match file?.tableau().zip(saved.tableau()) {
            Some((file, saved)) if file.same_steps(saved) => return Ok(()),
            _ => format!("{given} is not the method {name} of the checkpoint; leave out --method to go on with that"),
        },
    };
    Err(Error::Input(format!("cannot resume: {cause}")))
}

/// Refuses a `--tol` or a `--dt` that the method does not take.
pub(super) fn check_control(info: &Info, tol: Option<f64>, dt: Option<f64>) -> Result<()> {
    match (info.stepping, tol, dt) {
        (Stepping::Fixed, Some(_), _) => Err(Error::Input(format!("{} takes --dt, not --tol", info.name))),
        (Stepping::VariableOrder, _, Some(_)) => Err(Error::Input(format!("{} takes --tol, not --dt", info.name))),
        _ => Ok(()),
    }
}

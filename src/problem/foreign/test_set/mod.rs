//! A library with the subroutines of the Test Set for IVP Solvers.

mod routines;
mod yardstick;

use std::ffi::c_int;

use wigner_integrators::linear::{Matrix, Pattern};

use self::routines::{Description, MAX_JUMPS, MAX_UNKNOWNS, Routines};
use self::yardstick::Yardstick;
use super::library::Library;
use super::storage::{Gatherer, MAX_VALUES, Storage};
use crate::problem::equations::Exact;
use crate::{Equations, notice};

/// The interface of the test set for boundary value problems, whose `prob` has other arguments.
const BOUNDARY_VALUE_DATE: c_int = 20130531;
/// The tolerance that `settolerances` is given to change.
const TOLERANCE: f64 = 1e-6;
/// An absolute tolerance of zero becomes this scale.
const LEAST_SCALE: f64 = 1e-150;
/// A wider band is mostly zeros as a rule, so probing finds a better pattern.
const WIDEST_PATTERN: usize = 32;

type Result<T> = std::result::Result<T, String>;

/// The library's problem, named `fallback` if it gives no name. The error is the cause, to follow the file's name.
pub(super) fn read(library: &'static Library, fallback: &str) -> Result<Equations> {
    if routines::pidate(library) == Some(BOUNDARY_VALUE_DATE) {
        return Err("holds a boundary value problem, and only initial value problems race".into());
    }
    let lacks = |name: &str| format!("has no subroutine `{name}`, which a problem of the IVP test set needs");
    let about = routines::prob(library)
        .ok_or_else(|| format!("{}; for other functions, name `rhs` in a problem file", lacks("prob")))?;
    let (n, times) = check(&about)?;
    let routines = Routines::new(library, n).ok_or_else(|| lacks("feval"))?;
    let t_span = [times[0], times[times.len() - 1]];

    let start = routines.state("init", t_span[0]).ok_or_else(|| lacks("init"))?;
    // The test set's drivers hold the state in static storage, which starts as zeros.
    let values = finite("init", start.into_iter().map(|value| value.unwrap_or(0.0)).collect())?;
    let name = if about.name.is_empty() { fallback } else { &about.name };
    let equations =
        Equations::new(name, t_span, &values, move |t, y, out| routines.feval(t, y, out)).map_err(stated)?;
    // A right-hand side that switches may well do so at either end too, as EMEP's does at nightfall.
    let equations = equations.discontinuities(if times.len() > 2 { times } else { &[] }).map_err(stated)?;
    let mut equations = with_jacobian(equations, &about, routines)?;
    if about.kind == "DAE" {
        let mass = mass(&equations, &about, routines)?.ok_or_else(|| lacks("meval"))?;
        equations = equations.mass(mass).map_err(stated)?;
    }

    let (has_answer, shown) = routines.output().unwrap_or((true, Vec::new()));
    if let Some(outside) = shown.iter().find(|&&number| !(1..=about.size).contains(&number)) {
        return Err(format!("names the component {outside} in setoutput, and has only 1 to {n}"));
    }
    equations.shown = Some(shown.iter().map(|&number| number as usize - 1).collect()).filter(|_| !shown.is_empty());
    with_tolerances(if has_answer { with_answer(equations, routines)? } else { equations }, routines)
}

fn stated(error: crate::Error) -> String {
    format!("states a problem whose {error}")
}

/// Refuses what cannot race. It gives the size, and the times from the start to the end.
fn check(about: &Description) -> Result<(usize, &[f64])> {
    let Description { kind, size, jumps, times, indices, .. } = about;
    match kind.as_str() {
        "ODE" | "DAE" => {}
        "IDE" => {
            return Err(
                "is of type IDE, an implicit equation f(t, y, y′) = 0; the methods need M·y′ = f(t, y) with a \
                        constant M, which is the type ODE or DAE"
                    .into(),
            );
        }
        _ => return Err(format!("gives the type `{kind}` in prob, which must be ODE or DAE")),
    }
    let within = |name: &str, value: c_int, least: usize, most: usize| {
        let found = usize::try_from(value).ok().filter(|value| (least..=most).contains(value));
        found.ok_or_else(|| format!("gives {name} = {value} in prob, which must be from {least} to {most}"))
    };
    let (n, jumps) = (within("neqn", *size, 1, MAX_UNKNOWNS)?, within("ndisc", *jumps, 0, MAX_JUMPS)?);
    if let Some((number, index)) = (1..).zip(&indices[..n]).max_by_key(|&(number, index)| (*index, -number))
        && *index > 1
        && kind == "DAE"
    {
        return Err(format!(
            "is a DAE of index {index}, as ind({number}) says; the methods solve only DAEs of index 1"
        ));
    }
    let times = &times[..jumps + 2];
    let is_ordered = times.is_sorted() || times.iter().rev().is_sorted();
    if !is_ordered || times[0] == times[jumps + 1] || times.iter().any(|t| !t.is_finite()) {
        return Err(format!("gives times t(0) to t({}) in prob that do not lead from a start to an end", jumps + 1));
    }
    Ok((n, times))
}

fn finite(routine: &str, values: Vec<f64>) -> Result<Vec<f64>> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(place) => Err(format!("gives y({}) = {} in {routine}, which must be finite", place + 1, values[place])),
        None => Ok(values),
    }
}

/// A matrix is full unless its lower band is narrower than the size.
fn storage(what: &str, [lower, upper]: [c_int; 2], n: usize) -> Result<Storage> {
    match (usize::try_from(lower), usize::try_from(upper)) {
        (Ok(lower), Ok(upper)) if lower < n && upper <= n => Ok(Storage::Band { lower, upper }),
        (Ok(lower), _) if lower < n => Err(format!("gives mu{what} = {upper} in prob, which must be from 0 to {n}")),
        _ => Ok(Storage::Columns),
    }
}

fn with_jacobian(equations: Equations, about: &Description, routines: Routines) -> Result<Equations> {
    let (n, storage) = (equations.size(), storage("jac", about.bands[0], equations.size())?);
    if about.has_jacobian && routines.has_jeval() && storage.len(n) <= MAX_VALUES {
        return Ok(equations.jac(storage.jacobian(move |t, y, out| routines.jeval(t, y, out))));
    }
    if about.has_jacobian {
        let cause = if routines.has_jeval() { "jeval's matrix would take over 1 GiB" } else { "there is no jeval" };
        notice::warn(format_args!("{cause}, so the Jacobian of {} comes from differences", equations.name));
    }
    match storage {
        Storage::Band { lower, upper } if lower + upper < WIDEST_PATTERN => {
            let band = (0..n).flat_map(|i| (i.saturating_sub(lower)..n.min(i + upper + 1)).map(move |j| (i, j)));
            let pattern = Pattern::from_entries(n, band).map_err(|error| stated(error.into()))?;
            equations.jac_sparsity(pattern).map_err(stated)
        }
        _ => Ok(equations),
    }
}

/// None if there is no `meval`.
fn mass(equations: &Equations, about: &Description, routines: Routines) -> Result<Option<Matrix>> {
    let (n, storage) = (equations.size(), storage("mas", about.bands[1], equations.size())?);
    if storage.len(n) > MAX_VALUES {
        return Err("has a mass matrix of over 1 GiB; give its bands in mlmas and mumas".into());
    }
    let write = |out: &mut [f64]| match routines.meval(equations.t_span[0], &equations.y0, out) {
        Some(outcome) => outcome.map_err(Some),
        None => Err(None),
    };
    match Gatherer::new(storage, n).gather(write) {
        Ok(mass) if mass.triplets().all(|entry| entry.2 == 0.0) => Err("is a DAE whose meval writes no entry".into()),
        Ok(mass) => Ok(Some(mass)),
        Err(Some(error)) => Err(format!("has no mass matrix: {error}")),
        Err(None) => Ok(None),
    }
}

fn with_answer(equations: Equations, routines: Routines) -> Result<Equations> {
    let written = routines.state("solut", equations.t_span[1]).unwrap_or_default();
    let answer: Vec<f64> = written.iter().flatten().copied().collect();
    if answer.len() < equations.size() {
        if !answer.is_empty() {
            let (count, n) = (answer.len(), equations.size());
            notice::warn(format_args!("solut gives only {count} of {n} values, so a reference is computed instead"));
        }
        return Ok(equations);
    }
    let answer = finite("solut", answer)?;
    let slope = |t, y: &[f64]| {
        let mut out = vec![0.0; y.len()];
        let _ = routines.feval(t, y, &mut out);
        out
    };
    let yardstick = Yardstick::of(&equations.name, &slope, equations.t_span, &equations.y0, &answer);
    let mut equations =
        equations.exact_end(&answer).and_then(|solved| solved.scale(yardstick.scale)).map_err(stated)?;
    equations.floors = Some(yardstick.floors);
    Ok(equations)
}

/// A run has one relative tolerance, so whatever `settolerances` allows a component beyond that becomes its scale.
fn with_tolerances(equations: Equations, routines: Routines) -> Result<Equations> {
    let Some([rtol, atol]) = routines.tolerances(TOLERANCE) else { return Ok(equations) };
    if rtol.iter().chain(&atol).all(|&tolerance| tolerance == TOLERANCE) {
        return Ok(equations);
    }
    if let Some(bad) = rtol.iter().chain(&atol).find(|tolerance| !(0.0..f64::INFINITY).contains(*tolerance)) {
        return Err(format!("gives a tolerance of {bad} in settolerances"));
    }
    let tightest = rtol.iter().copied().filter(|&rtol| rtol > 0.0).reduce(f64::min).unwrap_or(TOLERANCE);
    let scale_of = |i: usize| {
        let at_end = if let Some(Exact::AtEnd(answer)) = &equations.exact { answer[i].abs() } else { 0.0 };
        let allowed = atol[i].max((rtol[i] - tightest) * equations.y0[i].abs().max(at_end));
        crate::text::rounded(allowed / tightest, 12).max(LEAST_SCALE)
    };
    let scales: Vec<f64> = (0..rtol.len()).map(scale_of).collect();
    if scales.len() > 1 { equations.scales(&scales) } else { equations.scale(scales[0]) }.map_err(stated)
}

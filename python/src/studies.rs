//! One function for each function of the API.

use std::ffi::OsString;
use std::path::PathBuf;

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use wigner_testbed::api;

use crate::job::{Job, Place};
use crate::options::{self, Biases, Design, Entrant, Grid, Integration, Race, seconds};
use crate::report::fields;
use crate::subject::{Source, Subject};

type Fields<'py> = PyResult<Bound<'py, PyDict>>;

#[pyfunction]
pub fn compare<'py>(subject: Subject, entrants: Vec<Entrant>, race: Race, listener: &Bound<'py, PyAny>) -> Fields<'py> {
    let (report, names, files) = Job::run(listener, subject.place(), move |job, context| {
        let problem = subject.open(job)?;
        let race = race.typed(options::methods(entrants, Some(problem.subject()), job, context)?)?;
        let names: Vec<_> = race.methods.iter().map(|method| method.info().name).collect();
        Ok((api::compare(problem.subject(), &race, context)?, names, context.method_files.clone()))
    })?;
    let fields = fields(listener.py(), &report, "work-precision-time.svg")?;
    let winner = report.results.winner().and_then(|standing| standing.hit());
    fields.set_item("winner", winner.map(|run| (&run.method, &run.initial)))?;
    fields.set_item("ranking_svg", report.file("ranking.svg"))?;
    fields.set_item("names", names)?;
    fields.set_item("method_files", files).map(|()| fields)
}

#[pyfunction]
pub fn order<'py>(
    subject: Subject,
    entrants: Vec<Entrant>,
    budget: Option<f64>,
    listener: &Bound<'py, PyAny>,
) -> Fields<'py> {
    let report = Job::run(listener, subject.place(), move |job, context| {
        let problem = subject.open(job)?;
        let methods = options::methods(entrants, Some(problem.subject()), job, context)?;
        api::order(problem.subject(), &methods, seconds("budget", budget)?, context)
    })?;
    fields(listener.py(), &report, "order.svg")
}

#[pyfunction]
pub fn spectrum<'py>(subject: Subject, entrants: Vec<Entrant>, listener: &Bound<'py, PyAny>) -> Fields<'py> {
    let report = Job::run(listener, subject.place(), move |job, context| {
        let problem = subject.open(job)?;
        let methods = options::methods(entrants, Some(problem.subject()), job, context)?;
        api::spectrum(problem.subject(), &methods, context)
    })?;
    fields(listener.py(), &report, "spectrum.svg")
}

#[pyfunction]
pub fn design<'py>(subject: Subject, design: Design, listener: &Bound<'py, PyAny>) -> Fields<'py> {
    let report = Job::run(listener, subject.place(), move |job, context| {
        api::design(subject.open(job)?.subject(), &design.typed(), context)
    })?;
    let fields = fields(listener.py(), &report, "stability.svg")?;
    fields.set_item("toml", report.file("method.toml")).map(|()| fields)
}

#[pyfunction]
pub fn method<'py>(entrant: Entrant, listener: &Bound<'py, PyAny>) -> Fields<'py> {
    let report = Job::run(listener, Place::Pool, move |job, context| api::method(entrant.choice(job)?, context))?;
    let fields = fields(listener.py(), &report, "stability.svg")?;
    fields.set_item("toml", &report.results.file).map(|()| fields)
}

#[pyfunction]
pub fn suite<'py>(
    entrants: Option<Vec<Entrant>>,
    quick: bool,
    overrides: Vec<String>,
    resume: bool,
    listener: &Bound<'py, PyAny>,
) -> Fields<'py> {
    let report = Job::run(listener, Place::Pool, move |job, context| {
        let mut suite = api::Suite::default();
        suite.methods = entrants.map(|entrants| options::methods(entrants, None, job, context)).transpose()?;
        (suite.quick, suite.overrides, suite.resume) = (quick, overrides, resume);
        api::suite(&suite, context)
    })?;
    fields(listener.py(), &report, "performance-profile.svg")
}

/// The sizes are each a value, a problem and its entrants, which are all empty for the default field.
#[pyfunction]
pub fn scale<'py>(
    key: String,
    sizes: Vec<(String, Subject, Vec<Entrant>)>,
    race: Race,
    resume: bool,
    listener: &Bound<'py, PyAny>,
) -> Fields<'py> {
    let is_interpreted = sizes.iter().any(|size| size.1.place() == Place::Caller);
    let report = Job::run(listener, if is_interpreted { Place::Caller } else { Place::Pool }, move |job, context| {
        let mut opened = Vec::new();
        for (value, subject, entrants) in sizes {
            let problem = subject.open(job)?;
            let methods =
                (!entrants.is_empty()).then(|| options::methods(entrants, Some(problem.subject()), job, context));
            opened.push((value, problem, methods.transpose()?));
        }
        let sizes = opened.iter().fold(api::Sizes::new(&key), |sizes, (value, problem, methods)| match methods {
            Some(methods) => sizes.with_methods(value, problem.subject(), methods),
            None => sizes.with(value, problem.subject()),
        });
        let mut scale = api::Scale::default();
        (scale.race, scale.resume) = (race.typed(Vec::new())?, resume);
        api::scale(&sizes, &scale, context)?.complete()
    })?;
    fields(listener.py(), &report, "scale.svg")
}

/// The key, and each value with its problem, of what `wigner scale` would race for these lists of `--vary`.
#[pyfunction]
pub fn vary(
    case: PathBuf,
    overrides: Vec<String>,
    lists: Vec<String>,
    listener: &Bound<PyAny>,
) -> PyResult<(String, Vec<(String, Source)>)> {
    Job::run(listener, Place::Caller, move |_, context| {
        let [overrides, lists] = [&overrides, &lists].map(|words| words.iter().map(String::as_str).collect::<Vec<_>>());
        let sizes = context.observe(|| api::Sizes::vary(&case, &overrides, &lists))?;
        let source = |(value, subject): (&str, api::Subject)| match subject {
            api::Subject::Named(named) => Some((value.to_owned(), Source(named.clone()))),
            _ => None,
        };
        Ok((sizes.key().to_owned(), sizes.problems().filter_map(source).collect()))
    })
}

#[pyfunction]
pub fn redraw<'py>(
    folder: PathBuf,
    methods: Vec<String>,
    starts: Vec<String>,
    look: (Option<String>, Option<f64>, bool, Option<PathBuf>),
    listener: &Bound<'py, PyAny>,
) -> Fields<'py> {
    let report = Job::run(listener, Place::Caller, move |_, context| {
        let mut redraw = api::Redraw::default();
        (redraw.title, redraw.width, redraw.trials, redraw.overlay) = look;
        (redraw.methods, redraw.starts) = (methods, starts);
        api::report(folder, &redraw, context)
    })?;
    let (py, first_plot) = (listener.py(), report.documents().find(|file| file.0.ends_with(".svg")));
    let (fields, files) = (fields(py, &report, first_plot.map_or("", |file| file.0))?, PyDict::new(py));
    report.documents().try_for_each(|(name, bytes)| files.set_item(name, PyBytes::new(py, bytes)))?;
    fields.set_item("files", files).map(|()| fields)
}

#[pyfunction]
pub fn diff<'py>(old: PathBuf, new: PathBuf, check: bool, listener: &Bound<'py, PyAny>) -> Fields<'py> {
    let report = Job::run(listener, Place::Caller, move |_, context| {
        let mut diff = api::Diff::default();
        diff.check = check;
        api::diff(old, new, &diff, context)?.complete()
    })?;
    let fields = fields(listener.py(), &report, "")?;
    fields.set_item("differences", &report.results.differences).map(|()| fields)
}

#[pyfunction]
pub fn steady<'py>(
    subject: Subject,
    grid: Grid,
    integration: Integration,
    admittance: Vec<f64>,
    listener: &Bound<'py, PyAny>,
) -> Fields<'py> {
    let report = Job::run(listener, Place::Pool, move |job, context| {
        let mut steady = api::Steady::default();
        (steady.grid, steady.integration, steady.admittance_thz) = (grid.typed()?, integration.typed(job)?, admittance);
        let report = api::steady(subject.open(job)?.diode()?, steady, context)?;
        if report.results.converged { Ok(report) } else { report.complete() }
    })?;
    let (fields, found) = (fields(listener.py(), &report, "bands.svg")?, report.results);
    fields.set_item("current", found.current_a_cm2)?;
    fields.set_item("uncertainty", found.point.uncertainty.unwrap_or(f64::NAN))?;
    fields.set_item("status", found.point.status)?;
    with_state(fields, &found.case, found.state)
}

#[pyfunction]
pub fn sweep<'py>(
    subject: Subject,
    biases: Biases,
    grid: Grid,
    integration: Integration,
    overlay: Option<PathBuf>,
    resume: bool,
    listener: &Bound<'py, PyAny>,
) -> Fields<'py> {
    let report = Job::run(listener, Place::Pool, move |job, context| {
        let mut sweep = api::Sweep::over(biases.typed());
        (sweep.grid, sweep.integration) = (grid.typed()?, integration.typed(job)?);
        (sweep.overlay, sweep.resume) = (overlay, resume);
        api::sweep(subject.open(job)?.diode()?, &sweep, context)?.complete()
    })?;
    with_state(fields(listener.py(), &report, "iv.svg")?, &report.results.case, report.results.state)
}

/// Adds a state of a diode, with its shape and the case that it belongs to.
fn with_state<'py>(fields: Bound<'py, PyDict>, case: &wigner_testbed::case::Case, state: Vec<f64>) -> Fields<'py> {
    fields.set_item("toml", case.to_toml())?;
    fields.set_item("shape", case.grid.shape())?;
    fields.set_item("y", PyArray1::from_vec(fields.py(), state)).map(|()| fields)
}

#[pyfunction]
pub fn converge<'py>(
    subject: Subject,
    accuracy: Option<f64>,
    budget: Option<f64>,
    listener: &Bound<'py, PyAny>,
) -> Fields<'py> {
    let report = Job::run(listener, Place::Pool, move |job, context| {
        let mut converge = api::Converge::default();
        converge.accuracy = accuracy.unwrap_or(converge.accuracy);
        converge.budget = seconds("budget", budget)?.unwrap_or(converge.budget);
        let report = api::converge(subject.open(job)?.diode()?, &converge, context)?;
        // With not even one grid solved, there is nothing to give.
        if report.results.case.is_some() { Ok(report) } else { report.complete() }
    })?;
    let (fields, found) = (fields(listener.py(), &report, "converge.svg")?, &report.results);
    fields.set_item("status", found.status)?;
    fields.set_item("current", found.current_a_cm2.unwrap_or(f64::NAN))?;
    fields.set_item("uncertainty", found.uncertainty.unwrap_or(f64::NAN))?;
    fields.set_item("toml", report.file("converged.toml")).map(|()| fields)
}

/// Is the program `wigner`, with its terminal and its signals, and gives its exit status.
#[pyfunction]
pub fn main(py: Python, words: Vec<OsString>) -> u8 {
    py.detach(|| wigner_testbed::cli::main_with(words))
}

//! The commands, the race and single runs.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use wigner_testbed::case::Case;
use wigner_testbed::cli::embed::{self, Given, Named};
use wigner_testbed::integrators::{Method, registry};
use wigner_testbed::{Error, Result};

use crate::job::{Job, Place, exception, go_solo};
use crate::outside::{Outside, Outsider};
use crate::own::Equations;

/// A case or a standard problem, with its overrides.
#[pyclass(frozen, module = "wigner_testbed._native")]
pub struct Source(pub Named);

#[pymethods]
impl Source {
    #[new]
    fn new(name_or_path: PathBuf, overrides: Vec<String>, listener: &Bound<PyAny>) -> PyResult<Self> {
        let overrides: Vec<&str> = overrides.iter().map(String::as_str).collect();
        Job::run(listener, Place::Caller, |_| Named::load(&name_or_path, &overrides).map(Self))
    }

    #[staticmethod]
    fn parse(name: &str, toml: &str) -> PyResult<Self> {
        go_solo();
        Case::parse(name, toml).map(|case| Self(Named::of(case))).map_err(exception)
    }

    fn shape(&self) -> PyResult<Vec<usize>> {
        self.0.shape().map_err(exception)
    }

    /// The name, the text and the end time of a device.
    fn device(&self) -> PyResult<(String, String, f64)> {
        self.0.case().map(|case| (case.name.clone(), case.to_toml(), case.run.t_end_fs)).map_err(exception)
    }
}

#[derive(FromPyObject)]
pub enum Subject {
    Named(Py<Source>),
    Own(Py<Equations>),
}

impl Subject {
    fn place(&self) -> Place {
        if matches!(self, Self::Own(equations) if equations.get().is_interpreted()) {
            Place::Caller
        } else {
            Place::Pool
        }
    }
}

#[derive(FromPyObject)]
pub enum Entrant {
    /// What `--method` takes.
    Word(String),
    /// A name for messages, and the contents of a method file.
    Text(String, String),
    Outsider(Outsider),
}

#[derive(FromPyObject)]
pub enum Start<'py> {
    Word(String),
    State(String, PyReadonlyArray1<'py, f64>),
}

impl Start<'_> {
    fn given(self) -> Given {
        match self {
            Self::Word(word) => Given::Word(word),
            Self::State(name, values) => Given::State(name, values.as_array().to_vec()),
        }
    }
}

/// Names and files come first, since a method that is named twice counts once.
fn methods(entrants: Vec<Entrant>, job: &Arc<Job>) -> Result<Vec<Box<dyn Method>>> {
    let (mut words, mut others) = (Vec::new(), Vec::<Box<dyn Method>>::new());
    for entrant in entrants {
        match entrant {
            Entrant::Word(word) => words.push(word),
            Entrant::Text(source, text) => others.push(Box::new(registry::parse(&source, text)?)),
            Entrant::Outsider(outsider) => others.push(Box::new(Outside::new(outsider, job))),
        }
    }
    Ok(registry::select(&words)?.into_iter().chain(others).collect())
}

/// Runs a race, and gives its printed ranking and its verdict.
#[pyfunction]
pub fn compare(
    subject: Subject,
    entrants: Vec<Entrant>,
    starts: Vec<Start>,
    options: Vec<(String, String)>,
    out: PathBuf,
    listener: &Bound<PyAny>,
) -> PyResult<(String, String)> {
    let starts: Vec<Given> = starts.into_iter().map(Start::given).collect();
    let words = entrants.iter().filter_map(|entrant| if let Entrant::Word(word) = entrant { Some(word) } else { None });
    let files = starts.iter().filter_map(|start| if let Given::Word(word) = start { Some(word) } else { None });
    let mut inputs: Vec<PathBuf> = words.chain(files).map(PathBuf::from).collect();
    inputs.extend(listener.getattr("inputs")?.extract::<Vec<PathBuf>>()?);
    Job::run(listener, subject.place(), |job| {
        let race = embed::race(methods(entrants, job)?, &options)?;
        let problem = match &subject {
            Subject::Named(source) => source.get().0.for_race(starts, &race),
            Subject::Own(equations) => equations.get().problem(job, starts),
        };
        let (results, verdict) =
            embed::compare(&problem?, &race, &out, &inputs.iter().map(PathBuf::as_path).collect::<Vec<_>>())?;
        Ok((results.to_string(), verdict))
    })
}

/// Makes one run, and gives the fields of a `Solution`.
#[pyfunction]
pub fn solve<'py>(
    subject: Subject,
    entrant: Option<Entrant>,
    start: Option<Start>,
    options: Vec<(String, String)>,
    times: Vec<f64>,
    listener: &Bound<'py, PyAny>,
) -> PyResult<Bound<'py, PyDict>> {
    let (py, start) = (listener.py(), start.map(Start::given));
    let solved = Job::run(listener, subject.place(), |job| {
        let options = embed::race(methods(entrant.into_iter().collect(), job)?, &options)?;
        if options.methods.len() > 1 {
            return Err(Error::Input("solve takes one method, not a family; compare takes several".into()));
        }
        let states = options.methods.first().map_or(12, |method| method.info().work_vectors) + 2 * times.len() + 4;
        let problem = match &subject {
            Subject::Named(source) => source.get().0.for_run(start, states),
            Subject::Own(equations) => equations.get().problem(job, start.into_iter().collect()),
        };
        embed::solve(&problem?, options, times)
    })?;
    let (fields, outcome, work) = (PyDict::new(py), &solved.outcome, solved.outcome.work);
    let counts = [
        ("steps", outcome.steps),
        ("rejected", outcome.rejected),
        ("rhs_evals", work.rhs_evals),
        ("jac_vecs", work.jac_vecs),
        ("part_solves", work.part_solves),
        ("linear_iters", work.linear_iters),
    ];
    counts.into_iter().try_for_each(|(name, count)| fields.set_item(name, count))?;
    fields.set_item("method", solved.method)?;
    fields.set_item("status", solved.status)?;
    fields.set_item("message", solved.message.unwrap_or_default())?;
    fields.set_item("t", outcome.t)?;
    fields.set_item("wall_s", outcome.wall.as_secs_f64())?;
    fields.set_item("y", PyArray1::from_vec(py, solved.last))?;
    fields
        .set_item("states", solved.stops.into_iter().map(|state| PyArray1::from_vec(py, state)).collect::<Vec<_>>())?;
    Ok(fields)
}

/// Runs a command, whose lines go to the listener.
#[pyfunction]
pub fn command(words: Vec<OsString>, listener: &Bound<PyAny>) -> PyResult<()> {
    let inputs = listener.getattr("inputs")?.extract()?;
    Job::run(listener, Place::Pool, |_| embed::command(words, inputs))
}

/// Is the program `wigner`, with its terminal and its signals, and gives its exit status.
#[pyfunction]
pub fn main(py: Python, words: Vec<OsString>) -> u8 {
    py.detach(|| wigner_testbed::cli::main_with(words))
}

//! The problem of a study, with its starts.

use std::path::PathBuf;
use std::sync::Arc;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use wigner_testbed::api::{self, Named};
use wigner_testbed::case::Case;
use wigner_testbed::{Error, Problem, Result};

use crate::equations::Equations;
use crate::job::{Job, Place, exception, go_solo};

/// A case, a standard problem or a problem in a library, with its overrides.
#[pyclass(frozen, module = "wigner_testbed._native")]
pub struct Source(pub Named);

#[pymethods]
impl Source {
    #[new]
    fn new(name_or_path: PathBuf, overrides: Vec<String>, listener: &Bound<PyAny>) -> PyResult<Self> {
        // A file may name a library, whose code needs a job's stack and may never return.
        Job::run(listener, if name_or_path.is_file() { Place::Pool } else { Place::Caller }, move |_, context| {
            let overrides: Vec<&str> = overrides.iter().map(String::as_str).collect();
            context.observe(|| Named::load(&name_or_path, &overrides)).map(Self)
        })
    }

    #[staticmethod]
    fn parse(name: &str, toml: &str) -> PyResult<Self> {
        go_solo();
        Case::parse(name, toml).map(|case| Self(case.into())).map_err(exception)
    }

    #[staticmethod]
    fn small_diode() -> PyResult<Self> {
        Named::small_diode().map(Self).map_err(exception)
    }

    fn with_overrides(&self, overrides: Vec<String>) -> PyResult<Self> {
        let overrides: Vec<&str> = overrides.iter().map(String::as_str).collect();
        self.0.clone().with_overrides(&overrides).map(Self).map_err(exception)
    }

    fn shape(&self) -> PyResult<Vec<usize>> {
        go_solo();
        self.0.shape().map_err(exception)
    }

    fn is_complex(&self) -> bool {
        self.0.is_complex()
    }

    /// The name, the text and the end time of a device.
    fn device(&self) -> PyResult<(String, String, f64)> {
        self.0.case().map(|case| (case.name.clone(), case.to_toml(), case.run.t_end_fs)).map_err(exception)
    }
}

#[derive(FromPyObject)]
enum Native {
    Named(Py<Source>),
    Own(Py<Equations>),
}

#[derive(FromPyObject)]
pub enum Start {
    /// What `--initial` takes.
    Word(String),
    /// A name, and values in the order of a file.
    State(String, #[pyo3(from_py_with = values)] Vec<f64>),
}

/// Copies an array in one pass.
pub fn values(array: &Bound<PyAny>) -> PyResult<Vec<f64>> {
    Ok(array.extract::<PyReadonlyArray1<f64>>()?.as_array().to_vec())
}

/// The Python half's `Subject`.
#[derive(FromPyObject)]
pub struct Subject {
    native: Native,
    starts: Vec<Start>,
}

/// A problem with its starts, as the API takes it.
pub enum Opened {
    Named(Box<Named>),
    Own(Box<Problem>),
}

impl Subject {
    pub fn place(&self) -> Place {
        match &self.native {
            Native::Own(equations) if equations.get().is_interpreted => Place::Caller,
            _ => Place::Pool,
        }
    }

    pub fn open(self, job: &Arc<Job>) -> Result<Opened> {
        let source = match self.native {
            Native::Named(source) => source,
            Native::Own(equations) => return Ok(Opened::Own(Box::new(equations.get().problem(job, self.starts)?))),
        };
        let add = |named: Named, start| match start {
            Start::Word(word) => named.with_starts(&word),
            Start::State(name, values) => named.with_state(&name, values),
        };
        Ok(Opened::Named(Box::new(self.starts.into_iter().fold(source.get().0.clone(), add))))
    }
}

impl Opened {
    pub fn subject(&self) -> api::Subject<'_> {
        match self {
            Self::Named(named) => (&**named).into(),
            Self::Own(problem) => (&**problem).into(),
        }
    }

    pub fn diode(&self) -> Result<&Named> {
        match self {
            Self::Named(named) => Ok(named),
            Self::Own(_) => Err(Error::Input("this needs a device, such as jensen-buot".into())),
        }
    }
}

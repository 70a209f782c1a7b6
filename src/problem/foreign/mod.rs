//! A problem in a shared library: one that a problem file describes, or one in the form of the IVP test set.

mod compiled;
mod exit;
mod keys;
mod library;
mod record;
mod statement;
mod storage;
mod system;
mod test_set;
mod values;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use wigner_integrators::internal::document::{self, Node, Value};
use wigner_integrators::{System, Vector};

pub use self::compiled::Compiled;
use self::record::child;
use self::statement::{Exact, Statement};
use self::system::Equations;
use super::{Definition, Problem, Purpose, Refusal, STANDARD_START, Start, overrides};
use crate::problem::stepping::Stepping;
use crate::store::Numbers;
use crate::text::brief;
use crate::{Error, Result};

/// A CASE that names a library, which has not been loaded.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Request {
    pub file: PathBuf,
    /// The problem file's text. With none, the file is the library.
    pub text: Option<String>,
    overrides: Vec<String>,
}

impl Request {
    /// The request for this file, if it is or should be a library.
    pub fn of_library(file: &Path, overrides: &[&str]) -> Result<Option<Self>> {
        let extension = file.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if ["f", "for", "f77", "f90", "f95", "c", "cc", "cpp"].contains(&extension.as_str()) {
            let (file, how) = (file.display(), library::HOW_TO_BUILD);
            return Err(Error::Input(format!("{file} is source code; give the library that is built with {how}")));
        }
        // A pipe can be read only once, and holds no library.
        let mut head = Vec::new();
        if file.is_file() {
            let _ = std::fs::File::open(file).and_then(|file| file.take(8).read_to_end(&mut head));
        }
        let is_library = ["so", "dylib", "dll"].contains(&extension.as_str()) || library::is_compiled(&head);
        Ok(is_library.then(|| Self::new(file, None, overrides)))
    }

    /// The request for this TOML file, if it is a problem file.
    pub fn of_document(file: &Path, text: &str, document: &Node, overrides: &[&str]) -> Result<Option<Self>> {
        let table = child(document, "problem").unwrap_or(document);
        let Some(key) = ["library", "rhs", "t_span", "initial"].into_iter().find_map(|key| child(table, key)) else {
            return Ok(None);
        };
        if child(document, "provenance").or(child(document, record::DIGESTS)).is_some() {
            let cause = "this is a stored result, and no library is ever loaded from one; give the problem file or the \
                         library that it was made with";
            return Err(key.origin.error(cause).into());
        }
        Ok(Some(Self::new(file, Some(text.into()), overrides)))
    }

    fn new(file: &Path, text: Option<String>, overrides: &[&str]) -> Self {
        Self { file: file.into(), text, overrides: overrides.iter().map(ToString::to_string).collect() }
    }

    /// Loads the library, whose code then runs, and reads the files that the keys name.
    pub fn load(&self) -> Result<Foreign> {
        let given = self.file.to_string_lossy();
        let unchanged = match &self.text {
            Some(text) => Node::document(&given, text)?,
            None => {
                let node = |source: &str, value| Node {
                    value,
                    origin: document::Origin { source: source.into(), line: None },
                };
                let table = |key: &str, inner| node(&given, Value::Table(vec![(key.into(), inner)]));
                // With no source, since messages about the library name it anyway.
                table("problem", table("library", node("", Value::Scalar(given.to_string()))))
            }
        };
        let mut document = unchanged.clone();
        overrides::apply(&mut document, &self.overrides.iter().map(String::as_str).collect::<Vec<_>>())?;
        let keys::Reading { statement, inputs, is_cached } = keys::read(&document, &unchanged, &self.file)?;
        Ok(Foreign {
            statement: Arc::new(statement),
            shown: record::shown(&document, &inputs),
            recorded: record::recorded(&document, &inputs),
            files: inputs.into_values().map(|input| input.path).collect(),
            is_cached,
        })
    }
}

/// A library's problem, loaded and checked.
#[derive(Clone)]
pub(crate) struct Foreign {
    statement: Arc<Statement>,
    /// A problem file that states it.
    pub shown: String,
    recorded: String,
    /// The library, and the files of its start and its matrices.
    pub files: Vec<PathBuf>,
    is_cached: bool,
}

impl std::fmt::Debug for Foreign {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_tuple("Foreign").field(&self.recorded).finish()
    }
}

impl Foreign {
    /// Without a start.
    pub fn problem(&self) -> Problem {
        let Statement { t_span: [t_start, t_end], snapshots, is_complex, error, .. } = &*self.statement;
        let loaded = Loaded { foreign: self.clone(), equations: Arc::new(Equations::new(self.statement.clone())) };
        let problem = Problem::of(loaded, *t_end).with_start_time(*t_start).with_snapshots(snapshots.clone());
        Problem { is_complex: *is_complex, error: error.clone(), ..problem }
    }

    /// What `wigner show` says beside the keys.
    pub fn remarks(&self) -> Vec<String> {
        let Statement { name, t_span: [t_start, t_end], stepping, exact, mass, jac, .. } = &*self.statement;
        let Stepping { scale, scales, discontinuities, .. } = stepping;
        let scale = if scales.is_some() { "one for each component".into() } else { brief(*scale) };
        let (jac, mass) =
            (if jac.is_some() { "given" } else { "from differences" }, if mass.is_some() { "given" } else { "none" });
        let jumps = discontinuities.iter().filter(|&t| (t - t_start) * (t_end - t) > 0.0).count();
        let known = if exact.is_some() { "known" } else { "computed when it is needed" };
        vec![
            format!(
                "{} has {} unknowns, from t = {} to {}.",
                name.escape_debug(),
                self.statement.size(),
                brief(*t_start),
                brief(*t_end)
            ),
            format!("Scale: {scale}. Jumps: {jumps}. Jacobian matrix: {jac}. Mass matrix: {mass}."),
            format!("The solution at the end is {known}."),
        ]
    }
}

struct Loaded {
    foreign: Foreign,
    equations: Arc<Equations>,
}

impl Definition for Loaded {
    fn name(&self) -> &str {
        &self.foreign.statement.name
    }

    fn shape(&self) -> Vec<usize> {
        self.foreign.statement.shape.clone()
    }

    fn system(&self) -> &dyn System {
        &*self.equations
    }

    fn start_names(&self, _: Purpose) -> Vec<&'static str> {
        vec![STANDARD_START]
    }

    fn start(&self, name: &str) -> Option<Start> {
        let statement = &self.foreign.statement;
        let mut start = Start::new(name, Vector::from_slice(&statement.initial));
        match &statement.exact {
            Some(Exact::AtEnd(answer)) => start.answer = Some(Vector::from_slice(answer)),
            Some(Exact::Function(function)) => {
                let (equations, function) = (self.equations.clone(), function.clone());
                let exact = move |t| {
                    let mut values = vec![0.0; equations.dimension()];
                    equations.call(&function, Some(t), &[t], &[], &mut values);
                    values
                };
                start.answer = Some(Vector::from_slice(&exact(statement.t_span[1])));
                start.exact = Some(Box::new(exact));
            }
            None => {}
        }
        Some(start)
    }

    fn read_state(&self, path: &Path) -> Result<Vec<f64>> {
        let name = path.to_string_lossy();
        let array = Numbers::decode(&name, &Numbers::contents(path)?, &Numbers::FINITE)?.into_vector()?;
        self.foreign.statement.state(array).map_err(|cause| Error::Input(format!("the start {name} {cause}")))
    }

    fn shown_components(&self) -> Option<&[usize]> {
        self.foreign.statement.shown.as_deref()
    }

    fn error_floors(&self) -> Option<&[f64]> {
        self.foreign.statement.floors.as_deref()
    }

    fn refusal(&self) -> Option<Refusal> {
        self.equations.refusal()
    }

    fn cache_key(&self) -> Option<String> {
        self.foreign.is_cached.then(|| self.foreign.recorded.clone())
    }

    fn to_toml(&self) -> Option<String> {
        Some(self.foreign.recorded.clone())
    }
}

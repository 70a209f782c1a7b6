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
pub(crate) use self::record::child;
use self::statement::{Exact, Statement};
use self::system::Equations;
use super::{Definition, Problem, Purpose, Refusal, STANDARD_START, Start, overrides};
use crate::problem::stepping::Stepping;
use crate::store::Numbers;
use crate::text::brief;
use crate::{Error, Result};

/// Whether this file is or should be a library.
pub(crate) fn is_library(file: &Path) -> Result<bool> {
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
    Ok(["so", "dylib", "dll"].contains(&extension.as_str()) || library::is_compiled(&head))
}

/// Whether this document names a library, or should.
pub(crate) fn is_problem_file(document: &Node) -> Result<bool> {
    let table = child(document, "problem").unwrap_or(document);
    let Some(key) = ["library", "rhs", "t_span", "initial"].into_iter().find_map(|key| child(table, key)) else {
        return Ok(false);
    };
    if child(document, "provenance").or(child(document, record::DIGESTS)).is_some() {
        let cause = "this is a stored result, and no library is ever loaded from one; give the problem file or the \
                     library that it was made with";
        return Err(key.origin.error(cause).into());
    }
    Ok(true)
}

/// Loads a library, whose code then runs, and gives its problem with the files that were read.
///
/// `file` is the problem file that holds this `document`, or else the library itself.
pub(crate) fn load(file: &Path, document: Option<Node>, overrides: &[&str]) -> Result<(Foreign, Vec<PathBuf>)> {
    let unchanged = document.unwrap_or_else(|| {
        let given = file.to_string_lossy();
        let node = |source: &str, value| Node { value, origin: document::Origin { source: source.into(), line: None } };
        let table = |key: &str, inner| node(&given, Value::Table(vec![(key.into(), inner)]));
        // With no source, since messages about the library name it anyway.
        table("problem", table("library", node("", Value::Scalar(given.to_string()))))
    });
    let mut document = unchanged.clone();
    overrides::apply(&mut document, overrides)?;
    let keys::Reading { statement, inputs, is_cached } = keys::read(&document, &unchanged, file)?;
    let (shown, recorded) = (record::shown(&document, &inputs), record::recorded(&document, &inputs));
    let files = inputs.into_values().map(|input| input.path).collect();
    Ok((Foreign { statement: Arc::new(statement), shown, recorded, is_cached }, files))
}

/// A library's problem, loaded and checked.
#[derive(Clone)]
pub(crate) struct Foreign {
    statement: Arc<Statement>,
    /// A problem file that states it.
    pub shown: String,
    recorded: String,
    is_cached: bool,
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
            format!("{} runs from t = {} to {}.", name.escape_debug(), brief(*t_start), brief(*t_end)),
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

    fn editable_toml(&self) -> Option<String> {
        Some(self.foreign.shown.clone())
    }

    fn remarks(&self) -> Vec<String> {
        self.foreign.remarks()
    }
}

//! A problem in a shared library: one that a problem file describes, or one in the form of the IVP test set.

mod compiled;
#[cfg(unix)]
mod crash;
mod keys;
mod library;
mod record;
mod storage;
mod test_set;
mod values;
mod watch;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use wigner_integrators::internal::document::{self, Node, Value};

pub use self::compiled::{BadCall, Compiled};
pub(crate) use self::record::child;
pub use self::watch::{Callee, Watchdog};
use super::equations::ProblemFile;
use super::overrides;
use crate::{Equations, Error, Result};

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
pub(crate) fn load(file: &Path, document: Option<Node>, overrides: &[&str]) -> Result<(Arc<Equations>, Vec<PathBuf>)> {
    let unchanged = document.unwrap_or_else(|| {
        let given = file.to_string_lossy();
        let node =
            |source: &str, value| Node { value, origin: document::Location { source: source.into(), line: None } };
        let table = |key: &str, inner| node(&given, Value::Table(vec![(key.into(), inner)]));
        // With no source, since messages about the library name it anyway.
        table("problem", table("library", node("", Value::Scalar(given.to_string()))))
    });
    let mut document = unchanged.clone();
    overrides::apply(&mut document, overrides)?;
    let keys::Reading { mut equations, inputs, is_cached } = keys::read(&document, &unchanged, file)?;
    let (editable, stored) = (record::editable(&document, &inputs), record::stored(&document, &inputs));
    equations.record = Some(ProblemFile { editable, stored, is_cached });
    Ok((Arc::new(equations), inputs.into_values().map(|input| input.path).collect()))
}

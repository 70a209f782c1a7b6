//! What to say of a CASE that names no diode.

use std::path::Path;

use wigner_integrators::internal::document::names::{shorten, suggestion};

use super::Case;
use crate::{Error, Result};

pub(crate) const STANDARD_PROBLEM: &str = "a standard problem";
pub(crate) const LIBRARY: &str = "a problem in a library";

/// It is a problem of another kind.
pub(crate) fn no_diode(name: &str, kind: &str) -> Result<Case> {
    Err(Error::Input(format!("{name} is {kind}; this needs a device, such as jensen-buot")))
}

/// Refuses a bare word that names no file, and suggests a built-in case or one of the `other_names`.
pub(crate) fn check_known(given: &Path, other_names: &[&str]) -> Result<()> {
    if given.exists() || given.extension().is_some() || given.components().count() > 1 {
        return Ok(());
    }
    let (word, file) = (given.to_string_lossy(), given.with_extension("toml"));
    let advice = if file.is_file() {
        format!("did you mean `{}`?", file.display())
    } else {
        suggestion(&word, &[&Case::builtin_names()[..], other_names].concat())
    };
    Err(Error::Input(format!("unknown case `{}`, and no such file; {advice}", shorten(&word))))
}

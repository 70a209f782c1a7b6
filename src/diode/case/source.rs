//! What CASE stands for: a built-in name or a file, of a diode, of a standard problem or of a library.

use std::path::Path;

use wigner_integrators::internal::document::names::{same_name, shorten, suggestion};
use wigner_integrators::internal::document::{Node, Value, text};
use wigner_integrators::problems;

use super::{BUILTIN, Case, Run, read, write};
use crate::problem::foreign::Request;
use crate::problem::overrides;
use crate::{Error, Result, notice};

/// The keys of a problem, read and checked.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Source {
    Wigner(Case),
    Standard {
        /// Spelled as in `integrators::problems`.
        name: &'static str,
        /// `problem.n`, if it was set.
        size: Option<usize>,
        run: Run,
    },
    /// Its keys can be checked only once its library is loaded.
    Foreign(Request),
}

impl Source {
    /// A built-in name or a file, changed by `overrides`. A file whose name is a built-in one needs `./` before it.
    pub(crate) fn load(name_or_path: &Path, overrides: &[&str]) -> Result<Self> {
        let given = name_or_path.to_string_lossy();
        if let Some((name, text)) = BUILTIN.iter().find(|(name, _)| same_name(name, &given)) {
            return Case::from_text(name, name, text, overrides).map(Self::Wigner);
        }
        if let Some((name, _)) = problems::summaries().into_iter().find(|(name, _)| same_name(name, &given)) {
            let t_end = problems::find(name).map_or(0.0, |problem| problem.t_end);
            let published = Self::Standard { name, size: None, run: Run::until(t_end) };
            return Self::standard(Node::document(name, &published.to_toml())?, overrides);
        }
        if !name_or_path.exists() && name_or_path.extension().is_none() && name_or_path.components().count() <= 1 {
            return Err(unknown(name_or_path));
        }
        if let Some(request) = Request::of_library(name_or_path, overrides)? {
            return Ok(Self::Foreign(request));
        }
        let text = text::read("case", name_or_path)?;
        let document = Node::document(&given, &text)?;
        if let Some(request) = Request::of_document(name_or_path, &text, &document, overrides)? {
            return Ok(Self::Foreign(request));
        }
        if matches!(&document.value, Value::Table(tables) if tables.iter().any(|(name, _)| same_name(name, "problem")))
        {
            return Self::standard(document, overrides);
        }
        let name = name_or_path.file_stem().unwrap_or_default().to_string_lossy();
        let case = Case::from_text(&name, &given, &text, overrides)?;
        if let Some(correction) = stored_model(&text).and_then(|model| case.correction_since(model)) {
            notice::warn(format_args!("{given} {correction}"));
        }
        Ok(Self::Wigner(case))
    }

    fn standard(mut document: Node, overrides: &[&str]) -> Result<Self> {
        let name = read::standard_name(&document)?;
        let scales = problems::find(name).is_some_and(|problem| problem.size.is_some());
        let allowed = |flag: &str| flag.starts_with("run") || scales && flag.starts_with("problem");
        if let Some(flag) = overrides.iter().find(|flag| !allowed(&flag.trim_start().to_lowercase())) {
            let (flag, size) = (shorten(flag), if scales { "problem.n, " } else { "" });
            return Err(Error::Input(format!("--set {flag}: {name} has only {size}run.t_end_fs and run.snapshots_fs")));
        }
        overrides::apply(&mut document, overrides)?;
        let (size, run) = read::standard_keys(&document)?;
        size.map(|size| problems::unknowns(name, size)).transpose()?;
        Ok(Self::Standard { name, size, run })
    }

    /// The text for `run.toml` and checkpoints, which [`load`](Self::load) reads back.
    pub(crate) fn to_toml(&self) -> String {
        match self {
            Self::Wigner(case) => case.to_toml(),
            Self::Standard { name, size, run } => {
                let size = size.map(|size| format!("n = {size}\n")).unwrap_or_default();
                format!("[problem]\nname = \"{name}\"\n{size}\n{}", write::run(run))
            }
            Self::Foreign(request) => request.text.clone().unwrap_or_default(),
        }
    }

    /// The Wigner case, for a job that needs a device.
    pub(crate) fn case(&self) -> Result<&Case> {
        match self {
            Self::Wigner(case) => Ok(case),
            Self::Standard { name, .. } => {
                Err(Error::Input(format!("{name} is a standard problem; this needs a device, such as jensen-buot")))
            }
            Self::Foreign(Request { file, .. }) => Err(Error::Input(format!(
                "{} is a problem in a library; this needs a device, such as jensen-buot",
                file.display()
            ))),
        }
    }
}

/// The version of the model that made a `run.toml`. A plain case has none.
fn stored_model(text: &str) -> Option<u32> {
    let document: toml::Table = text.parse().ok()?;
    document.get("provenance")?.get("model").map_or(Some(1), |model| model.clone().try_into().ok())
}

fn unknown(given: &Path) -> Error {
    let file = given.with_extension("toml");
    let advice = if file.is_file() {
        format!("did you mean `{}`?", file.display())
    } else {
        let mut names = Case::builtin_names();
        names.extend(problems::summaries().iter().map(|(name, _)| *name));
        suggestion(&given.to_string_lossy(), &names)
    };
    Error::Input(format!("unknown case `{}`, and no such file; {advice}", shorten(&given.to_string_lossy())))
}

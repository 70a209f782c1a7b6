//! What CASE stands for on the command line.

use std::path::Path;

use wigner_integrators::internal::document::names::{same_name, shorten, suggestion};
use wigner_integrators::internal::document::{Node, text};
use wigner_integrators::problems::{self, StandardProblem};

use super::{BUILTIN, Case, Run, overrides, read, write};
use crate::{Error, Result, notice};

/// A Wigner case, or one of the standard problems.
#[derive(Clone, Debug, PartialEq)]
#[expect(clippy::large_enum_variant, reason = "a command has one")]
pub(crate) enum Subject {
    Wigner(Case),
    /// `name` is exactly the one in `integrators::problems`.
    Standard {
        name: &'static str,
        run: Run,
    },
}

impl Subject {
    /// A built-in name or a file, changed by `overrides`. A file whose name is a built-in one needs `./` before it.
    pub(crate) fn load(name_or_path: &Path, overrides: &[&str]) -> Result<Self> {
        let given = name_or_path.to_string_lossy();
        if let Some((name, text)) = BUILTIN.iter().find(|(name, _)| same_name(name, &given)) {
            return Case::from_text(name, name, text, overrides).map(Self::Wigner);
        }
        let standard = problems::all().into_iter().find(|problem| same_name(problem.name, &given));
        if let Some(StandardProblem { name, t_end, .. }) = standard {
            if let Some(flag) = overrides.iter().find(|flag| !flag.trim_start().to_lowercase().starts_with("run")) {
                let flag = shorten(flag);
                return Err(Error::Input(format!("--set {flag}: {name} has only run.t_end_fs and run.snapshots_fs")));
            }
            let mut document = Node::document(name, &write::run(&Run::until(t_end)))?;
            overrides::apply(&mut document, overrides)?;
            return Ok(Self::Standard { name, run: read::run_alone(&document)? });
        }
        if !name_or_path.exists() && name_or_path.extension().is_none() && name_or_path.components().count() <= 1 {
            return Err(unknown(name_or_path));
        }
        let name = name_or_path.file_stem().unwrap_or_default().to_string_lossy();
        let text = text::read("case", name_or_path)?;
        let case = Case::from_text(&name, &given, &text, overrides)?;
        if let Some(correction) = stored_model(&text).and_then(|model| case.correction_since(model)) {
            notice::warn(format_args!("{given} {correction}"));
        }
        Ok(Self::Wigner(case))
    }

    pub(crate) fn name(&self) -> &str {
        match self {
            Self::Wigner(case) => &case.name,
            Self::Standard { name, .. } => name,
        }
    }

    pub(crate) fn run(&self) -> &Run {
        match self {
            Self::Wigner(case) => &case.run,
            Self::Standard { run, .. } => run,
        }
    }

    /// The text for `run.toml` and checkpoints.
    pub(crate) fn to_toml(&self) -> String {
        match self {
            Self::Wigner(case) => case.to_toml(),
            Self::Standard { name, run } => format!("[problem]\nname = \"{name}\"\n\n{}", write::run(run)),
        }
    }

    /// The Wigner case, for a job that needs a device.
    pub(crate) fn into_case(self) -> Result<Case> {
        match self {
            Self::Wigner(case) => Ok(case),
            Self::Standard { name, .. } => {
                Err(Error::Input(format!("{name} is a standard problem; this needs a device, such as jensen-buot")))
            }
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
        names.extend(problems::all().iter().map(|problem| problem.name));
        suggestion(&given.to_string_lossy(), &names)
    };
    Error::Input(format!("unknown case `{}`, and no such file; {advice}", shorten(&given.to_string_lossy())))
}

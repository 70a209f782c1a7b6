//! Cases: a device, its grid, its physics and the time to run, built in or read from a TOML file.

pub(crate) mod limits;
mod memory;
mod read;
pub(crate) mod refusals;
mod resolution;
mod scattering;
mod warnings;
mod write;

use std::path::Path;

pub(crate) use resolution::{Resolution, fast_nkz, fitting_element_nm};
pub(crate) use warnings::REMEDY;
use wigner_integrators::internal::document::{Node, text};

use crate::diode::model::{Device, Grid, MODEL_VERSION, Physics};
use crate::problem::standard::StandardKeys;
use crate::problem::{foreign, overrides, run_table};
use crate::text::{find_name, same_name};
use crate::{Result, notice, store};

/// How a checkpoint's case is read: an older one is brought to today's text, with a warning if its model has changed.
pub(crate) const CHECKPOINT_MODEL: store::Model = store::Model {
    version: MODEL_VERSION,
    upgrade: |text, stored_version| {
        let Ok(case) = Case::parse("", text) else { return text.to_owned() };
        case.correction_since(stored_version)
            .inspect(|correction| notice::warn(format_args!("the checkpoint {correction}")));
        case.to_toml()
    },
};

const BUILTIN: &[(&str, &str)] = &[
    ("recine", include_str!("../../../cases/recine.toml")),
    ("recine-barriers", include_str!("../../../cases/recine-barriers.toml")),
    ("recine-free", include_str!("../../../cases/recine-free.toml")),
    ("recine-16", include_str!("../../../cases/recine-16.toml")),
    ("recine-slab", include_str!("../../../cases/recine-slab.toml")),
    ("recine-scattering", include_str!("../../../cases/recine-scattering.toml")),
    ("jensen-buot", include_str!("../../../cases/jensen-buot.toml")),
    ("recine-converged", include_str!("../../../cases/recine-converged.toml")),
    ("jensen-buot-converged", include_str!("../../../cases/jensen-buot-converged.toml")),
];

/// One Wigner-Poisson problem.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Case {
    /// The built-in name, or the file's name without its extension.
    pub name: String,
    /// The table `[device]`.
    pub device: Device,
    /// The table `[grid]`, or without that a grid that resolves the device.
    pub grid: Grid,
    /// The tables `[physics]` and `[material]`.
    pub physics: Physics,
    /// The table `[run]`.
    pub run: Run,
}

/// How long to integrate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// The end time.
    pub t_end_fs: f64,
    /// The times at which `wigner run` saves the state, in any order.
    pub snapshots_fs: Vec<f64>,
}

impl Run {
    pub(crate) fn until(t_end_fs: f64) -> Self {
        Self { t_end_fs, snapshots_fs: Vec::new() }
    }
}

impl Case {
    /// The built-in case of this name.
    pub fn builtin(name: &str) -> Result<Self> {
        let (name, text) = BUILTIN[find_name("case", name, &Self::builtin_names())?];
        Self::parse(name, text)
    }

    /// A built-in case or a file, changed by `overrides` of the form `table.key=value`.
    ///
    /// ```
    /// let case = wigner_testbed::case::Case::load("recine", &["grid.nr=8", "physics.bias_v=0.1"])?;
    /// assert_eq!((case.grid.nr, case.physics.bias_v), (8, 0.1));
    /// # Ok::<(), wigner_testbed::Error>(())
    /// ```
    pub fn load(name_or_path: impl AsRef<Path>, overrides: &[&str]) -> Result<Self> {
        let path = name_or_path.as_ref();
        let given = path.to_string_lossy();
        if let Some((name, text)) = BUILTIN.iter().find(|(name, _)| same_name(name, &given)) {
            return Self::from_text(name, name, text, overrides);
        }
        if StandardKeys::published(&given).is_ok() {
            return refusals::no_diode(&given, refusals::STANDARD_PROBLEM);
        }
        refusals::check_known(path, &[])?;
        if foreign::is_library(path)? {
            return refusals::no_diode(&given, refusals::LIBRARY);
        }
        Self::of_file(path, &text::read("case", path)?, overrides)
    }

    /// The case in the text of this file. A stored run of an earlier model gets a warning if that has changed it.
    pub(crate) fn of_file(path: &Path, text: &str, overrides: &[&str]) -> Result<Self> {
        let (name, given) = (path.file_stem().unwrap_or_default().to_string_lossy(), path.to_string_lossy());
        let case = Self::from_text(&name, &given, text, overrides)?;
        let stored_model = store::StoredRun::parse(text).ok().and_then(|run| run.model());
        if let Some(correction) = stored_model.and_then(|model| case.correction_since(model)) {
            notice::warn(format_args!("{given} {correction}"));
        }
        Ok(case)
    }

    /// Reads the contents of a case file, in any of the usual encodings, and gives the case this name.
    pub fn parse(name: &str, contents: impl AsRef<[u8]>) -> Result<Self> {
        Self::from_text(name, name, &text::decode(contents.as_ref()), &[])
    }

    /// This case, changed by `overrides` of the form `table.key=value`.
    pub fn with(&self, overrides: &[&str]) -> Result<Self> {
        Self::from_text(&self.name, &self.name, &self.to_toml(), overrides)
    }

    /// The text that [`parse`](Self::parse) reads back as exactly this case.
    pub fn to_toml(&self) -> String {
        format!("{}\n{}", self.system_toml(), run_table::write(self.run.t_end_fs, &self.run.snapshots_fs))
    }

    /// The part of the text that defines the ODE system, for cache keys: all but the name and `[run]`.
    pub(crate) fn system_toml(&self) -> String {
        write::system(self)
    }

    pub(crate) fn builtin_names() -> Vec<&'static str> {
        BUILTIN.iter().map(|(name, _)| *name).collect()
    }

    /// Each built-in name, with the comment that opens its file.
    pub(crate) fn builtin_summaries() -> impl Iterator<Item = (&'static str, &'static str)> {
        BUILTIN.iter().map(|(name, text)| (*name, text.lines().next().unwrap_or_default().trim_start_matches("# ")))
    }

    fn from_text(name: &str, source: &str, text: &str, overrides: &[&str]) -> Result<Self> {
        let mut document = Node::document(source, text)?;
        let has_grid = read::has_grid(&document);
        overrides::apply(&mut document, overrides)?;
        Ok(read::case(name, &document, has_grid)?)
    }
}

//! What every command is given beside its problem and its options.

use std::path::PathBuf;
use std::sync::Arc;

use wigner_integrators::{Method, registry};

use super::subject::Subject;
use crate::Result;
use crate::observer::{Installed, Observer};
use crate::text::{list_items, same_name};

/// Where a command writes its files.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Output {
    /// Nowhere. The [`Report`](super::Report) still holds the tables and the plots.
    #[default]
    Memory,
    /// In this folder. The command's own earlier result there is replaced once the new one is complete.
    Folder(PathBuf),
    /// In a new folder such as `wigner-out/compare-003`.
    NewFolder,
}

/// Where a command's files go, and who follows it. The threads are those of the current rayon pool.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Context {
    /// By default no file is written.
    pub output: Output,
    /// Whether to replace files in the folder that the command would otherwise refuse to touch.
    pub force: bool,
    /// With none, warnings go to standard error.
    pub observer: Option<Arc<dyn Observer>>,
    /// What `run.toml` records as the command; by default the process's command line.
    pub command: Option<String>,
    /// Whether the verdict of a race ends on the `wigner run` command that repeats the winning run.
    pub suggests_command: bool,
    /// The name and the path of each method that [`select`](Self::select) has read from a file.
    pub method_files: Vec<(&'static str, String)>,
}

impl Context {
    /// For a command that writes its files in this folder.
    pub fn in_folder(folder: impl Into<PathBuf>) -> Self {
        Self { output: Output::Folder(folder.into()), ..Self::default() }
    }

    /// With this observer.
    pub fn observed_by(self, observer: Arc<dyn Observer>) -> Self {
        Self { observer: Some(observer), ..self }
    }

    /// The methods that these words of `--method` name, each once: names, families and files, or lists of them.
    ///
    /// `default` stands for the default field of the `subject`. A command in this context leaves the files as they are.
    pub fn select(&mut self, words: &[impl AsRef<str>], subject: Option<Subject>) -> Result<Vec<Box<dyn Method>>> {
        let _observer = self.enter();
        let mut items: Vec<&str> = words.iter().flat_map(|word| list_items(word.as_ref())).collect();
        if let Some((place, subject)) = items.iter().position(|item| same_name(item, "default")).zip(subject) {
            items.splice(place..=place, subject.default_field()?);
            items.retain(|item| !same_name(item, "default"));
        }
        let methods = registry::select(&items)?;
        for item in items.into_iter().filter(|item| registry::is_file(item)) {
            self.method_files.push((registry::read(item)?.info().name, item.to_owned()));
        }
        Ok(methods)
    }

    /// Runs anything, such as [`Named::load`](super::Named::load), with its warnings going to this context's observer.
    pub fn observe<T>(&self, job: impl FnOnce() -> T) -> T {
        let _observer = self.enter();
        job()
    }

    /// Makes its observer that of this thread, until the result is dropped.
    pub(super) fn enter(&self) -> Installed {
        Installed::new(self.observer.clone())
    }
}

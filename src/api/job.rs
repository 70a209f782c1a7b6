//! What all commands do around their study: the output folder, `run.toml` and the checkpoint.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::de::DeserializeOwned;
use wigner_integrators::Method;

use super::{Context, Output, Report};
use crate::diode::case::CHECKPOINT_MODEL;
use crate::diode::kernels::{Isa, vector_isa};
use crate::observer::Installed;
use crate::store::{Checkpoint, OutDir, Provenance, method_text, record_methods};
use crate::text::quoted_command;
use crate::{Error, Result, notice, ranks};

/// A command that is still checking its input. Until [`run`](Self::run), no file is changed.
pub(super) struct Job<'a> {
    context: &'a Context,
    command: &'static str,
    /// The files that are being read, and must stay as they are.
    inputs: Vec<PathBuf>,
    options: toml::Table,
    /// The folder, if the command goes on from a checkpoint in it.
    resumed: Option<OutDir>,
    /// Whether the output folder is one that it reads, and so keeps its results and its `run.toml`.
    joins_input: bool,
    _observer: Installed,
}

/// What a study has at hand while it runs.
pub(super) struct Workspace<'a> {
    pub out: Option<&'a OutDir>,
    pub checkpoint: Option<Checkpoint<'a>>,
    /// The text of `run.toml`, for a page.
    pub provenance: &'a str,
}

impl<'a> Job<'a> {
    pub fn begin(context: &'a Context, command: &'static str) -> Result<Self> {
        Isa::chosen()?;
        let inputs = context.method_files.iter().map(|(_, path)| path.into()).collect();
        Ok(Self {
            context,
            command,
            inputs,
            options: toml::Table::new(),
            resumed: None,
            joins_input: false,
            _observer: context.enter(),
        })
    }

    pub fn reads(&mut self, files: impl IntoIterator<Item = impl Into<PathBuf>>) {
        self.inputs.extend(files.into_iter().map(Into::into));
    }

    /// Says that it reads the results in this folder.
    pub fn reads_folder(&mut self, folder: &Path) {
        let out = self.named_folder().and_then(|out| out.canonicalize().ok());
        self.joins_input |= out.is_some() && out == folder.canonicalize().ok();
    }

    /// Records an option in `run.toml`, if it has a value.
    pub fn option(&mut self, key: &str, value: Option<impl Into<toml::Value>>) {
        self.options.extend(value.map(|value| (key.to_owned(), value.into())));
    }

    pub fn options(&self) -> &toml::Table {
        &self.options
    }

    pub fn budget(&mut self, budget: Option<Duration>) {
        self.option("budget", Some(budget.map_or(toml::Value::from("default"), |given| given.as_secs_f64().into())));
    }

    /// The progress and the state in the checkpoint of this command on the `problem`, which is given as TOML.
    pub fn resume<P: DeserializeOwned>(&mut self, problem: &str) -> Result<(P, Vec<f64>)> {
        if self.context.output == Output::Memory {
            return Err(Error::Input("there is no checkpoint to resume without a folder; give that with --out".into()));
        }
        let out = OutDir::resume(self.named_folder(), self.command, &self.input_paths())?;
        let saved = checkpoint(&out, self.command, problem).load()?;
        self.resumed = Some(out);
        Ok(saved)
    }

    /// The coefficients that were saved beside the checkpoint from which it goes on.
    pub fn saved_coefficients(&self) -> Vec<Vec<f64>> {
        self.resumed.as_ref().map_or(Vec::new(), |out| Checkpoint::coefficients_in(out.path()))
    }

    /// As [`resume`](Self::resume), if the named folder holds an unfinished job that `is_this_one` accepts.
    ///
    /// Repeating a command after an interruption must not throw its work away.
    pub fn go_on<P: DeserializeOwned>(
        &mut self,
        problem: &str,
        is_this_one: impl FnOnce(&P) -> bool,
    ) -> Option<(P, Vec<f64>)> {
        let folder = self.named_folder()?;
        let saved = self.resume(problem).ok().filter(|(progress, _)| is_this_one(progress));
        match saved {
            Some(_) => {
                notice::note(format_args!("Going on with the unfinished {} in {}", self.command, folder.display()))
            }
            None => self.resumed = None,
        }
        saved
    }

    /// Claims the folder, runs the study on the problem of this name and TOML, and writes the report's files.
    ///
    /// `run.toml` is written before and after, so that it says how the study ended, or that it never did.
    pub fn run<T>(
        mut self,
        problem: [&str; 2],
        methods: &[&dyn Method],
        study: impl FnOnce(&Workspace) -> Result<Report<T>>,
    ) -> Result<Report<T>> {
        let texts: Vec<_> = methods.iter().map(|method| (method.info().name, method_text(*method))).collect();
        ranks::check_same("their methods", texts)?;
        methods.iter().for_each(|method| warn_of_file(*method));
        let names: Vec<_> = methods.iter().map(|method| method.info().name).collect();
        self.option("methods", Some(names).filter(|names| !names.is_empty()));
        let out = self.claim_folder(methods)?;
        let command =
            self.context.command.clone().unwrap_or_else(|| quoted_command(&std::env::args_os().collect::<Vec<_>>()));
        let mut provenance = Provenance::here(command, problem, CHECKPOINT_MODEL.version, vector_isa());
        provenance.options = std::mem::take(&mut self.options);
        let checkpoint = out.as_ref().map(|out| checkpoint(out, self.command, problem[1]));
        let workspace = Workspace { out: out.as_ref(), checkpoint, provenance: &provenance.text()? };
        let Some(out) = &out else { return study(&workspace) };

        self.context.observer.as_ref().inspect(|observer| observer.folder(out.path()));
        let record = |status| if self.joins_input { Ok(()) } else { provenance.write(out, status) };
        record("running")?;
        let outcome = study(&workspace).and_then(|report| report.files.write(out).map(|()| report));
        let status = match &outcome {
            Ok(Report { shortfall: None, .. }) => "complete",
            Err(Error::Interrupted) => "interrupted",
            _ => "failed",
        };
        let written = record(status);
        outcome.and_then(|report| written.map(|()| Report { folder: Some(out.path().to_owned()), ..report }))
    }

    fn claim_folder(&mut self, methods: &[&dyn Method]) -> Result<Option<OutDir>> {
        if self.resumed.is_some() || self.context.output == Output::Memory {
            return Ok(self.resumed.take());
        }
        if let Some(folder) = self.named_folder().filter(|_| self.joins_input) {
            return OutDir::join(folder).map(Some);
        }
        let out = OutDir::create(self.named_folder(), self.command, &self.input_paths())?;
        record_methods(&out, methods.iter().copied()).map(|()| Some(out))
    }

    fn named_folder(&self) -> Option<&'a Path> {
        if let Output::Folder(path) = &self.context.output { Some(path) } else { None }
    }

    fn input_paths(&self) -> Vec<&Path> {
        self.inputs.iter().map(PathBuf::as_path).collect()
    }
}

impl Workspace<'_> {
    /// Says where to find what a command has left, if it has a folder.
    pub fn whereabouts(&self, what: &str) -> String {
        self.out.map(|out| format!("; {what} in {}", out.path().display())).unwrap_or_default()
    }
}

fn checkpoint<'a>(out: &'a OutDir, command: &'a str, problem: &'a str) -> Checkpoint<'a> {
    Checkpoint::new(out.path(), command, problem).of_model(CHECKPOINT_MODEL)
}

/// Passes on what looked mistyped in the file that a method came from.
pub(super) fn warn_of_file(method: &dyn Method) {
    let warnings =
        method.tableau().map(|tableau| tableau.warnings()).or(method.rosenbrock().map(|method| method.warnings()));
    warnings.into_iter().flatten().for_each(notice::warn);
}

//! What all commands do around their study: the output folder, `run.toml` and the checkpoint.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::de::DeserializeOwned;
use wigner_integrators::Method;

use super::{Context, Output, Report};
use crate::diode::case::CHECKPOINT_MODEL;
use crate::diode::kernels::{Isa, vector_isa};
use crate::observer::Installed;
use crate::store::{Checkpoint, Intent, OutDir, Provenance, StoredRun, method_copies, method_text};
use crate::text::quoted_command;
use crate::{Error, Result, notice, ranks};

/// A command that is still checking its input. Until [`run`](Self::run), no file is changed.
pub(super) struct Job<'a> {
    context: &'a Context,
    intent: Intent,
    options: toml::Table,
    /// The folder, if the command goes on from a checkpoint in it.
    resumed: Option<OutDir>,
    /// The record of a stopped job in the folder that this one is not, and why not if its checkpoint says so.
    stopped: Option<(StoredRun, Option<String>)>,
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
        let intent = Intent { command, inputs, force: context.force, ..Intent::default() };
        let options = toml::Table::new();
        Ok(Self { context, intent, options, resumed: None, stopped: None, _observer: context.enter() })
    }

    pub fn reads(&mut self, files: impl IntoIterator<Item = impl Into<PathBuf>>) {
        self.intent.inputs.extend(files.into_iter().map(Into::into));
    }

    /// Says that it reads the results in this folder.
    pub fn reads_folder(&mut self, folder: &Path) {
        self.intent.sources.push(folder.into());
    }

    /// Names files that it may write, the most telling one first, so that a folder can be refused before any work.
    pub fn writes(&mut self, files: impl IntoIterator<Item = impl Into<String>>) {
        self.intent.files.extend(files.into_iter().map(Into::into));
    }

    /// Records an option in `run.toml`, if it has a value.
    pub fn option(&mut self, key: &str, value: Option<impl Into<toml::Value>>) {
        self.options.extend(value.map(|value| (key.to_owned(), value.into())));
    }

    pub fn add_options(&mut self, options: toml::Table) {
        self.options.extend(options);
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
        let out = OutDir::of_checkpoint(self.named_folder(), self.intent.command)?;
        let saved = checkpoint(&out, self.intent.command, problem).load()?;
        self.resumed = Some(out);
        Ok(saved)
    }

    /// The coefficients that were saved beside the checkpoint from which it goes on.
    pub fn saved_coefficients(&self) -> Vec<Vec<f64>> {
        self.resumed.as_ref().map_or(Vec::new(), |out| Checkpoint::coefficients_in(out.path()))
    }

    /// As [`resume`](Self::resume), if the named folder holds an unfinished job that `is_this_one` accepts.
    ///
    /// Repeating a command after an interruption must not throw its work away, so [`run`](Self::run) refuses the
    /// folder of any other job that was stopped.
    pub fn go_on<P: DeserializeOwned>(
        &mut self,
        problem: &str,
        is_this_one: impl FnOnce(&P) -> bool,
    ) -> Option<(P, Vec<f64>)> {
        let command = self.intent.command;
        let out = OutDir::of_checkpoint(Some(self.named_folder()?), command).ok()?;
        match checkpoint(&out, command, problem).load() {
            Ok((progress, state)) if is_this_one(&progress) => {
                notice::note(format_args!("Going on with the unfinished {command} in {}", out.path().display()));
                self.resumed = Some(out);
                Some((progress, state))
            }
            other => {
                let record = StoredRun::read(out.path()).unwrap_or_default();
                let is_stopped = ranks::any(ranks::is_lead() && record.was_stopped()) && !self.context.force;
                self.stopped = is_stopped.then(|| (record, other.err().map(|cause| cause.to_string())));
                None
            }
        }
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
        self.refuse_stopped_job()?;
        let out = self.claim_folder(methods)?;
        let command =
            self.context.command.clone().unwrap_or_else(|| quoted_command(&std::env::args_os().collect::<Vec<_>>()));
        let mut provenance = Provenance::here(command, problem, CHECKPOINT_MODEL.version, vector_isa());
        provenance.options = std::mem::take(&mut self.options);
        let text = provenance.text()?;
        let Some(mut out) = out else { return study(&Workspace { out: None, checkpoint: None, provenance: &text }) };

        self.context.observer.as_ref().inspect(|observer| observer.folder(out.path()));
        let keeps_run_toml = out.keeps_run_toml();
        let record = |status| if keeps_run_toml { Ok(()) } else { provenance.write(&out, status) };
        record("running")?;
        let checkpoint = Some(checkpoint(&out, self.intent.command, problem[1]));
        let outcome = study(&Workspace { out: Some(&out), checkpoint, provenance: &text })
            .and_then(|report| report.files.write(&out).map(|()| report));
        let status = match &outcome {
            Ok(Report { shortfall: None, .. }) => "complete",
            Err(Error::Interrupted) => "interrupted",
            _ => "failed",
        };
        let written = record(status);
        if status == "complete" && written.is_ok() {
            out.commit()?;
        } else {
            out.abandon();
        }
        outcome.and_then(|report| written.map(|()| Report { folder: Some(out.path().to_owned()), ..report }))
    }

    fn refuse_stopped_job(&self) -> Result<()> {
        let Some(((record, cause), folder)) = self.stopped.as_ref().zip(self.named_folder()) else { return Ok(()) };
        let other = record.other_option(&self.options).map_or("other options".into(), |flag| format!("another {flag}"));
        let cause = cause.clone().unwrap_or_else(|| {
            format!("{} holds the checkpoint of an unfinished {} with {other}", folder.display(), self.intent.command)
        });
        Err(Error::Input(format!(
            "{cause}; repeat the command that its run.toml records, choose another --out, or give --force"
        )))
    }

    fn claim_folder(&mut self, methods: &[&dyn Method]) -> Result<Option<OutDir>> {
        let (mut out, copies) = match self.resumed.take() {
            _ if self.context.output == Output::Memory => return Ok(None),
            Some(out) => (out, Vec::new()),
            None => (OutDir::open(self.named_folder(), self.intent.command)?, method_copies(methods)),
        };
        self.writes(copies.iter().map(|(name, _)| name));
        out.claim(self.intent.clone())?;
        copies.iter().try_for_each(|(name, text)| out.write(name, text)).map(|()| Some(out))
    }

    fn named_folder(&self) -> Option<&'a Path> {
        if let Output::Folder(path) = &self.context.output { Some(path) } else { None }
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

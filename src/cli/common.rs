//! The flags that every command takes, and the steps that the commands share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::parse;
use crate::case::{Case, Subject};
use crate::host::{self, Host};
use crate::model::Wigner;
use crate::store::{OutDir, Provenance};
use crate::{Error, Result, notice, ranks};

#[derive(clap::Args)]
#[command(next_help_heading = "Options of every command")]
pub(super) struct Common {
    /// The folder for the results [default: a new one in wigner-out/]
    #[arg(long, global = true, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The number of threads [default: one for each core, shared among the ranks]
    #[arg(long, global = true, value_name = "N", value_parser = parse::threads, allow_negative_numbers = true)]
    pub threads: Option<usize>,
    /// Change a key of the case, such as grid.nr=8; may be repeated
    #[arg(long, global = true, value_name = "TABLE.KEY=VALUE")]
    pub set: Vec<String>,
    /// Further files that a host has read, and that must stay.
    #[arg(skip)]
    pub inputs: Vec<PathBuf>,
}

impl Common {
    pub fn thread_pool(&self) -> Result<rayon::ThreadPool> {
        thread_pool(self.threads, None)
    }

    pub fn overrides(&self) -> Vec<&str> {
        self.set.iter().map(String::as_str).collect()
    }

    /// CASE with `--set` applied. Its warnings are printed.
    pub fn subject(&self, name_or_path: &Path) -> Result<Subject> {
        self.load(name_or_path, Case::warnings)
    }

    /// The same without the warnings about the grid, for a command that does not answer with this grid's current.
    pub fn subject_on_any_grid(&self, name_or_path: &Path) -> Result<Subject> {
        self.load(name_or_path, Case::unit_warnings)
    }

    fn load(&self, name_or_path: &Path, warnings: fn(&Case) -> Vec<String>) -> Result<Subject> {
        let subject = Subject::load(name_or_path, &self.overrides())?;
        ranks::check_same("their case files", subject.to_toml())?;
        match &subject {
            Subject::Wigner(case) => {
                Wigner::spread_over_ranks(&case.grid)?;
                warnings(case).iter().for_each(notice::warn);
            }
            Subject::Standard { name, .. } if ranks::count() > 1 => {
                return Err(Error::Input(format!(
                    "{name} has no shells to spread over ranks; run it without a launcher"
                )));
            }
            Subject::Standard { .. } => {}
        }
        Ok(subject)
    }

    /// As [`subject`](Self::subject), for a command that needs a device.
    pub fn case(&self, name_or_path: &Path) -> Result<Case> {
        self.subject(name_or_path)?.into_case()
    }

    /// The folder of `--out`. It loses an earlier run's files but for `inputs`, so check every input before this.
    pub fn out_dir(&self, command: &str, inputs: &[&Path]) -> Result<OutDir> {
        let inputs: Vec<&Path> = self.inputs.iter().map(PathBuf::as_path).chain(inputs.iter().copied()).collect();
        OutDir::create(self.out.as_deref(), command, &inputs)
    }
}

pub(super) fn thread_pool(threads: Option<usize>, host: Option<Arc<dyn Host>>) -> Result<rayon::ThreadPool> {
    // The command itself runs on a thread of the pool, so each gets the stack of a main thread.
    let mut builder = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(8 << 20);
    if let Some(fair) = ranks::fair_threads() {
        // Only the thread that started MPI may call it.
        builder = builder.use_current_thread();
        if threads.is_none() && std::env::var_os("RAYON_NUM_THREADS").is_none() {
            builder = builder.num_threads(fair);
        }
    }
    let pool = builder.start_handler(move |_| drop(host::replace(host.clone()))).build();
    pool.map_err(|cause| Error::Failed(format!("cannot start the threads: {cause}; lower --threads")))
}

/// Runs a command's job, keeps `run.toml` up to date with how it ended, and says where the results are.
pub(super) fn record<T>(out: &OutDir, case_name: &str, case_toml: &str, job: impl FnOnce() -> Result<T>) -> Result<T> {
    let outcome = Provenance::here(case_name).record(out.path(), case_toml, job);
    match outcome {
        Ok(_) => notice::note(format_args!("Results are in {}", out.path().display())),
        Err(Error::Interrupted) => notice::note(format_args!("What was finished is in {}", out.path().display())),
        Err(_) => {}
    }
    outcome
}

/// Passes a job's outcome on, and says how to go on if it was interrupted with a checkpoint.
pub(super) fn offer_resume(out: &OutDir, outcome: Result<()>) -> Result<()> {
    if outcome == Err(Error::Interrupted) && crate::store::Checkpoint::exists_in(out.path()) {
        notice::note("To go on, repeat the command with --resume");
    }
    outcome
}

//! `run.toml`: what made the files beside it.

use std::ffi::OsString;
use std::path::Path;
use std::sync::OnceLock;

use serde::Serialize;
use sysinfo::{CpuRefreshKind, RefreshKind, System};

use super::write_atomic;
use crate::kernels::vector_isa;
use crate::model::MODEL_VERSION;
use crate::{Error, Result};

pub(super) const FILE_NAME: &str = "run.toml";
const FORMAT: u32 = 1;

static WORDS: OnceLock<Vec<OsString>> = OnceLock::new();

/// The program, the command and the machine of a run.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Provenance {
    /// The version of this file's format, and of the tables beside it.
    pub format: u32,
    /// The version of the equations. A file without it has version 1.
    pub model: u32,
    /// `running` until the command ends, and then `complete`, `interrupted` or `failed`.
    pub status: &'static str,
    /// The case's name.
    pub case: String,
    /// The command line, quoted for a shell.
    pub command: String,
    /// The program's version.
    pub version: &'static str,
    /// The processor's name.
    pub cpu: String,
    /// The vector instructions that the kernels use.
    pub vector_isa: &'static str,
    /// The width of their registers.
    pub vector_width_bits: usize,
    /// The threads of the current pool.
    pub threads: usize,
    /// The processes that share the shells, each with so many threads.
    pub ranks: usize,
}

impl Provenance {
    /// That of this process, working on the case of this name.
    pub fn here(case: &str) -> Self {
        let machine = System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
        let cpu = machine.ok().and_then(|machine| Some(machine.cpus().first()?.brand().trim().to_owned()));
        Self {
            format: FORMAT,
            model: MODEL_VERSION,
            status: "running",
            case: case.to_owned(),
            command: command_line(),
            version: env!("CARGO_PKG_VERSION"),
            cpu: cpu.filter(|name| !name.is_empty()).unwrap_or_else(|| std::env::consts::ARCH.to_owned()),
            vector_isa: vector_isa(),
            vector_width_bits: register_bits(vector_isa()),
            threads: rayon::current_num_threads(),
            ranks: crate::ranks::count(),
        }
    }

    /// Writes `run.toml` in this folder, with the resolved case as TOML after the provenance.
    pub fn write(&self, folder: &Path, case: &str) -> Result<()> {
        let table = toml::to_string(self).map_err(|cause| Error::Failed(cause.to_string()))?;
        write_atomic(&folder.join(FILE_NAME), format!("[provenance]\n{table}\n{case}"))
    }

    /// Runs a job between two writes of `run.toml`, so that the file says how it ended, or that it never did.
    pub fn record<T>(mut self, folder: &Path, case: &str, job: impl FnOnce() -> Result<T>) -> Result<T> {
        self.write(folder, case)?;
        let outcome = job();
        self.status = match outcome {
            Ok(_) => "complete",
            Err(Error::Interrupted) => "interrupted",
            Err(_) => "failed",
        };
        let written = self.write(folder, case);
        outcome.and_then(|value| written.map(|()| value))
    }
}

fn register_bits(isa: &str) -> usize {
    match isa {
        "avx512" => 512,
        "avx2" => 256,
        _ => 128,
    }
}

/// A word as a shell must be given it.
pub(crate) fn shell_word(word: &str) -> String {
    let plain = !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "-_.,/=+:".contains(c));
    if plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// Takes these words for the process's own, which are an interpreter's if that started us.
pub(crate) fn set_command_line(words: &[OsString]) {
    WORDS.get_or_init(|| words.to_vec());
}

fn command_line() -> String {
    if let Some(host) = crate::host::current() {
        return host.command();
    }
    let mut words = WORDS.get_or_init(|| std::env::args_os().collect()).iter().map(OsString::as_os_str);
    let program = words.next().and_then(|program| Path::new(program).file_stem());
    program.into_iter().chain(words).map(|word| shell_word(&word.to_string_lossy())).collect::<Vec<_>>().join(" ")
}

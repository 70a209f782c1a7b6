//! `run.toml`: what made the files beside it.

use serde::Serialize;
use sysinfo::{CpuRefreshKind, RefreshKind, System};

use super::OutDir;
use crate::{Error, Result};

pub(super) const FILE_NAME: &str = "run.toml";
pub(super) const FORMAT: u32 = 1;

/// The program, the command and the machine of a run.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Provenance {
    /// The version of this file's format, and of the tables beside it.
    format: u32,
    /// The version of the equations. A file without it has version 1.
    model: u32,
    /// `running` until the command ends, and then `complete`, `interrupted` or `failed`.
    status: Option<&'static str>,
    /// The problem's name.
    case: String,
    /// The command line, quoted for a shell.
    command: String,
    version: &'static str,
    #[serde(flatten)]
    processor: Processor,
    /// The vector instructions that the kernels use, and the width of their registers.
    vector_isa: &'static str,
    vector_width_bits: usize,
    threads: usize,
    /// The processes that share the state, each with so many threads.
    ranks: usize,
    /// The command's options, with the defaults filled in.
    #[serde(skip_serializing_if = "toml::Table::is_empty")]
    pub options: toml::Table,
    /// The problem as TOML, which follows the provenance in the file.
    #[serde(skip)]
    problem: String,
}

/// Cloud machines give one name to several generations, which the family and the model tell apart.
#[derive(Clone, Debug, Serialize)]
struct Processor {
    cpu: String,
    cpu_family: Option<String>,
    cpu_model: Option<String>,
}

impl Processor {
    fn here() -> Self {
        let machine = System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
        let name = machine.ok().and_then(|machine| Some(machine.cpus().first()?.brand().trim().to_owned()));
        let listing = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        // Linux has one key for x86 and another for Arm.
        let entry = |keys: [&str; 2]| {
            let mut entries = listing.lines().filter_map(|line| line.split_once(':'));
            entries.find(|(key, _)| keys.contains(&key.trim())).map(|(_, value)| value.trim().to_owned())
        };
        Self {
            cpu: name.filter(|name| !name.is_empty()).unwrap_or_else(|| std::env::consts::ARCH.to_owned()),
            cpu_family: entry(["cpu family", "CPU implementer"]),
            cpu_model: entry(["model", "CPU part"]),
        }
    }
}

impl Provenance {
    /// For a command that starts now, on the problem of this name and TOML.
    pub fn here(command: String, [name, problem]: [&str; 2], model: u32, vector_isa: &'static str) -> Self {
        Self {
            format: FORMAT,
            model,
            status: None,
            case: name.to_owned(),
            command,
            version: env!("CARGO_PKG_VERSION"),
            processor: Processor::here(),
            vector_isa,
            vector_width_bits: register_bits(vector_isa),
            threads: rayon::current_num_threads(),
            ranks: crate::ranks::count(),
            options: toml::Table::new(),
            problem: problem.to_owned(),
        }
    }

    /// The file's text without a status, as a page shows it.
    pub fn text(&self) -> Result<String> {
        #[derive(Serialize)]
        struct Document<'a> {
            provenance: &'a Provenance,
        }
        let table =
            toml::to_string(&Document { provenance: self }).map_err(|cause| Error::Failed(cause.to_string()))?;
        Ok(format!("{table}\n{}", self.problem))
    }

    pub fn write(&self, out: &OutDir, status: &'static str) -> Result<()> {
        out.write(FILE_NAME, Self { status: Some(status), ..self.clone() }.text()?)
    }
}

fn register_bits(isa: &str) -> usize {
    match isa {
        "avx512" => 512,
        "avx2" => 256,
        _ => 128,
    }
}

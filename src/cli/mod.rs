//! The command line: one thin file for each command.

#[macro_use]
mod output;

mod common;
mod compare;
mod completions;
mod converge;
mod design;
pub mod embed;
mod integrator;
mod list;
mod method;
mod order;
mod parse;
mod reproduce;
mod run;
mod show;
mod spectrum;
mod steady;
mod study;
mod suite;
mod sweep;
mod usage;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::common::Common;
use crate::kernels::{Isa, vector_isa};
use crate::{Result, interrupt, notice, ranks};

/// Races time integrators, at equal achieved error, on the Wigner-Poisson equation and other large ODE systems.
#[derive(Parser)]
#[command(name = "wigner", version, propagate_version = true, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

const EXAMPLES: &str = "Examples:
  wigner compare
  wigner run recine --method rock4 --initial central
  wigner show recine > mine.toml";

/// Each command's `Args` carries its own description and example.
#[derive(Subcommand)]
enum Command {
    Compare(compare::Args),
    Suite(suite::Args),
    Run(run::Args),
    Reproduce(reproduce::Args),
    Steady(steady::Args),
    Sweep(sweep::Args),
    Converge(converge::Args),
    Order(order::Args),
    Spectrum(spectrum::Args),
    Method(method::Args),
    Design(design::Args),
    List(list::Args),
    Show(show::Args),
    Completions(completions::Args),
}

impl Command {
    fn run(self, common: &Common) -> Result<()> {
        match self {
            Self::Compare(args) => compare::run(args, common),
            Self::Suite(args) => suite::run(args, common),
            Self::Run(args) => run::run(args, common),
            Self::Reproduce(args) => reproduce::run(args, common),
            Self::Steady(args) => steady::run(args, common),
            Self::Sweep(args) => sweep::run(args, common),
            Self::Converge(args) => converge::run(args, common),
            Self::Order(args) => order::run(args, common),
            Self::Spectrum(args) => spectrum::run(args, common),
            Self::Method(args) => method::run(args, common),
            Self::Design(args) => design::run(args, common),
            Self::List(args) => list::run(args),
            Self::Show(args) => show::run(args, common),
            Self::Completions(args) => completions::run(args),
        }
    }
}

/// Runs the process's command line, and gives its exit status.
pub fn main() -> ExitCode {
    ExitCode::from(main_with(std::env::args_os().collect()))
}

/// The same for these words, of which the first names the program.
pub fn main_with(words: Vec<OsString>) -> u8 {
    crate::store::set_command_line(&words);
    ranks::run(|| {
        ranks::check_same("their command lines or versions", (words.get(1..), env!("CARGO_PKG_VERSION")))?;
        usage::parse(words.into_iter())?.map_or(Ok(()), execute)?;
        output::finish()
    })
}

fn execute(Cli { command, common }: Cli) -> Result<()> {
    let only_prints = matches!(command, Command::List(_) | Command::Show(_) | Command::Completions(_));
    let spreads = matches!(command, Command::Compare(_) | Command::Run(_) | Command::Steady(_) | Command::Sweep(_));
    if !only_prints {
        ranks::refuse_copies()?;
    }
    if !spreads && !only_prints && ranks::count() > 1 {
        notice::warn("only run, compare, steady and sweep are spread over ranks, so rank 0 does this alone");
    }
    if !spreads && !ranks::leave_to_lead() {
        return Ok(());
    }
    interrupt::install();
    Isa::chosen()?;
    ranks::check_same("their vector instructions; set WIGNER_ISA to some that all of them have", vector_isa())?;
    common.thread_pool()?.install(|| command.run(&common))
}

//! The command line, as a front end of [`api`](crate::api).

#[macro_use]
mod output;

mod commands;
mod common;
mod grid;
mod integration;
mod parse;
mod signals;
mod terminal;
mod usage;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;

use self::commands::Command;
use self::common::{Call, Common};
use self::integration::IntegrationFlags;
use crate::diode::kernels::{Isa, vector_isa};
use crate::text::quoted_command;
use crate::{Result, api, notice, ranks};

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

/// Runs the process's command line, and gives its exit status.
pub fn main() -> ExitCode {
    ExitCode::from(main_with(std::env::args_os().collect()))
}

/// The same for these words, of which the first names the program.
pub fn main_with(words: Vec<OsString>) -> u8 {
    let command_line = quoted_command(&words);
    ranks::run(|| {
        ranks::check_same("their command lines or versions", (words.get(1..), env!("CARGO_PKG_VERSION")))?;
        usage::parse(words.into_iter())?.map_or(Ok(()), |cli| execute(cli, command_line))?;
        output::finish()
    })
}

fn execute(Cli { command, common }: Cli, command_line: String) -> Result<()> {
    let only_prints = matches!(command, Command::List(_) | Command::Show(_) | Command::Completions(_));
    let spreads = match &command {
        Command::Steady(args) => args.grid.keeps_case_grid(&common.set, args.initial.is_some()),
        Command::Sweep(args) => args.grid.keeps_case_grid(&common.set, false),
        other => matches!(other, Command::Compare(_) | Command::Scale(_) | Command::Run(_)),
    };
    if !only_prints {
        ranks::refuse_copies()?;
    }
    if !spreads && !only_prints && ranks::count() > 1 {
        notice::warn(
            "only run, compare, scale, and steady and sweep with --grid case are spread over ranks, so rank 0 does this alone",
        );
    }
    if !spreads && !ranks::leave_to_lead() {
        return Ok(());
    }
    signals::install();
    Isa::chosen()?;
    ranks::check_same("their vector instructions; set WIGNER_ISA to some that all of them have", vector_isa())?;
    api::with_threads(common.threads, || signals::watched(|| command.run(&mut Call::new(common, command_line))))
}

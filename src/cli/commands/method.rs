//! `wigner method`.

use crate::cli::Call;
use crate::{Result, api};

/// Analyse a Runge-Kutta tableau: its order, its error constant and its stability
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner method my-pair.toml
  wigner method bs3 --out start    (start/method.toml is a file to edit)")]
pub(in crate::cli) struct Args {
    /// A built-in name or a method file
    #[arg(value_name = "NAME|FILE")]
    method: String,
}

pub(super) fn run(args: Args, call: &Call) -> Result<()> {
    call.print(api::method(args.method.as_str(), &call.context))
}

//! `wigner converge`.

use std::path::PathBuf;
use std::time::Duration;

use crate::Result;
use crate::api::{self, Converge};
use crate::cli::grid::DEFAULT_DIODE;
use crate::cli::{Call, parse};

/// Refine the grid until a device's steady current is known to an accuracy
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner converge jensen-buot --set physics.bias_v=0.1
  wigner converge mine.toml --accuracy 0.01 --budget 1800 --out fine")]
pub(in crate::cli) struct Args {
    /// A built-in name or a TOML file
    #[arg(default_value = DEFAULT_DIODE)]
    case: PathBuf,
    /// The relative uncertainty to reach
    #[arg(long, value_name = "X", default_value_t = Converge::default().accuracy, value_parser = parse::tolerance)]
    accuracy: f64,
    /// The time after which it gives what it has [default: 600]
    #[arg(long, value_name = "SECONDS", value_parser = parse::seconds)]
    budget: Option<Duration>,
}

pub(super) fn run(args: Args, call: &Call) -> Result<()> {
    let options = Converge { accuracy: args.accuracy, budget: args.budget.unwrap_or(Converge::default().budget) };
    call.terminal.expect_open_end();
    call.print(api::converge(&call.problem(&args.case, [])?, &options, &call.context))
}

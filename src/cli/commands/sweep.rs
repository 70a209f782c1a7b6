//! `wigner sweep`.

use std::path::PathBuf;

use crate::Result;
use crate::api::{self, Biases, Sweep};
use crate::cli::grid::{DEFAULT_DIODE, GridFlags};
use crate::cli::{Call, IntegrationFlags, parse};

/// Trace a current-voltage curve from the case's bias, each point starting from the last
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner sweep jensen-buot --to 0.4 --step 0.008 --reverse
  wigner sweep jensen-buot --to 0.3 --step 0.02 --grid case --hold 2000 --method rk4 --dt 0.1")]
pub(in crate::cli) struct Args {
    /// A built-in name or a TOML file
    #[arg(default_value = DEFAULT_DIODE)]
    case: PathBuf,
    /// The last bias, in volts
    #[arg(long, value_name = "V", value_parser = parse::bias, allow_negative_numbers = true)]
    #[arg(required_unless_present = "resume", requires = "step")]
    to: Option<f64>,
    /// The distance between biases, in volts
    #[arg(long, value_name = "V", value_parser = parse::bias, allow_negative_numbers = true)]
    #[arg(required_unless_present = "resume", requires = "to")]
    step: Option<f64>,
    /// Sweep back as well
    #[arg(long, requires = "to")]
    reverse: bool,
    /// Solve for each steady state, and step in time only past a fold [the default]
    #[arg(long, conflicts_with = "hold", requires = "to")]
    steady: bool,
    /// Integrate each point for this many fs, and report the second half
    #[arg(long, value_name = "FS", value_parser = parse::time_step, requires = "to")]
    hold: Option<f64>,
    /// Try each held point first in cheap steps of this many fs, and keep that if the current comes to rest
    #[arg(long, value_name = "FS", value_parser = parse::time_step, requires = "hold", conflicts_with = "steady")]
    draft: Option<f64>,
    #[command(flatten)]
    pub grid: GridFlags,
    #[command(flatten)]
    integration: IntegrationFlags,
    /// The iv.csv of another sweep, to draw behind this one
    #[arg(long, value_name = "FILE")]
    overlay: Option<PathBuf>,
    /// Go on from the checkpoint in --out, or else from the latest in wigner-out/
    #[arg(long)]
    resume: bool,
}

pub(super) fn run(args: Args, call: &Call) -> Result<()> {
    let Args { reverse, hold: hold_fs, draft: draft_fs, overlay, resume, .. } = args;
    let biases = args.to.zip(args.step).map(|(to_v, step_v)| Biases { to_v, step_v, reverse, hold_fs, draft_fs });
    let options = Sweep { biases, grid: args.grid.into(), integration: args.integration.into(), overlay, resume };
    call.print(api::sweep(&call.problem(&args.case, [])?, &options, &call.context))
}

//! `wigner run`.

use std::path::PathBuf;
use std::time::Duration;

use crate::Result;
use crate::api::{self, Integration, Run};
use crate::cli::{Call, IntegrationFlags, parse};
use crate::problem::limits::MAX_SAMPLES;

/// Integrate one trajectory, and write its states, series and plots
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner run recine --method rock4 --initial central --tol 1e-6
  wigner run jensen-buot --method rk4 --set physics.bias_v=0.16 --set run.snapshots_fs=50,100
  wigner run hires --method bdf")]
pub(in crate::cli) struct Args {
    /// A built-in name, a TOML file or a shared library
    #[arg(default_value = "recine")]
    case: PathBuf,
    /// The start: zero, pseudo-fermi, central, fermi or a .npy file [default: fermi]
    #[arg(long, value_name = "NAME|FILE")]
    initial: Option<String>,
    #[command(flatten)]
    integration: IntegrationFlags,
    /// The absolute tolerance over the relative one [default: the problem's scale]
    #[arg(long, value_name = "X", value_parser = |text: &str| parse::number(text, 1e-300..=1e300))]
    scale: Option<f64>,
    /// About how many rows series.csv gets, at most one for each step [default: 1000]
    #[arg(long, value_name = "N", value_parser = |text: &str| parse::count(text, 1..=MAX_SAMPLES))]
    samples: Option<usize>,
    /// The time between checkpoints [default: 1, or more for a large state]
    #[arg(long, value_name = "SECONDS", value_parser = parse::seconds)]
    checkpoint_every: Option<Duration>,
    /// Go on from the checkpoint in --out, or else from the latest in wigner-out/
    #[arg(long)]
    resume: bool,
}

pub(super) fn run(args: Args, call: &Call) -> Result<()> {
    let Args { samples, checkpoint_every, resume, .. } = args;
    let integration = Integration { scale: args.scale, ..args.integration.into() };
    let options = Run { integration, samples, checkpoint_every, resume };
    call.print(api::run(&call.problem(&args.case, &args.initial)?, &options, &call.context))
}

//! `wigner steady`.

use std::path::PathBuf;

use crate::cli::{Call, IntegrationFlags};
use crate::{Result, api};

/// Find one steady state of a device by Newton-Krylov iteration
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner steady jensen-buot --set physics.bias_v=0.16
  wigner steady recine-slab --set physics.bias_v=0.1 --set grid.nr=4")]
pub(in crate::cli) struct Args {
    /// A built-in name or a TOML file
    #[arg(default_value = "recine")]
    case: PathBuf,
    /// A .npy state to start from [default: the device at rest, followed up to the bias]
    #[arg(long, value_name = "FILE")]
    initial: Option<String>,
    #[command(flatten)]
    integration: IntegrationFlags,
}

pub(super) fn run(args: Args, call: &Call) -> Result<()> {
    call.print(api::steady(&call.problem(&args.case, &args.initial)?, &args.integration.into(), &call.context))
}

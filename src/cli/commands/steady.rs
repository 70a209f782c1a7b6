//! `wigner steady`.

use std::path::PathBuf;

use crate::Result;
use crate::api::{self, Steady};
use crate::cli::grid::{DEFAULT_DIODE, GridFlags};
use crate::cli::{Call, IntegrationFlags, parse};
use crate::diode::case::limits::MAX_FREQUENCY_THZ;

/// Find a device's current at one bias, and whether its steady state is stable
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner steady jensen-buot --set physics.bias_v=0.16
  wigner steady jensen-buot --set physics.bias_v=0.248 --grid case --admittance 0,1,2.5")]
pub(in crate::cli) struct Args {
    /// A built-in name or a TOML file
    #[arg(default_value = DEFAULT_DIODE)]
    case: PathBuf,
    /// A .npy state to start from [default: the device at rest, followed up to the bias]
    #[arg(long, value_name = "FILE")]
    pub initial: Option<String>,
    /// Also find the small-signal admittance at these frequencies
    #[arg(long, value_name = "THZ,…", value_delimiter = ',', value_parser = frequency, allow_negative_numbers = true)]
    admittance: Vec<f64>,
    #[command(flatten)]
    pub grid: GridFlags,
    #[command(flatten)]
    integration: IntegrationFlags,
}

fn frequency(text: &str) -> parse::Parsed<f64> {
    parse::number(text, 0.0..=MAX_FREQUENCY_THZ)
}

pub(super) fn run(args: Args, call: &Call) -> Result<()> {
    let options =
        Steady { grid: args.grid.into(), integration: args.integration.into(), admittance_thz: args.admittance };
    call.print(api::steady(&call.problem(&args.case, &args.initial)?, options, &call.context))
}

//! `wigner reproduce`.

use crate::cli::Call;
use crate::{Result, api};

/// Repeat the paper's experiments, and judge its claims on one HTML page
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner reproduce
  wigner reproduce --set grid.nz=48,grid.nkz=16    (a quick look on a small grid)")]
pub(in crate::cli) struct Args {}

pub(super) fn run(Args {}: Args, call: &Call) -> Result<()> {
    call.print(api::reproduce(&call.overrides(), &call.context))
}

//! `wigner diff`.

use std::path::PathBuf;

use crate::Result;
use crate::api::{self, Diff};
use crate::cli::Call;

/// Compare the folders of two races, and tell real changes from noise
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner diff wigner-out/compare-001 wigner-out/compare-002
  wigner compare hires --by work --out new && wigner diff baseline new --check")]
pub(in crate::cli) struct Args {
    /// The folder of the earlier race, suite or scaling
    old: PathBuf,
    /// The folder of the later one
    new: PathBuf,
    /// Exit with status 1 if a row got worse or is gone
    #[arg(long)]
    check: bool,
}

pub(super) fn run(args: Args, call: &mut Call) -> Result<()> {
    call.refuse_overrides("diff")?;
    call.print(api::diff(&args.old, &args.new, &Diff { check: args.check }, &call.context))
}

//! `wigner show`.

use std::path::PathBuf;

use crate::Result;
use crate::cli::Call;

/// Print a case as TOML, to save and edit
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wigner show recine --set grid.nr=8 > mine.toml")]
pub(in crate::cli) struct Args {
    /// A built-in name, a TOML file or a shared library
    #[arg(default_value = "recine")]
    case: PathBuf,
}

pub(super) fn run(args: Args, call: &Call) -> Result<()> {
    say!("{}", call.problem(&args.case, [])?.show(&call.context)?);
    Ok(())
}

//! `wigner show`.

use std::path::PathBuf;

use super::Common;
use crate::Result;

/// Print a case as TOML, to save and edit
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wigner show recine --set grid.nr=8 > mine.toml")]
pub(super) struct Args {
    /// A built-in name or a TOML file
    #[arg(default_value = "recine")]
    case: PathBuf,
}

pub(super) fn run(args: Args, common: &Common) -> Result<()> {
    say!("{}", common.subject(&args.case)?.to_toml().trim_end());
    Ok(())
}

//! `wigner suite`.

use crate::Result;
use crate::api::{self, Suite};
use crate::cli::Call;

/// Race the methods in every regime and at two accuracies, and say which to use where
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner suite --quick
  wigner suite --method my-pair.toml,imex --out mine
  wigner suite --out mine --resume")]
pub(in crate::cli) struct Args {
    /// The competitors, as names, families or files [default: all, or the usual ones with --quick]
    #[arg(long, value_name = "M,…")]
    method: Vec<String>,
    /// Use smaller grids
    #[arg(long)]
    quick: bool,
    /// Go on from the checkpoint in --out, or else from the latest in wigner-out/
    #[arg(long)]
    resume: bool,
}

pub(super) fn run(args: Args, call: &mut Call) -> Result<()> {
    let methods = (!args.method.is_empty()).then(|| call.context.select(&args.method, None)).transpose()?;
    let options = Suite { methods, quick: args.quick, overrides: call.set.clone(), resume: args.resume };
    call.print(api::suite(&options, &call.context))
}

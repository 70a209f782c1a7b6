//! `wigner spectrum`.

use std::path::PathBuf;

use crate::cli::Call;
use crate::{Result, api};

/// Draw the Jacobian's outer eigenvalues over the stability regions, and predict the longest stable steps
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  wigner spectrum recine-barriers\n  wigner spectrum recine --initial final.npy")]
pub(in crate::cli) struct Args {
    /// A built-in name, a TOML file or a shared library
    #[arg(default_value = "recine")]
    case: PathBuf,
    /// The state, as a start's name or a .npy file [default: fermi]
    #[arg(long, value_name = "I")]
    initial: Option<String>,
    /// The methods, as names, families or files [default: the explicit ones of `default`]
    #[arg(long, value_name = "M,…")]
    method: Vec<String>,
}

pub(super) fn run(args: Args, call: &mut Call) -> Result<()> {
    let problem = call.problem(&args.case, &args.initial)?;
    let methods = call.methods(&args.method, &problem)?;
    call.print(api::spectrum(&problem, &methods, &call.context))
}

//! `wigner report`.

use std::path::PathBuf;

use crate::Result;
use crate::api::{self, Redraw};
use crate::cli::Call;

/// Draw a stored race, suite or scaling again, as SVG and PDF, with its ranking as a LaTeX table
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner report wigner-out/scale-001 --out paper
  wigner report wigner-out/compare-001 --method rock4,bdf,imex --initial central")]
pub(in crate::cli) struct Args {
    /// The folder that compare, suite or scale wrote
    folder: PathBuf,
    /// The methods to show and to rank among themselves, as names or families [default: all]
    #[arg(long, value_name = "M,…")]
    method: Vec<String>,
    /// The starts to show [default: all]
    #[arg(long, value_name = "I,…")]
    initial: Vec<String>,
}

pub(super) fn run(args: Args, call: &mut Call) -> Result<()> {
    call.refuse_overrides("report")?;
    call.print(api::report(&args.folder, &Redraw { methods: args.method, starts: args.initial }, &call.context))
}

//! `wigner report`.

use std::path::PathBuf;

use crate::Result;
use crate::api::{self, Redraw};
use crate::cli::Call;

/// Draw a stored result again for a paper: its plots as SVG and PDF, and its ranking as a LaTeX table
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner report wigner-out/scale-001 --out paper
  wigner report wigner-out/compare-001 --method rock4,bdf,imex --initial central
  wigner report wigner-out/sweep-001 --title \"The diode at 77 K\" --width 5")]
pub(in crate::cli) struct Args {
    /// The folder that compare, suite, scale, order, method, design, spectrum or sweep wrote
    folder: PathBuf,
    /// The methods to show and to rank among themselves, as names or families [default: all]
    #[arg(long, value_name = "M,…")]
    method: Vec<String>,
    /// The starts to show [default: all]
    #[arg(long, value_name = "I,…")]
    initial: Vec<String>,
    /// The title of each figure; "" leaves it out
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    title: Option<String>,
    /// The width of each figure; panels stand side by side where they fit [default: 3.4]
    #[arg(long, value_name = "INCHES", allow_negative_numbers = true)]
    width: Option<f64>,
    /// Draw every trial of a race's search, and not only each method's best at each error
    #[arg(long)]
    trials: bool,
    /// The iv.csv of another sweep, to draw behind a sweep's curve
    #[arg(long, value_name = "FILE")]
    overlay: Option<PathBuf>,
}

pub(super) fn run(args: Args, call: &mut Call) -> Result<()> {
    call.refuse_overrides("report")?;
    let Args { folder, method: methods, initial: starts, title, width, trials, overlay } = args;
    call.print(api::report(folder, &Redraw { methods, starts, title, width, trials, overlay }, &call.context))
}

//! `wigner order`.

use std::path::PathBuf;
use std::time::Duration;

use crate::Result;
use crate::api::{self, Named};
use crate::cli::{Call, parse};

/// Measure each method's order of convergence
#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:\n  wigner order\n  wigner order forced --method rk4,tsit5"
)]
pub(in crate::cli) struct Args {
    /// A built-in name, a TOML file or a shared library [default: recine on a 24 × 16 × 3 × 4 grid, for 10 fs]
    case: Option<PathBuf>,
    /// The methods, as names, families or files [default: the problem's default field]
    #[arg(long, value_name = "M,…")]
    method: Vec<String>,
    /// The start, as a name or a .npy file [default: central]
    #[arg(long, value_name = "I")]
    initial: Option<String>,
    /// The longest that one run may take [default: grows with the problem]
    #[arg(long, value_name = "SECONDS", value_parser = parse::seconds)]
    budget: Option<Duration>,
}

pub(super) fn run(args: Args, call: &mut Call) -> Result<()> {
    let problem = match &args.case {
        Some(case) => call.problem(case, [])?,
        None => Named::small_diode()?.with_overrides(&call.overrides())?,
    };
    let problem = args.initial.iter().fold(problem, |problem, start| problem.with_starts(start));
    let methods = call.methods(&args.method, &problem)?;
    call.print(api::order(&problem, &methods, args.budget, &call.context))
}

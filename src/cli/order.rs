//! `wigner order`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::study::Study;
use super::{Common, parse};
use crate::case::{Case, Subject};
use crate::model::Initial;
use crate::study::{Measure, check_end_time};
use crate::{Result, jobs};

/// The default case: every term acts, on a grid so small that all orders take seconds.
const SMALL: [&str; 6] =
    ["grid.nz=24", "grid.nkz=16", "grid.nr=3", "grid.nkr=4", "physics.bias_v=0.05", "run.t_end_fs=10"];

/// Measure each method's order of convergence
#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:\n  wigner order\n  wigner order forced --method rk4,tsit5"
)]
pub(super) struct Args {
    /// A built-in name or a TOML file [default: recine on a 24 × 16 × 3 × 4 grid, for 10 fs]
    case: Option<PathBuf>,
    /// The methods, as names, families or files [default: those that `wigner list` gives for `default`]
    #[arg(long, value_name = "M,…", value_delimiter = ',')]
    method: Vec<String>,
    /// The start, as a name or a .npy file [default: central]
    #[arg(long, value_name = "I")]
    initial: Option<String>,
    /// The longest that one run may take [default: grows with the problem]
    #[arg(long, value_name = "SECONDS", value_parser = parse::seconds)]
    budget: Option<Duration>,
}

pub(super) fn run(args: Args, common: &Common) -> Result<()> {
    let subject = match &args.case {
        Some(case) => common.subject_on_any_grid(case)?,
        None => {
            let small = Case::load("recine", &SMALL)?.with(&common.overrides())?;
            Subject::Wigner(Case { name: "recine-small".into(), ..small })
        }
    };
    let methods = parse::methods(&args.method)?;
    check_end_time(subject.run().t_end_fs)?;
    let case = args.case.as_deref().unwrap_or(Path::new(""));
    let study = Study {
        command: "order",
        case,
        subject,
        method: &args.method,
        initial: args.initial.as_slice(),
        usual: &[Initial::Central],
    };
    study.check_memory(&methods, Measure::Final, false)?;
    study.run(common, |problem, out, watch| jobs::order(problem, &methods, args.budget, out, watch))
}

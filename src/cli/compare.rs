//! `wigner compare`.

use std::path::PathBuf;
use std::time::Duration;

use wigner_integrators::Preconditioning;

use super::study::Study;
use super::{Common, parse};
use crate::model::Initial;
use crate::study::compare::{MAX_REPEATS, Race};
use crate::{Result, jobs, notice};

/// Race the methods, and rank them by their time to reach an accuracy
#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:
  wigner compare
  wigner compare recine --method rk4,rock4 --initial central --accuracy 1e-5
  wigner compare hires --whole-ladder"
)]
pub(super) struct Args {
    /// A built-in name or a TOML file
    #[arg(default_value = "recine")]
    case: PathBuf,
    /// The competitors, as names, families or files [default: those that `wigner list` gives for `default`]
    #[arg(long, value_name = "M,…", value_delimiter = ',')]
    method: Vec<String>,
    /// The starts, as names or .npy files [default: zero,pseudo-fermi,central]
    #[arg(long, value_name = "I,…", value_delimiter = ',')]
    initial: Vec<String>,
    /// Run the adaptive methods at these tolerances, and search for no other
    #[arg(long, value_name = "X,…", value_delimiter = ',', value_parser = parse::tolerance)]
    tol: Vec<f64>,
    /// Run the fixed-step methods at these steps in fs, and search for no other
    #[arg(long, value_name = "X,…", value_delimiter = ',', value_parser = parse::time_step)]
    dt: Vec<f64>,
    /// The relative error to reach at the end time
    #[arg(long, value_name = "X", default_value = "1e-3", value_parser = parse::tolerance)]
    accuracy: f64,
    /// Time every run that finishes N times [default: up to 5, for short and for decisive runs]
    #[arg(long, value_name = "N", value_parser = |text: &str| parse::count(text, 1..=MAX_REPEATS))]
    repeat: Option<usize>,
    /// The longest that one run may take [default: grows with the problem]
    #[arg(long, value_name = "SECONDS", value_parser = parse::seconds)]
    budget: Option<Duration>,
    /// The preconditioner of the implicit methods: auto, none, drift, split or system
    #[arg(long, value_name = "P", default_value = "auto", value_parser = parse::preconditioner)]
    preconditioner: Preconditioning,
    /// Go on past the accuracy, down to what the reference can vouch for
    #[arg(long)]
    whole_ladder: bool,
}

pub(super) fn run(args: Args, common: &Common) -> Result<()> {
    let subject = common.subject_on_any_grid(&args.case)?;
    let race = Race {
        methods: parse::methods(&args.method)?,
        accuracy: args.accuracy,
        tolerances: args.tol,
        steps: args.dt,
        repeats: args.repeat,
        budget: args.budget,
        preconditioning: args.preconditioner,
        whole_ladder: args.whole_ladder,
    };
    race.check(subject.run().t_end_fs)?;
    let study = Study {
        command: "compare",
        case: &args.case,
        subject,
        method: &args.method,
        initial: &args.initial,
        usual: Initial::CANONICAL,
    };
    study.check_memory(&race.methods)?;
    race.unused_settings().into_iter().for_each(notice::warn);
    study.run(common, |problem, out, watch| jobs::compare(problem, &race, out, watch))
}

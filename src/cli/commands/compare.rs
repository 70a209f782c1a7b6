//! `wigner compare`.

use std::path::PathBuf;
use std::time::Duration;

use crate::cli::{Call, RuleFlags, parse};
use crate::{Race, Result, api};

/// Race the methods, and rank them by their time to reach an accuracy
#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:
  wigner compare
  wigner compare recine --method rk4,rock4 --initial central --accuracy 1e-5
  wigner compare --method my-pair.toml,all
  wigner compare jensen-buot --set physics.bias_v=0.16 --initial fermi --measure current
  wigner compare pollu --accuracy 1e-3,1e-6 --by work
  wigner compare hires --whole-ladder"
)]
pub(in crate::cli) struct Args {
    /// A built-in name, a TOML file or a shared library
    #[arg(default_value = "recine")]
    case: PathBuf,
    /// The competitors, as names, families or files [default: the problem's default field]
    #[arg(long, value_name = "M,…")]
    method: Vec<String>,
    /// The starts, as names or .npy files [default: zero,pseudo-fermi,central]
    #[arg(long, value_name = "I,…")]
    initial: Vec<String>,
    /// The relative errors to reach; there is a ranking for each
    #[arg(long, value_name = "X,…", value_delimiter = ',', default_value = "1e-3", value_parser = parse::tolerance)]
    accuracy: Vec<f64>,
    #[command(flatten)]
    rules: RuleFlags,
    /// End the whole race after this time, and give the ranking so far
    #[arg(long, value_name = "SECONDS", value_parser = parse::seconds)]
    time_limit: Option<Duration>,
    /// Go on past the accuracy, down to what the reference can vouch for
    #[arg(long)]
    whole_ladder: bool,
}

pub(super) fn run(args: Args, call: &mut Call) -> Result<()> {
    args.time_limit.into_iter().for_each(crate::cli::signals::enforce_time_limit);
    let problem = call.problem(&args.case, &args.initial)?;
    let race = Race {
        accuracy: args.accuracy[0],
        further_accuracies: args.accuracy[1..].to_vec(),
        time_limit: args.time_limit,
        whole_ladder: args.whole_ladder,
        ..args.rules.race(call.methods(&args.method, &problem)?)
    };
    call.print(api::compare(&problem, &race, &call.context))
}

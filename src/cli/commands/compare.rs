//! `wigner compare`.

use std::path::PathBuf;

use crate::cli::Call;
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
    #[command(flatten)]
    race: Race,
}

pub(super) fn run(args: Args, call: &mut Call) -> Result<()> {
    args.race.time_limit.into_iter().for_each(crate::cli::signals::enforce_time_limit);
    let problem = call.problem(&args.case, &args.initial)?;
    let race = Race { methods: call.methods(&args.method, &problem)?, ..args.race };
    call.print(api::compare(&problem, &race, &call.context))
}

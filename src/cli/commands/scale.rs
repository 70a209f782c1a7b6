//! `wigner scale`.

use std::path::PathBuf;

use crate::api::{self, Scale, Sizes};
use crate::cli::Call;
use crate::{Race, Result};

/// Race the methods at each size of a problem, and fit how their costs grow
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner scale
  wigner scale brusselator --vary problem.n=24,48,96 --method rk4,rock4
  wigner scale recine-slab --vary grid.nr=4,8 --vary grid.nkr=4,8 --out slab --resume")]
#[command(mut_arg("time_limit", |flag| flag.hide(true)), mut_arg("whole_ladder", |flag| flag.hide(true)))]
#[command(mut_arg("accuracies", |flag| flag.value_name("X").help("The relative error to reach [default: 1e-3]")))]
pub(in crate::cli) struct Args {
    /// A built-in name or a TOML file
    #[arg(default_value = "recine")]
    case: PathBuf,
    /// A key of the case and its values; several go in step [default: 2, 4, 8 and 16 shells, or problem.n]
    #[arg(long, value_name = "KEY=V,…")]
    vary: Vec<String>,
    /// The competitors, as names, families or files [default: rock4,bdf,buot-jensen,imex3, or the problem's default field]
    #[arg(long, value_name = "M,…")]
    method: Vec<String>,
    /// The starts [default: zero, or the problem's own]
    #[arg(long, value_name = "I,…")]
    initial: Vec<String>,
    #[command(flatten)]
    race: Race,
    /// Go on from the checkpoint in --out, or else from the latest in wigner-out/
    #[arg(long)]
    resume: bool,
}

pub(super) fn run(args: Args, call: &mut Call) -> Result<()> {
    let lists: Vec<&str> = args.vary.iter().map(String::as_str).collect();
    let sizes = Sizes::vary(&args.case, &call.overrides(), &lists)?;
    let sizes = args.initial.iter().fold(sizes, |sizes, list| sizes.with_starts(list));
    let first = sizes.problems().next().map(|size| size.1);
    let methods = if args.method.is_empty() { Vec::new() } else { call.context.select(&args.method, first)? };
    let race = Race { methods, ..args.race };
    call.print(api::scale(&sizes, &Scale { race, resume: args.resume }, &call.context))
}

//! `wigner compare`.

use std::path::PathBuf;
use std::time::Duration;

use wigner_integrators::{LinearSolver, Preconditioning};

use crate::cli::{Call, parse};
use crate::race::compare::MAX_REPEATS;
use crate::{Measure, Race, Result, api};

/// Race the methods, and rank them by their time to reach an accuracy
#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:
  wigner compare
  wigner compare recine --method rk4,rock4 --initial central --accuracy 1e-5
  wigner compare --method my-pair.toml,all
  wigner compare jensen-buot --set physics.bias_v=0.16 --initial fermi --measure current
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
    /// Run the adaptive methods at these tolerances, and search for no other
    #[arg(long, value_name = "X,…", value_delimiter = ',', value_parser = parse::tolerance)]
    tol: Vec<f64>,
    /// Run the fixed-step methods at these steps in fs, and search for no other
    #[arg(long, value_name = "X,…", value_delimiter = ',', value_parser = parse::time_step)]
    dt: Vec<f64>,
    /// The relative error to reach
    #[arg(long, value_name = "X", default_value = "1e-3", value_parser = parse::tolerance)]
    accuracy: f64,
    /// Where the error is taken: final, trajectory (the worst of 20 times) or current (over time)
    #[arg(long, value_name = "WHERE", default_value = "final", value_parser = parse::measure)]
    measure: Measure,
    /// Time every run that finishes N times [default: up to 5, for short and for decisive runs]
    #[arg(long, value_name = "N", value_parser = |text: &str| parse::count(text, 1..=MAX_REPEATS))]
    repeat: Option<usize>,
    /// The longest that one run may take [default: grows with the problem]
    #[arg(long, value_name = "SECONDS", value_parser = parse::seconds)]
    budget: Option<Duration>,
    /// The preconditioner of the implicit methods: none, drift, split, system, or auto to search for the best
    #[arg(long, value_name = "P", default_value = "auto", value_parser = parse::preconditioner)]
    preconditioner: Preconditioning,
    /// The linear solver of the implicit methods: dense, band, sparse, gmres, or auto to search for the best
    #[arg(long, value_name = "S", default_value = "auto", value_parser = parse::linear_solver)]
    linear_solver: LinearSolver,
    /// End the whole race after this time, and give the ranking so far
    #[arg(long, value_name = "SECONDS", value_parser = parse::seconds)]
    time_limit: Option<Duration>,
    /// Go on past the accuracy, down to what the reference can vouch for
    #[arg(long)]
    whole_ladder: bool,
}

pub(super) fn run(args: Args, call: &mut Call) -> Result<()> {
    let problem = call.problem(&args.case, &args.initial)?;
    let race = Race {
        accuracy: args.accuracy,
        tolerances: args.tol,
        steps: args.dt,
        repeats: args.repeat,
        budget: args.budget,
        preconditioning: args.preconditioner,
        linear_solver: args.linear_solver,
        time_limit: args.time_limit,
        whole_ladder: args.whole_ladder,
        measure: args.measure,
        ..Race::of(call.methods(&args.method, &problem)?)
    };
    call.print(api::compare(&problem, &race, &call.context))
}

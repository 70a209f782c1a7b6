//! `wigner design`.

use std::path::PathBuf;

use crate::cli::{Call, parse};
use crate::{Design, Result, api};

/// Design a Runge-Kutta method for a case's spectrum, and write it as a method file
#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:
  wigner design jensen-buot --order 3 --stages 6 --imex --out mine
  wigner compare jensen-buot --method mine/method.toml,default"
)]
pub(in crate::cli) struct Args {
    /// A built-in name, a TOML file or a shared library
    #[arg(default_value = "recine")]
    case: PathBuf,
    /// The order, up to 5
    #[arg(long, value_name = "P", value_parser = |text: &str| parse::count(text, Design::ORDERS))]
    order: usize,
    /// The right-hand sides in a step, up to 24
    #[arg(long, value_name = "S", value_parser = |text: &str| parse::count(text, Design::STAGES))]
    stages: usize,
    /// Solve for the stiff part in each stage
    #[arg(long)]
    imex: bool,
    /// The starts to design for, as names or .npy files [default: zero,pseudo-fermi,central]
    #[arg(long, value_name = "I,…")]
    initial: Vec<String>,
    /// The relative error to tune for [default: 1e-3]
    #[arg(long, value_name = "X", value_parser = |text: &str| parse::number(text, Design::ACCURACIES))]
    accuracy: Option<f64>,
    /// The seed of the search [default: 0]
    #[arg(long, value_name = "N", value_parser = |text: &str| parse::count(text, 0..=u32::MAX as usize))]
    seed: Option<usize>,
    /// The random methods that the search starts from [default: 40]
    #[arg(long, value_name = "N", value_parser = |text: &str| parse::count(text, Design::ATTEMPTS))]
    attempts: Option<usize>,
    /// The rounds of tuning on real runs [default: 3]
    #[arg(long, value_name = "N", value_parser = |text: &str| parse::count(text, Design::ROUNDS))]
    rounds: Option<usize>,
    /// The method's name [default: designed]
    #[arg(long)]
    name: Option<String>,
}

pub(super) fn run(args: Args, call: &Call) -> Result<()> {
    let usual = Design::new(args.order, args.stages);
    let design = Design {
        imex: args.imex,
        accuracy: args.accuracy.unwrap_or(usual.accuracy),
        seed: args.seed.map_or(usual.seed, |seed| seed as u64),
        attempts: args.attempts.unwrap_or(usual.attempts),
        rounds: args.rounds.unwrap_or(usual.rounds),
        name: args.name.unwrap_or(usual.name),
        ..usual
    };
    call.print(api::design(&call.problem(&args.case, &args.initial)?, &design, &call.context))
}

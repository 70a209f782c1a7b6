//! `wigner list`.

use wigner_integrators::{Info, Stepping, problems, registry};

use crate::Result;
use crate::case::Case;
use crate::model::Initial;

/// List the methods, the built-in cases and the starts
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wigner list")]
pub(super) struct Args {}

pub(super) fn run(Args {}: Args) -> Result<()> {
    say!("{:<18}{:<10}set by", "Methods", "order");
    for method in registry::all() {
        let Info { name, summary, stepping, order, .. } = method.info();
        let order = order.map_or("variable".to_owned(), |order| order.to_string());
        let flags = match stepping {
            Stepping::Fixed => "--dt",
            Stepping::VariableOrder => "--tol",
            _ => "--tol, --dt",
        };
        say!("  {name:<16}{order:<10}{flags:<13}{summary}");
    }
    for (name, how) in registry::unavailable() {
        say!("  {name:<16}unavailable: {how}");
    }
    say!("\nWigner cases");
    for (name, summary) in Case::builtin_summaries() {
        say!("  {name:<22} {summary}");
    }
    say!("\nStandard problems");
    for problem in problems::all() {
        say!("  {:<22} {}", problem.name, problem.summary);
    }
    let starts: Vec<&str> = Initial::ALL.iter().map(|start| start.name()).collect();
    say!("\nStarts of a Wigner case\n  {}", starts.join(", "));
    Ok(())
}

//! `wigner list`.

use wigner_integrators::{Family, Info, Stepping, problems, registry};

use crate::Result;
use crate::diode::case::Case;
use crate::diode::model::Initial;
use crate::problem::GENERAL_FIELD;

/// List the methods, the built-in cases and the starts
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wigner list")]
pub(in crate::cli) struct Args {}

pub(super) fn run(Args {}: Args) -> Result<()> {
    say!("Methods, by family\n");
    let methods = registry::all();
    for &family in Family::ALL {
        say!("{:<18}{:<10}set by", family.name(), "order");
        for info in methods.iter().map(|method| method.info()).filter(|info| info.family() == family) {
            let Info { name, summary, stepping, order, .. } = info;
            let order = order.map_or("variable".to_owned(), |order| order.to_string());
            let flags = match stepping {
                Stepping::Fixed => "--dt",
                Stepping::VariableOrder => "--tol",
                _ => "--tol, --dt",
            };
            say!("  {name:<16}{order:<10}{flags:<13}{summary}");
        }
        say!();
    }
    let usual: Vec<_> = registry::usual().iter().map(|method| method.info().name).collect();
    say!("A list of methods also takes the families above, method files, and");
    say!("  {:<16}{}", "own", registry::OWN.join(", "));
    say!("  {:<16}on a diode, {}", "default", usual.join(", "));
    say!("  {:<16}on another problem, those that it can serve of {}", "", GENERAL_FIELD.join(", "));
    say!("  {:<16}every method", "all");
    for (name, how) in registry::unavailable() {
        say!("  {name:<16}unavailable: {how}");
    }
    say!("\nWigner cases");
    for (name, summary) in Case::builtin_summaries() {
        say!("  {name:<22} {summary}");
    }
    say!("\nStandard problems");
    for (name, summary) in problems::summaries() {
        say!("  {name:<22} {summary}");
    }
    let starts: Vec<&str> = Initial::ALL.iter().map(|start| start.name()).collect();
    say!("\nStarts of a Wigner case\n  {}", starts.join(", "));
    Ok(())
}

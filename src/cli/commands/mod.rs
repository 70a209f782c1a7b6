//! One thin file for each command: its flags, and the call that they make.

mod compare;
mod completions;
mod converge;
mod design;
mod diff;
mod list;
mod method;
mod order;
mod report;
mod reproduce;
mod run;
mod scale;
mod show;
mod spectrum;
mod steady;
mod suite;
mod sweep;

use super::Call;
use crate::Result;

/// Each command's `Args` carries its own description and example.
#[derive(clap::Subcommand)]
pub(super) enum Command {
    Compare(compare::Args),
    Suite(suite::Args),
    Scale(scale::Args),
    Diff(diff::Args),
    Report(report::Args),
    Run(run::Args),
    Reproduce(reproduce::Args),
    Steady(steady::Args),
    Sweep(sweep::Args),
    Converge(converge::Args),
    Order(order::Args),
    Spectrum(spectrum::Args),
    Method(method::Args),
    Design(design::Args),
    List(list::Args),
    Show(show::Args),
    Completions(completions::Args),
}

impl Command {
    pub fn run(self, call: &mut Call) -> Result<()> {
        match self {
            Self::Compare(args) => compare::run(args, call),
            Self::Suite(args) => suite::run(args, call),
            Self::Diff(args) => diff::run(args, call),
            Self::Scale(args) => scale::run(args, call),
            Self::Report(args) => report::run(args, call),
            Self::Run(args) => run::run(args, call),
            Self::Reproduce(args) => reproduce::run(args, call),
            Self::Steady(args) => steady::run(args, call),
            Self::Sweep(args) => sweep::run(args, call),
            Self::Converge(args) => converge::run(args, call),
            Self::Order(args) => order::run(args, call),
            Self::Spectrum(args) => spectrum::run(args, call),
            Self::Method(args) => method::run(args, call),
            Self::Design(args) => design::run(args, call),
            Self::List(args) => list::run(args),
            Self::Show(args) => show::run(args, call),
            Self::Completions(args) => completions::run(args),
        }
    }
}

//! `wigner method`.

use wigner_integrators::registry;

use super::common::record;
use super::{Common, parse};
use crate::study::method::Dossier;
use crate::{Result, report};

/// Analyse a Runge-Kutta tableau: its order, its error constant and its stability
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner method my-pair.toml
  wigner method bs3 --out start    (start/method.toml is a file to edit)")]
pub(super) struct Args {
    /// A built-in name or a method file
    #[arg(value_name = "NAME|FILE")]
    method: String,
}

pub(super) fn run(args: Args, common: &Common) -> Result<()> {
    let dossier = Dossier::of(&*registry::load(&args.method)?)?;
    let out = common.out_dir("method", &parse::files([&args.method]).collect::<Vec<_>>())?;
    record(&out, dossier.info.name, "", || {
        report::method::write(&dossier, &out)?;
        say!("{dossier}");
        Ok(())
    })
}

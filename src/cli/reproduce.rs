//! `wigner reproduce`.

use std::path::Path;

use super::common::record;
use super::{Common, output};
use crate::study::reproduce::{self, Findings, STAGES};
use crate::{Result, report};

/// Repeat the paper's experiments, and judge its claims on one HTML page
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner reproduce
  wigner reproduce --set grid.nz=48,grid.nkz=16    (a quick look on a small grid)")]
pub(super) struct Args {}

pub(super) fn run(Args {}: Args, common: &Common) -> Result<()> {
    let case = common.subject_on_any_grid(Path::new("recine"))?.into_case()?;
    reproduce::check(&case)?;
    let out = common.out_dir("reproduce", &[])?;
    record(&out, &case.name, &case.to_toml(), || {
        let bar = output::progress_bar(STAGES);
        let findings = Findings::measure(&case, &|stage| {
            bar.inc(1);
            bar.set_message(stage.to_owned());
        })?;
        let claims = report::reproduce::write(&out, &case, &findings)?;
        bar.finish_and_clear();
        for claim in claims {
            say!("{}\n  {}: {}", claim.statement, claim.verdict, claim.measured);
        }
        Ok(())
    })
}

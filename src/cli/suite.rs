//! `wigner suite`.

use wigner_integrators::registry;

use super::common::{offer_resume, record};
use super::{Common, output, parse};
use crate::jobs::{self, SuiteProgress};
use crate::store::{Checkpoint, OutDir};
use crate::study::suite::Suite;
use crate::{Error, Result, notice};

const COMMAND: &str = "suite";

/// Race the methods in every regime and at two accuracies, and say which to use where
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner suite --quick
  wigner suite --method my-pair.toml,imex --out mine
  wigner suite --out mine --resume")]
pub(super) struct Args {
    /// The competitors, as names, families or files [default: all, or `default` with --quick]
    #[arg(long, value_name = "M,…", value_delimiter = ',')]
    method: Vec<String>,
    /// Use smaller grids
    #[arg(long)]
    quick: bool,
    /// Go on from the checkpoint in --out, or else from the latest in wigner-out/
    #[arg(long)]
    resume: bool,
}

pub(super) fn run(args: Args, common: &Common) -> Result<()> {
    let methods = if args.method.is_empty() && !args.quick { registry::all() } else { parse::methods(&args.method)? };
    let asked = SuiteProgress::start(&methods, args.quick, &common.overrides());
    let saved = || -> Result<(OutDir, SuiteProgress)> {
        let out = OutDir::resume(common.out.as_deref(), COMMAND)?;
        let (progress, _) = Checkpoint::new(out.path(), COMMAND, "").load()?;
        Ok((out, progress))
    };
    let (out, progress) = if args.resume {
        let (out, progress) = saved()?;
        let plan = &progress.plan;
        let changed = !args.method.is_empty() && plan.methods != asked.plan.methods
            || args.quick && !plan.quick
            || !common.set.is_empty() && plan.overrides != common.set;
        if changed {
            return Err(Error::Input(
                "cannot resume: the checkpoint has another --method, --quick or --set; leave them out".into(),
            ));
        }
        (Some(out), progress)
    } else {
        // The same command on the same folder must not throw away an hour's work.
        let unfinished = |(_, progress): &(OutDir, SuiteProgress)| progress.plan == asked.plan && !progress.complete;
        match common.out.as_ref().and_then(|_| saved().ok()).filter(unfinished) {
            Some((out, progress)) => {
                notice::note(format_args!("Going on with the unfinished suite in {}", out.path().display()));
                (Some(out), progress)
            }
            None => (None, asked),
        }
    };
    let plan = &progress.plan;
    let methods = plan.methods.iter().map(|method| parse::saved_method(&method.name, method.tableau.as_deref()));
    let overrides: Vec<&str> = plan.overrides.iter().map(String::as_str).collect();
    let suite = Suite::new(methods.collect::<Result<_>>()?, plan.quick, &overrides)?;
    let out = out.map_or_else(|| common.out_dir(COMMAND, &parse::files(&args.method).collect::<Vec<_>>()), Ok)?;
    let summary = record(&out, COMMAND, "", || output::watched(|watch| jobs::suite(suite, progress, &out, watch)));
    offer_resume(&out, summary.map(|summary| say!("{summary}")))
}

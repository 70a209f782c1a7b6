//! `wigner converge`.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Duration;

use super::common::record;
use super::{Common, output, parse};
use crate::report::converge::{knob_name, shortfall, summary, write};
use crate::study::device::converge::{DEFAULT_ACCURACY, DEFAULT_BUDGET, Event, Stop, converge};
use crate::{Error, Result, notice};

/// Refine the grid until a device's steady current is known to an accuracy
#[derive(clap::Args)]
#[command(after_help = "Examples:
  wigner converge jensen-buot --set physics.bias_v=0.1
  wigner converge mine.toml --accuracy 0.01 --budget 1800 --out fine")]
pub(super) struct Args {
    /// A built-in name or a TOML file
    #[arg(default_value = "recine")]
    case: PathBuf,
    /// The relative uncertainty to reach
    #[arg(long, value_name = "X", default_value_t = DEFAULT_ACCURACY, value_parser = parse::tolerance)]
    accuracy: f64,
    /// The time after which it gives what it has [default: 600]
    #[arg(long, value_name = "SECONDS", value_parser = parse::seconds)]
    budget: Option<Duration>,
}

pub(super) fn run(args: Args, common: &Common) -> Result<()> {
    let case = common.subject_on_any_grid(&args.case)?.into_case()?;
    let out = common.out_dir("converge", &[&args.case])?;
    case.describe_scattering().iter().for_each(|line| say!("{line}"));

    record(&out, &case.name, &case.to_toml(), || {
        let (bar, mut count) = (output::spinner(), 0);
        let found = converge(&case, args.accuracy, args.budget.unwrap_or(DEFAULT_BUDGET), &mut |event| match event {
            Event::Solving(case, knob) => {
                count += 1;
                let (grid, knob) = (case.grid, knob_name(knob));
                let text =
                    format!("grid {count}: {} × {} at stride {}, for the {knob}", grid.nz, grid.nkz, grid.stride);
                if std::io::stderr().is_terminal() {
                    bar.set_message(text)
                } else {
                    notice::note(text)
                }
                Ok(())
            }
            Event::Found(found) => write(&out, found),
        });
        bar.finish_and_clear();
        write(&out, &found)?;
        say!("{}", summary(&found));
        match &found.stop {
            None => Ok(()),
            Some(Stop::Failed(error)) => Err(error.clone()),
            Some(stop) => Err(Error::Failed(format!(
                "{}; what was found is in {}",
                shortfall(&found, stop),
                out.path().display()
            ))),
        }
    })
}

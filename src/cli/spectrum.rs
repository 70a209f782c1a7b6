//! `wigner spectrum`.

use std::path::PathBuf;

use wigner_integrators::analysis::Stability;
use wigner_integrators::registry;

use super::study::Study;
use super::{Common, parse};
use crate::model::Initial;
use crate::study::check_end_time;
use crate::study::spectrum::SHORT_RUN;
use crate::{Error, Result, jobs};

/// Draw the Jacobian's outer eigenvalues over the stability regions, and predict the longest stable steps
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  wigner spectrum recine-barriers\n  wigner spectrum recine --initial final.npy")]
pub(super) struct Args {
    /// A built-in name or a TOML file
    #[arg(default_value = "recine")]
    case: PathBuf,
    /// The state, as a start's name or a .npy file [default: fermi]
    #[arg(long, value_name = "I")]
    initial: Option<String>,
    /// The methods, as names, families or files [default: rk4,tsit5,rock4]
    #[arg(long, value_name = "M,…", value_delimiter = ',')]
    method: Vec<String>,
}

pub(super) fn run(args: Args, common: &Common) -> Result<()> {
    let subject = common.subject_on_any_grid(&args.case)?;
    let methods = parse::methods(&args.method)?;
    // Of a family, the explicit ones are drawn.
    let named = args.method.iter().filter_map(|word| registry::load(word).ok());
    let none_drawn = methods.iter().all(|method| Stability::of(&**method).is_none());
    let undrawn = named.filter(|method| Stability::of(&**method).is_none()).map(|method| method.info().name).next();
    if let Some(name) = undrawn.or(none_drawn.then(|| methods[0].info().name)) {
        return Err(Error::Input(format!("{name} has no stability region to draw: that needs an explicit method")));
    }
    check_end_time(subject.run().t_end_fs)?;
    let initial = args.initial.as_slice();
    let study = Study {
        command: "spectrum",
        case: &args.case,
        subject,
        method: &args.method,
        initial,
        usual: &[Initial::Fermi],
    };
    // The basis, the probe in both orders, and a product.
    study.check_states(SHORT_RUN + 4, false)?;
    study.run(common, |problem, out, watch| jobs::spectrum(problem, &methods, out, watch))
}

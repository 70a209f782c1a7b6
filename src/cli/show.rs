//! `wigner show`.

use std::path::PathBuf;

use wigner_integrators::problems;

use super::Common;
use crate::Result;
use crate::case::Subject;

/// Print a case as TOML, to save and edit
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wigner show recine --set grid.nr=8 > mine.toml")]
pub(super) struct Args {
    /// A built-in name or a TOML file
    #[arg(default_value = "recine")]
    case: PathBuf,
}

pub(super) fn run(args: Args, common: &Common) -> Result<()> {
    let subject = common.subject(&args.case)?;
    say!("{}", subject.to_toml().trim_end());
    let remarks = match &subject {
        Subject::Wigner(case) => case.describe_scattering(),
        Subject::Standard { name, .. } => describe_standard(name),
    };
    if !remarks.is_empty() {
        say!("\n# {}", remarks.join("\n# "));
    }
    Ok(())
}

fn describe_standard(name: &str) -> Vec<String> {
    let Some(problem) = problems::find(name) else { return Vec::new() };
    let parts = problem
        .system
        .split()
        .map_or("none".to_owned(), |split| split.parts().iter().map(|part| part.name).collect::<Vec<_>>().join(", "));
    let known = if problem.reference.is_some() { "known" } else { "computed when it is needed" };
    vec![
        problem.summary.to_owned(),
        format!(
            "Unknowns: {}. Scale: {:?}. Additive parts: {parts}.",
            problem.system.unknowns(),
            problem.system.scale()
        ),
        format!("The solution at t = {:?} is {known}.", problem.t_end),
        "The equations are built in: give the name as CASE, and change [run] with --set, in their own time unit."
            .into(),
    ]
}

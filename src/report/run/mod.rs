//! The files and the summary of `wigner run`.

mod plots;
mod recorder;
mod tables;

use wigner_integrators::{Cause, Outcome, Status};

pub(crate) use self::recorder::{Recorder, file_names};
use super::table::{seconds, significant};
use crate::problem::Problem;
use crate::race::record::Timing;
use crate::text::{brief, rounded};

/// How a run ended, in one line. A run that broke down gets advice.
pub(crate) fn verdict(problem: &Problem, timing: &Timing, outcome: &Outcome) -> String {
    let unit = problem.definition().time_unit().map(|unit| format!(" {unit}")).unwrap_or_default();
    let run = format!("{} at {}", timing.method, timing.setting());
    let cause = match &outcome.status {
        Status::Ok if let Some(Cause::Terminal { trigger }) = outcome.cause => {
            return format!("{run} ended at event {}, at t = {}{unit}", trigger + 1, brief(rounded(outcome.t, 9)));
        }
        Status::Ok => return format!("{run} reached t = {}{unit}", brief(timing.t_end)),
        // No setting mends a slope that is not a number.
        Status::Failed(cause) if outcome.cause.is_some() => return format!("{run} failed: {cause}"),
        Status::Failed(cause) => format!("failed: {cause}"),
        _ => format!("diverged at t = {}{unit}", significant(outcome.t, 4)),
    };
    format!("{run} {cause}; try a smaller {} or another method", if timing.dt.is_some() { "--dt" } else { "--tol" })
}

/// The counts of a run that ended in `y`, and the problem's observables there.
pub(crate) fn summary(problem: &Problem, timing: &Timing, y: &[f64]) -> String {
    let rejected = timing.rejected.map(|count| format!(", and {count} rejected")).unwrap_or_default();
    let mut lines = vec![
        ("case", Some(timing.case.clone() + &super::from_start(&timing.initial))),
        ("size", Some(problem.describe_size())),
        ("time", Some(seconds(timing.wall_s))),
        ("steps", Some(format!("{}{rejected}", timing.steps))),
        ("right-hand sides", Some(timing.rhs_evals.to_string()).filter(|_| timing.rhs_evals > 0)),
        (
            "linear solver",
            timing.linear_solver.filter(|_| timing.factorisations > 0).map(|solver| {
                format!(
                    "{}, with {} Jacobians and {} factorisations",
                    solver.name(),
                    timing.jacobians,
                    timing.factorisations
                )
            }),
        ),
        ("note", timing.note.clone()),
        ("correct digits", timing.correct_digits.map(|digits| format!("{digits:.1}"))),
    ];
    lines.extend(problem.definition().observables(y).iter().filter_map(|observable| {
        let value = format!("{} {}", significant(observable.value, 6), observable.unit);
        Some((observable.label?, Some(value.trim_end().to_owned())))
    }));
    let residual = problem.definition().phase_space().and_then(|device| device.equilibrium_residual());
    lines.push(("residual of f0", residual.map(|size| significant(size, 2))));
    let line =
        |(name, value): (&str, Option<String>)| Some(format!("  {name:<18}{}", value?.replace(char::is_control, " ")));
    lines.into_iter().filter_map(line).collect::<Vec<_>>().join("\n")
}

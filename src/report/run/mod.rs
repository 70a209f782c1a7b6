//! The files and the summary of `wigner run`.

mod plots;
mod recorder;
mod tables;

use wigner_integrators::Status;

pub(crate) use self::recorder::Recorder;
use super::table::{seconds, significant};
use super::timings;
use crate::case::brief;
use crate::study::run::Trajectory;
use crate::study::{Timing, describe};
use crate::{Error, Result, ranks};

/// Writes the last files of a trajectory that ended in `y`, and gives a summary. `resumed` is whether it had a past.
///
/// A run that broke down is an error, after its tables and their plots are written.
pub(crate) fn finish(
    recorder: Recorder,
    job: &Trajectory,
    timing: &Timing,
    y: &[f64],
    resumed: bool,
) -> Result<String> {
    let folder = recorder.folder;
    ranks::on_lead(|| {
        let finished_before = resumed && timing.outcome.steps == 0 && folder.join("timings.csv").exists();
        if finished_before { Ok(()) } else { timings::write(folder, std::slice::from_ref(timing)) }
    })?;
    if timing.outcome.status == Status::Ok {
        recorder.write_final(y)?;
    }
    recorder.finish()?;

    let unit = if job.problem.device().is_some() { " fs" } else { "" };
    let run = format!("{} at {}", timing.method, describe(timing.control));
    let flag = if timing.dt().is_some() { "--dt" } else { "--tol" };
    let place = folder.display();
    let cause = match &timing.outcome.status {
        Status::Ok => {
            return Ok(format!("{run} reached t = {}{unit}\n{}", brief(timing.t_end), summary(job, timing, y)));
        }
        Status::Failed(cause) => format!("failed: {cause}"),
        _ => format!("diverged at t = {}{unit}", significant(timing.outcome.t, 4)),
    };
    Err(Error::Failed(format!("{run} {cause}; try a smaller {flag} or another method (its steps are in {place})")))
}

fn summary(job: &Trajectory, timing: &Timing, y: &[f64]) -> String {
    let outcome = &timing.outcome;
    let rejected = timing.tol().map(|_| format!(", and {} rejected", outcome.rejected)).unwrap_or_default();
    let device = job.problem.device();
    let lines = [
        ("case", Some(format!("{}, from {}", timing.case, timing.initial))),
        ("time", Some(seconds(timing.wall_s()))),
        ("steps", Some(format!("{}{rejected}", outcome.steps))),
        ("right-hand sides", Some(outcome.work.rhs_evals.to_string()).filter(|_| outcome.work.rhs_evals > 0)),
        ("correct digits", timing.correct_digits.map(|digits| format!("{digits:.1}"))),
        ("electrons", device.map(|system| significant(system.electrons(y), 6))),
        ("current", device.map(|system| format!("{} A/cm²", significant(system.mean_current_a_cm2(y), 6)))),
        ("residual of f0", device.and_then(|system| system.equilibrium_residual()).map(|size| significant(size, 2))),
    ];
    let line =
        |(name, value): (&str, Option<String>)| Some(format!("  {name:<18}{}", value?.replace(char::is_control, " ")));
    lines.into_iter().filter_map(line).collect::<Vec<_>>().join("\n")
}

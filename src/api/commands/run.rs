//! `run`.

use std::sync::Arc;
use std::time::Duration;

use wigner_integrators::{Control, LinearSolver, Method, Preconditioning, Status};

use super::solve;
use crate::api::integration::SavedMethod;
use crate::api::job::{Job, Workspace};
use crate::api::subject::Opened;
use crate::api::{Context, Integration, Output, Report, Subject};
use crate::diode::case::Case;
use crate::problem::limits::MAX_SAMPLES;
use crate::problem::{PendingStart, Problem, Purpose};
use crate::race::run::{Followed, Plan, Progress, Sampling, Trajectory};
use crate::report::run::Recorder;
use crate::report::table::significant;
use crate::report::{self, race_tables};
use crate::text::{brief, by_name, same_name};
use crate::{Error, Result, Timing, ranks};

const DEFAULT_SAMPLES: usize = 1000;

/// The options of [`run`].
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Run {
    /// The method, and its step or tolerance. The default tolerance is 10⁻⁶.
    pub integration: Integration,
    /// About how many rows `series.csv` gets; by default 1000.
    pub samples: Option<usize>,
    /// The time between checkpoints; by default a second, or more for a large state.
    pub checkpoint_every: Option<Duration>,
    /// Whether to go on from the checkpoint in the output folder. That needs a [`Named`](crate::api::Named) problem.
    pub resume: bool,
}

/// Integrates from the problem's first start, and writes its states, series, plots and checkpoints in a folder.
///
/// A run that breaks down has a [shortfall](Report::shortfall).
pub fn run<'a>(subject: impl Into<Subject<'a>>, options: &Run, context: &Context) -> Result<Report<Timing>> {
    let (subject, mut job, mut options) = (subject.into(), Job::begin(context, "run")?, options.clone());
    if context.output == Output::Memory {
        return Err(Error::Input("run writes its results as it goes, so it needs a folder; solve needs none".into()));
    }
    if let Some(samples) = options.samples.filter(|samples| !(1..=MAX_SAMPLES).contains(samples)) {
        return Err(Error::Input(format!("--samples {samples} must be from 1 to {MAX_SAMPLES}")));
    }
    subject.named().inspect(|named| named.warn(Case::warnings));
    job.reads(options.integration.method.as_ref().and_then(|method| method.file()));
    let (problem, method, saved) = if options.resume {
        let (problem, method, progress) = resume(subject, &mut options, &mut job)?;
        (Opened::Unbuilt(Box::new(problem)), method, Some(progress))
    } else {
        let problem = subject.open_silently(&mut job, Purpose::Single)?;
        let method = options.integration.method_or(problem.definition().default_method())?;
        (problem, method, None)
    };
    // Even steps are close enough for a series, and on a large system a thousand interpolations cost as much as the run.
    let samples = options.samples.unwrap_or(DEFAULT_SAMPLES);
    let is_even = !problem.known().even_steps || samples != DEFAULT_SAMPLES;
    solve::check(
        &problem,
        &options.integration,
        &*method,
        0,
        is_even && samples > 1 || !problem.snapshots().is_empty(),
    )?;
    options.integration.record(&mut job);
    job.option("samples", Some(samples as i64));
    job.writes(report::run::file_names(&problem));

    problem.run(job, &[&*method], |problem, workspace| {
        let mut trajectory = solve::trajectory(problem, &options.integration, &*method);
        let is_even = is_even && matches!(trajectory.settings.control, Control::Tolerance(_));
        trajectory.sampling = if is_even { Sampling::Even(samples) } else { Sampling::StepEnds(samples) };
        trajectory.checkpoint_every = options.checkpoint_every;
        let progress = saved.unwrap_or_else(|| Progress::start(trajectory.plan(), problem.t_start()));
        trajectory.settings.scale = progress.plan.scale.or(trajectory.settings.scale);
        record(&trajectory, progress, workspace)
    })
}

/// The problem with the checkpoint's state as its start. The options take the checkpoint's choices.
fn resume(subject: Subject, options: &mut Run, job: &mut Job) -> Result<(Problem, Arc<dyn Method>, Progress)> {
    let named =
        subject.named().ok_or_else(|| Error::Input("only a problem with a name or a file can be resumed".into()))?;
    let problem = named.without_starts()?;
    job.reads(named.files());
    let (progress, values): (Progress, _) = job.resume(&problem.description())?;
    let plan = &progress.plan;
    let saved = SavedMethod { name: plan.method.clone(), tableau: plan.tableau.clone() };
    let method = saved.resume(options.integration.method.as_ref())?;
    options.adopt(plan, named.start_words().next())?;
    job.option("initial", Some(vec![plan.initial.as_str()]));
    let name = format!("{}, resumed at t = {}", plan.initial, significant(progress.position.t, 6));
    Ok((
        problem.with_pending_starts(vec![PendingStart::Values {
            name,
            values,
            coefficients: job.saved_coefficients(),
        }]),
        method,
        progress,
    ))
}

impl Run {
    /// Takes the choices of the run that is being resumed, and refuses any that were changed.
    fn adopt(&mut self, plan: &Plan, start: Option<&str>) -> Result<()> {
        let Integration { tol, dt, preconditioning, linear_solver, .. } = &mut self.integration;
        let saved = by_name("preconditioner", &plan.preconditioner, Preconditioning::ALL, Preconditioning::name)?;
        let solver = plan.linear_solver.as_deref().and_then(LinearSolver::from_name).unwrap_or_default();
        let control = match (plan.tol, plan.dt) {
            (Some(tol), _) => format!("--tol {}", brief(tol)),
            (None, dt) => format!("--dt {}", dt.map(brief).unwrap_or_default()),
        };
        let changes = [
            (start.is_some_and(|given| !same_name(given, &plan.initial)), format!("--initial {}", plan.initial)),
            (tol.or(*dt).is_some() && (*tol, *dt) != (plan.tol, plan.dt), control),
            (preconditioning.is_some_and(|given| given != saved), format!("--preconditioner {}", plan.preconditioner)),
            (linear_solver.is_some_and(|given| given != solver), format!("--linear-solver {}", solver.name())),
        ];
        if let Some((_, flag)) = changes.into_iter().find(|(changed, _)| *changed) {
            return Err(Error::Input(format!("cannot resume: the checkpoint was made with {flag}")));
        }
        (*tol, *dt, *preconditioning, *linear_solver) = (plan.tol, plan.dt, Some(saved), Some(solver));
        self.samples = self.samples.or(Some(plan.samples));
        Ok(())
    }
}

fn record(trajectory: &Trajectory, progress: Progress, workspace: &Workspace) -> Result<Report<Timing>> {
    let (Some(out), Some(checkpoint)) = (workspace.out, workspace.checkpoint) else {
        unreachable!("a run without a folder has been refused")
    };
    let (problem, from) = (trajectory.problem, progress.position);
    let mut recorder = Recorder::new(out, trajectory, checkpoint, progress)?;
    let Followed { timing, outcome, last: y } = trajectory.follow(from, &mut recorder)?;
    let reached_end = outcome.status == Status::Ok;
    let mut files =
        if reached_end { recorder.write_final(outcome.t, &y)? } else { Default::default() }.and(recorder.finish()?);
    // A run that is resumed at its end keeps the row of the steps that it took.
    let has_row = ranks::any(ranks::is_lead() && out.path().join(race_tables::TIMINGS).exists());
    if !(from.attempts > 0 && timing.steps == 0 && has_row) {
        files = files.table(race_tables::TIMINGS, race_tables::of_rows(std::slice::from_ref(&timing)));
    }

    let verdict = report::run::verdict(problem, &timing, &outcome);
    let mut lines = problem.definition().phase_space().map_or(Vec::new(), |_| problem.definition().remarks());
    if reached_end {
        lines.extend([verdict.clone(), report::run::summary(problem, &timing, &y)]);
    }
    let shortfall = (!reached_end).then(|| format!("{verdict}{}", workspace.whereabouts("its steps are")));
    Ok(Report { shortfall, ..Report::new(timing, verdict, lines.join("\n"), files) })
}

//! `compare`.

use wigner_integrators::Preconditioning;

use crate::api::integration::check_matrix_free;
use crate::api::job::{Job, Workspace};
use crate::api::{Context, Report, Subject};
use crate::problem::{Problem, Purpose};
use crate::race::compare::{Field, Invocation, check_methods, most_work_vectors};
use crate::race::{Watch, reference_states};
use crate::report::{self, timings};
use crate::{Error, Measure, Race, Result, Results, notice};

/// Races the methods from each start, and ranks them by their time or their work to reach each accuracy.
pub fn compare<'a>(subject: impl Into<Subject<'a>>, race: &Race, context: &Context) -> Result<Report<Results>> {
    let (subject, mut job) = (subject.into(), Job::begin(context, "compare")?);
    let problem = subject.open(&mut job, Purpose::Race)?;
    let default_field = race.default_field(&problem);
    let field = Field::new(race, default_field.as_ref().unwrap_or(&race.methods).iter().map(Box::as_ref).collect())
        .on(&problem);
    check(&problem, &field)?;
    field.warnings().into_iter().for_each(notice::warn);
    record(&mut job, race);
    job.writes(["ranking.csv", "timings.csv", "work-precision-time.svg", "work-precision-rhs.svg", "report.html"]);

    let case = subject.named().and_then(|named| named.words()).filter(|_| context.suggests_command);
    let invocation = case.map(|case| Invocation { case, files: context.method_files.clone() });
    problem.run(job, &field.methods, |problem, workspace| {
        let results = Results { invocation, ..run(problem, &field, workspace)? };
        results.busy.map(report::compare::busy_warning).into_iter().for_each(notice::warn);
        let files = report::compare::files(&results, workspace.provenance)?;
        let (verdict, text) = (report::compare::verdict(&results), results.to_string());
        Ok(Report::new(results, verdict, text, files))
    })
}

/// Refuses a race that makes no sense or would not fit in memory.
pub(super) fn check(problem: &Problem, Field { race, methods, .. }: &Field) -> Result<()> {
    race.check(problem)?;
    check_methods(methods)?;
    if race.measure == Measure::Current && problem.definition().current().is_none() {
        return Err(Error::Input("--measure current needs a device; this problem takes final or trajectory".into()));
    }
    let states = reference_states(
        most_work_vectors(methods),
        problem.start_names().len(),
        race.measure,
        problem.known().even_steps,
    );
    if problem.known().matrix_free {
        check_matrix_free(race.linear_solver)?;
    }
    problem.check_memory(states, race.preconditioning == Preconditioning::System)
}

pub(super) fn record(job: &mut Job, race: &Race) {
    let several = Some(race.accuracies()).filter(|all| all.len() > 1);
    job.option("accuracy", Some(several.map_or(race.accuracy.into(), toml::Value::from)));
    job.option("by", Some(race.by.name()));
    job.option("measure", Some(race.measure.name()));
    job.option("tol", Some(race.tolerances.clone()).filter(|given| !given.is_empty()));
    job.option("dt", Some(race.steps.clone()).filter(|given| !given.is_empty()));
    job.option("repeat", race.repeats.map(|repeats| repeats as i64));
    job.option("preconditioner", Some(race.preconditioning.name()));
    job.option("linear_solver", Some(race.linear_solver.name()));
    job.option("time_limit", race.time_limit.map(|limit| limit.as_secs_f64()));
    job.option("whole_ladder", Some(race.whole_ladder));
    job.budget(race.budget);
}

/// Rows reach `timings.csv` as they finish, and stay there if the race is stopped.
fn run(problem: &Problem, field: &Field, workspace: &Workspace) -> Result<Results> {
    let mut results = Results::none(problem, field);
    let mut rows = workspace.out.map(timings::Growing::create).transpose()?;
    let raced = field
        .run(problem, &mut results, Watch::OBSERVER, &mut |run| rows.as_mut().map_or(Ok(()), |rows| rows.add(run)));
    let closed = rows.map_or(Ok(()), |rows| rows.close(&results.runs, raced.is_ok()));
    raced.and(closed).map(|()| results)
}

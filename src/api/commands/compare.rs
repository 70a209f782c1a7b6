//! `compare`.

use wigner_integrators::Preconditioning;

use crate::api::integration::check_matrix_free;
use crate::api::job::{Job, Workspace};
use crate::api::{Context, Report, Subject};
use crate::problem::{Problem, Purpose, STANDARD_START};
use crate::race::compare::{Field, check_methods, most_work_vectors};
use crate::race::record::Kind;
use crate::race::{Watch, reference_states};
use crate::report::{self, race_tables};
use crate::store::Files;
use crate::text::{brief, file_word, shell_word};
use crate::{Error, Measure, Race, Result, Results, Timing, notice};

/// Races the methods from each start, and ranks them by their time or their work to reach each accuracy.
pub fn compare<'a>(subject: impl Into<Subject<'a>>, race: &Race, context: &Context) -> Result<Report<Results>> {
    let (subject, mut job) = (subject.into(), Job::begin(context, "compare")?);
    let problem = subject.open(&mut job, Purpose::Race)?;
    let field = Field::new(race, race.methods.iter().map(Box::as_ref).collect()).on(&problem);
    check(&problem, &field)?;
    field.warnings().into_iter().for_each(notice::warn);
    job.add_options(race.options(&problem));
    job.writes(["ranking.csv", "timings.csv"].into_iter().chain(report::compare::FILES));

    let case = subject.named().and_then(|named| named.words()).filter(|_| context.suggests_command);
    problem.run(job, &field.methods, |problem, workspace| {
        let mut results = run(problem, &field, workspace)?;
        for standing in results.heats.iter_mut().flat_map(|heat| &mut heat.standings) {
            standing.command =
                case.as_ref().zip(standing.hit()).map(|(case, run)| command(problem, case, run, context));
        }
        let races = std::slice::from_ref(&results);
        report::compare::warn_if_busy(races);
        let tables = Files::default()
            .table(race_tables::TIMINGS, race_tables::of_rows(&results.runs))
            .table(Kind::Race.file(), race_tables::ranking(Kind::Race, races));
        let drawing = report::compare::draw(&results, workspace.provenance, false);
        Ok(Report::drawn(results, tables.and(drawing.files()), drawing))
    })
}

/// Refuses a race that makes no sense or would not fit in memory.
pub(super) fn check(problem: &Problem, Field { race, methods, .. }: &Field) -> Result<()> {
    race.check(problem)?;
    check_methods(methods)?;
    if race.measure == Measure::Current && problem.definition().current().is_none() {
        return Err(Error::Input("--measure current needs a device; this problem takes final or trajectory".into()));
    }
    let states = reference_states(problem, most_work_vectors(methods), race.measure.on(problem));
    if problem.known().matrix_free {
        check_matrix_free(race.linear_solver)?;
    }
    problem.check_memory(states, race.preconditioning == Preconditioning::System)
}

/// Rows reach `timings.csv` as they finish, and stay there if the race is stopped.
fn run(problem: &Problem, field: &Field, workspace: &Workspace) -> Result<Results> {
    let mut results = Results::empty(problem, field.race);
    let mut rows = workspace.out.map(race_tables::GrowingTimings::create).transpose()?;
    let raced = field
        .run(problem, &mut results, Watch::OBSERVER, &mut |run| rows.as_mut().map_or(Ok(()), |rows| rows.add(run)));
    let closed = rows.map_or(Ok(()), |rows| rows.close(&results.runs, raced.is_ok()));
    raced.and(closed).map(|()| results)
}

/// `wigner run` with the very steps of this run. `case` is CASE, and the words of `--set`.
fn command(problem: &Problem, case: &[String], run: &Timing, context: &Context) -> String {
    let file = context.method_files.iter().find(|file| file.0 == run.method);
    let flags = [
        ("--method", Some(file.map_or(run.method.clone(), |file| file_word(&file.1)))),
        ("--initial", Some(file_word(&run.initial)).filter(|name| name != STANDARD_START)),
        ("--dt", run.dt.map(brief)),
        ("--tol", run.tol.map(|tol| format!("{tol:e}"))),
        (
            "--linear-solver",
            run.linear_solver.filter(|_| !problem.known().matrix_free).map(|solver| solver.name().into()),
        ),
        ("--preconditioner", run.preconditioner.map(|choice| choice.name().into())),
        ("--scale", run.scale.map(brief)),
    ];
    let flags = flags.into_iter().filter_map(|(flag, value)| Some([flag.to_owned(), value?])).flatten();
    let words = [file_word(&case[0])].into_iter().chain(case[1..].iter().cloned()).chain(flags);
    let launcher = if run.ranks > 1 { format!("mpirun -n {} ", run.ranks) } else { String::new() };
    format!("{launcher}wigner run {}", words.map(|word| shell_word(&word)).collect::<Vec<_>>().join(" "))
}

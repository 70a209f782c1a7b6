//! `scale`.

use serde::{Deserialize, Serialize};
use wigner_integrators::{Method, registry};

use super::compare;
use super::sizes::Sizes;
use crate::api::integration::SavedMethod;
use crate::api::job::{Job, Workspace};
use crate::api::subject::Opened;
use crate::api::{Context, Report, Scaling, Subject};
use crate::problem::{Problem, Purpose};
use crate::race::Watch;
use crate::race::compare::Field;
use crate::race::scale::{Series, Size};
use crate::report::{self, timings};
use crate::store::{Checkpoint, first_other_option};
use crate::{Error, Race, Result, notice, observer};

/// The options of [`scale`].
#[derive(Default)]
#[non_exhaustive]
pub struct Scale {
    /// The rules at each size, with one accuracy, no time limit and no whole ladder. If its methods are empty or left as
    /// they are, a diode has `rock4`, `bdf`, `buot-jensen` and `imex3`, and any other problem its default field.
    pub race: Race,
    /// Whether to go on from the checkpoint in the output folder. The same scaling in the same folder goes on anyway.
    pub resume: bool,
}

/// The checkpoint of a scaling.
#[derive(Serialize, Deserialize)]
struct Progress {
    plan: Plan,
    /// The sizes that have been raced.
    done: usize,
    series: Series,
    /// The rows of `timings.csv`, as text.
    runs: Vec<Vec<String>>,
}

#[derive(Serialize, Deserialize)]
struct Plan {
    /// The value and the problem of each size.
    sizes: Vec<[String; 2]>,
    methods: Vec<SavedMethod>,
    /// The starts and the rules, as `run.toml` has them.
    options: toml::Table,
}

impl Plan {
    /// What it has other than this one, in words. The order within a list does not count.
    fn difference(&self, other: &Self) -> Option<String> {
        match first_other_option(&self.options, &other.options) {
            _ if self.sizes != other.sizes => Some("other sizes".into()),
            _ if !SavedMethod::are_same(&self.methods, &other.methods) => Some("other methods".into()),
            flag => flag.map(|flag| format!("another {flag}")),
        }
    }
}

/// A size whose input has been checked.
struct Checked<'a> {
    value: &'a str,
    subject: Subject<'a>,
    problem: Opened<'a>,
    methods: Vec<&'a dyn Method>,
}

/// Races the methods at each size, the smallest first, and fits how their costs grow. A checkpoint follows each size.
///
/// ```
/// use wigner_testbed::api::{self, Context, Scale, Sizes};
/// use wigner_testbed::integrators::registry;
///
/// let mut options = Scale::default();
/// options.race.methods = registry::select(&["rk4", "rock4"])?;
/// let sizes = Sizes::vary("brusselator", &[], &["problem.n=8,12"])?;
/// let scaling = api::scale(&sizes, &options, &Context::default())?.results;
/// assert_eq!((scaling.rows.len(), scaling.exponents.len()), (4, 2));
/// # Ok::<(), wigner_testbed::Error>(())
/// ```
pub fn scale(sizes: &Sizes, options: &Scale, context: &Context) -> Result<Report<Scaling>> {
    let (mut job, race) = (Job::begin(context, "scale")?, &options.race);
    if race.accuracies().len() > 1 || race.whole_ladder || race.time_limit.is_some() {
        return Err(Error::Input("a scaling takes one accuracy, and neither a whole ladder nor a time limit".into()));
    }
    let sizes = sizes.with_usual_starts()?;
    let mut opened = Vec::new();
    for (index, size) in sizes.iter().enumerate() {
        let subject = size.subject();
        subject.spread_over_ranks()?;
        let open = if index == 0 { Subject::open } else { Subject::open_silently };
        opened.push((size, open(subject, &mut job, Purpose::Race).map_err(|error| sizes.place(&size.value, &error))?));
    }
    opened.sort_by_key(|(_, problem)| problem.shape().iter().map(|&length| length as f64).product::<f64>() as u64);
    let (name, text) = (opened[0].1.name().to_owned(), opened[0].1.description());
    let usual = usual_field(&opened[0].1, race);
    let field = usual.as_ref().unwrap_or(&race.methods);

    let mut checked = Vec::new();
    for (size, problem) in opened {
        let methods: Vec<_> = size.methods.unwrap_or(field).iter().map(Box::as_ref).collect();
        size.subject().spread_over_ranks()?;
        compare::check(&problem, &Field::new(race, methods.clone()))
            .map_err(|error| sizes.place(&size.value, &error))?;
        checked.push(Checked { value: &size.value, subject: size.subject(), problem, methods });
    }
    let methods = checked[0].methods.clone();
    Field::new(race, methods.clone()).warnings().into_iter().for_each(notice::warn);
    compare::record(&mut job, race);
    job.option("vary", Some(sizes.key()));
    job.option("values", Some(checked.iter().map(|size| size.value).collect::<Vec<_>>()));
    let plan = Plan {
        sizes: checked.iter().map(|size| [size.value.into(), size.problem.description()]).collect(),
        methods: methods.iter().map(|&method| SavedMethod::of(method)).collect(),
        options: job.options().clone(),
    };
    let mut progress = starting_point(plan, options.resume, &mut job, &text)?;
    job.writes(["scale.csv", "exponents.csv", "timings.csv", "scale.svg", "report.html"]);
    job.writes(Checkpoint::FILES);

    job.run([&name, &text], &methods, |workspace| {
        save(&progress, workspace)?;
        // The sizes so far are worth their report, even if a larger one has no reference.
        let shortfall = match race_the_rest(checked, &sizes, race, &mut progress, workspace) {
            Err(Error::Failed(cause) | Error::NoReference(cause)) if progress.done > 0 => Some(cause),
            other => other.map(|()| None)?,
        };
        let scaling = Scaling::of(progress.series.rows);
        let busiest = scaling.rows.iter().filter_map(|row| row.busy).reduce(f64::max);
        busiest.map(report::compare::busy_warning).into_iter().for_each(notice::warn);
        let files = report::scale::files(&scaling, workspace.provenance).and(timings::files_of_sizes(&progress.runs));
        let (verdict, text) = (report::scale::verdict(&scaling), scaling.to_string());
        Ok(Report { shortfall, ..Report::new(scaling, verdict, text, files) })
    })
}

/// The methods of a race that names none.
fn usual_field(problem: &Problem, race: &Race) -> Option<Vec<Box<dyn Method>>> {
    let names = problem.definition().scaling_field();
    let names_none = race.methods.is_empty() || race.default_field(problem).is_some();
    names_none.then(|| names.into_iter().filter_map(registry::find).collect())
}

fn starting_point(plan: Plan, resume: bool, job: &mut Job, problem: &str) -> Result<Progress> {
    if !resume {
        let unfinished = job
            .go_on(problem, |saved: &Progress| saved.plan.difference(&plan).is_none() && saved.done < plan.sizes.len());
        return Ok(
            unfinished.map_or(Progress { plan, done: 0, series: Series::default(), runs: Vec::new() }, |saved| saved.0)
        );
    }
    let (progress, _): (Progress, _) = job.resume(problem)?;
    let Some(other) = progress.plan.difference(&plan) else { return Ok(progress) };
    Err(Error::Input(format!(
        "cannot resume: the checkpoint has {other}; repeat the command that its run.toml records"
    )))
}

/// Each system is built for its race, and freed before the next.
fn race_the_rest(
    checked: Vec<Checked>,
    sizes: &Sizes,
    race: &Race,
    progress: &mut Progress,
    workspace: &Workspace,
) -> Result<()> {
    let unknowns: Vec<f64> = checked.iter().map(|size| size.problem.shape().iter().product::<usize>() as f64).collect();
    for (index, Checked { value, subject, mut problem, methods }) in checked.into_iter().enumerate().skip(progress.done)
    {
        let activity = |text: &str| observer::activity(&format!("{} = {value}, {text}", sizes.key()));
        let before: f64 = unknowns[..index].iter().sum();
        let share = |share: f64| observer::progress((before + share * unknowns[index]) / unknowns.iter().sum::<f64>());
        subject.spread_over_ranks()?;
        let mut raced = problem.built().and_then(|problem| {
            let size = Size { key: sizes.key(), value, problem };
            progress.series.extend(&size, race, &methods, Watch { activity: &activity, progress: &share })
        });
        problem.report_callback_error(raced.as_mut().err().and_then(Error::cause_mut));
        let runs = raced.map_err(|error| sizes.place(value, &error))?;
        progress.runs.extend(runs.iter().map(|run| timings::row_of_size(value, run)));
        progress.done += 1;
        save(progress, workspace)?;
    }
    Ok(())
}

fn save(progress: &Progress, workspace: &Workspace) -> Result<()> {
    let (Some(out), Some(checkpoint)) = (workspace.out, workspace.checkpoint) else { return Ok(()) };
    checkpoint.save(progress, &[])?;
    report::scale::write_csv(out, &progress.series.rows, progress.done == progress.plan.sizes.len())
}

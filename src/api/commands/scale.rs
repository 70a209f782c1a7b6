//! `scale`.

use serde::{Deserialize, Serialize};
use wigner_integrators::{Method, registry};

use super::compare;
use super::sizes::Sizes;
use crate::api::integration::SavedMethod;
use crate::api::job::{Job, Workspace};
use crate::api::subject::Opened;
use crate::api::{Context, Report, Scaling, Subject};
use crate::problem::Purpose;
use crate::race::Watch;
use crate::race::compare::Field;
use crate::race::record::{Kind, Placing, races_of};
use crate::race::scale::Size;
use crate::report::{self, race_tables};
use crate::store::{Checkpoint, Sheet, Value, first_other_option};
use crate::{By, Error, Race, Result, Results, notice, observer};

/// The options of [`scale`].
#[non_exhaustive]
pub struct Scale {
    /// The rules at each size, with one accuracy, no time limit and no whole ladder. With no
    /// methods, as by default, a diode has `rock4`, `bdf`, `buot-jensen` and `imex3`, and any other problem its default field.
    pub race: Race,
    /// Whether to go on from the checkpoint in the output folder. The same scaling in the same folder goes on anyway.
    pub resume: bool,
}

impl Default for Scale {
    fn default() -> Self {
        Self { race: Race::of(Vec::new()), resume: false }
    }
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

#[derive(Default, Serialize, Deserialize)]
struct Series {
    /// Those of `scale.csv`.
    rows: Vec<toml::Table>,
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
/// assert_eq!((scaling.races.len(), scaling.exponents.len()), (2, 2));
/// # Ok::<(), wigner_testbed::Error>(())
/// ```
pub fn scale(sizes: &Sizes, options: &Scale, context: &Context) -> Result<Report<Scaling>> {
    let (mut job, race) = (Job::begin(context, "scale")?, &options.race);
    if race.ranked_at().len() > 1 || race.whole_ladder || race.time_limit.is_some() {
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
    let usual: Vec<_> = opened[0].1.definition().scaling_field().into_iter().filter_map(registry::find).collect();
    let field = if race.methods.is_empty() { &usual } else { &race.methods };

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
    job.add_options(race.options(&checked[0].problem));
    job.option("vary", Some(sizes.key()));
    job.option("values", Some(checked.iter().map(|size| size.value).collect::<Vec<_>>()));
    let plan = Plan {
        sizes: checked.iter().map(|size| [size.value.into(), size.problem.description()]).collect(),
        methods: methods.iter().map(|&method| SavedMethod::of(method)).collect(),
        options: job.options().clone(),
    };
    let mut progress = starting_point(plan, options.resume, &mut job, &text)?;
    let mut races = progress.races(race.by)?;
    job.writes(["scale.csv", "exponents.csv", "timings.csv", "scale.svg", "report.html"]);
    job.writes(Checkpoint::FILES);

    job.run([&name, &text], &methods, |workspace| {
        progress.save(&races, workspace)?;
        // The sizes so far are worth their report, even if a larger one has no reference.
        let shortfall = match race_the_rest(checked, &sizes, race, &mut progress, &mut races, workspace) {
            Err(Error::Failed(cause) | Error::NoReference(cause)) if !races.is_empty() => Some(cause),
            other => other.map(|()| None)?,
        };
        report::compare::warn_if_busy(&races);
        let scaling = Scaling::of(races);
        let drawing = report::scale::draw(&scaling, workspace.provenance);
        let files = report::scale::tables(&scaling).and(drawing.files());
        Ok(Report { shortfall, ..Report::drawn(scaling, files, drawing) })
    })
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
    races: &mut Vec<Results>,
    workspace: &Workspace,
) -> Result<()> {
    let unknowns: Vec<f64> = checked.iter().map(|size| size.problem.shape().iter().product::<usize>() as f64).collect();
    for (index, Checked { value, subject, mut problem, methods }) in checked.into_iter().enumerate().skip(races.len()) {
        let activity = |text: &str| observer::activity(&format!("{} = {value}, {text}", sizes.key()));
        let before: f64 = unknowns[..index].iter().sum();
        let share = |share: f64| observer::progress((before + share * unknowns[index]) / unknowns.iter().sum::<f64>());
        subject.spread_over_ranks()?;
        let mut raced = problem.built().and_then(|problem| {
            let size = Size { key: sizes.key(), value, problem };
            size.race(races, race, &methods, Watch { activity: &activity, progress: &share })
        });
        problem.report_callback_error(raced.as_mut().err().and_then(Error::cause_mut));
        races.push(raced.map_err(|error| sizes.place(value, &error))?);
        progress.save(races, workspace)?;
    }
    Ok(())
}

impl Progress {
    fn races(&self, by: By) -> Result<Vec<Results>> {
        let runs = Sheet::of_texts(race_tables::timings_of_sizes(&[]).columns, self.runs.clone());
        let races = races_of(&Sheet::of_tables(&self.series.rows), &runs)?;
        Ok(races.into_iter().map(|race| Results { by, ..race }).collect())
    }

    fn save(&mut self, races: &[Results], workspace: &Workspace) -> Result<()> {
        let (Some(out), Some(checkpoint)) = (workspace.out, workspace.checkpoint) else { return Ok(()) };
        let runs = race_tables::timings_of_sizes(races).rows;
        (self.done, self.runs) = (races.len(), runs.iter().map(|row| row.iter().map(Value::text).collect()).collect());
        self.series.rows = races.iter().flat_map(Results::placings).map(Placing::row).collect();
        checkpoint.save(self, &[])?;
        race_tables::write_ranking(out, Kind::Scale, races, self.done == self.plan.sizes.len())
    }
}

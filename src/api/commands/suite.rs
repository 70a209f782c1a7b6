//! `suite`.

use serde::{Deserialize, Serialize};
use wigner_integrators::{Method, registry};

use super::compare;
use super::regimes::{REGIMES, Regime};
use crate::api::integration::SavedMethod;
use crate::api::job::{Job, Workspace};
use crate::api::{Context, Named, Report, SuiteRow};
use crate::problem::Purpose;
use crate::race::Watch;
use crate::race::compare::Field;
use crate::race::suite::Event;
use crate::store::Checkpoint;
use crate::{Error, Race, Result, notice, observer, report};

/// The options of [`suite`].
#[derive(Default)]
#[non_exhaustive]
pub struct Suite {
    /// The competitors. With none, every method races, or in a quick suite the diode's default field
    /// with `radau5`, `rodas5p` and `etdrk4`.
    pub methods: Option<Vec<Box<dyn Method>>>,
    /// Whether to use smaller grids and shorter runs.
    pub quick: bool,
    /// Changes to every diode, of the form `table.key=value`.
    pub overrides: Vec<String>,
    /// Whether to go on from the checkpoint in the output folder. The same suite in the same folder goes on anyway.
    pub resume: bool,
}

/// The checkpoint of a suite.
#[derive(Serialize, Deserialize)]
struct Progress {
    plan: Plan,
    complete: bool,
    rows: Vec<SuiteRow>,
}

#[derive(Serialize, Deserialize)]
struct Plan {
    quick: bool,
    overrides: Vec<String>,
    methods: Vec<SavedMethod>,
}

/// Races the methods in every regime and at two accuracies, with a checkpoint after each race.
pub fn suite(options: &Suite, context: &Context) -> Result<Report<Vec<SuiteRow>>> {
    let mut job = Job::begin(context, "suite")?;
    let mut progress = starting_point(options, &mut job)?;
    let plan = &progress.plan;
    let saved =
        plan.methods.iter().filter(|_| options.methods.is_none()).map(SavedMethod::load).collect::<Result<_>>()?;
    let methods: Vec<&dyn Method> = options.methods.as_ref().unwrap_or(&saved).iter().map(Box::as_ref).collect();
    let rules = Race::of(Vec::new());
    let checked = |regime: &'static Regime| {
        let named = regime.named(plan.quick, &plan.overrides)?;
        compare::check(&named.problem(Purpose::Race)?, &Field::new(&rules, methods.clone())).map(|()| (regime, named))
    };
    let regimes = REGIMES
        .iter()
        .filter(|regime| regime.smaller.is_some() || !plan.quick)
        .map(checked)
        .collect::<Result<Vec<_>>>()?;
    job.option("quick", Some(plan.quick));
    job.option("set", Some(plan.overrides.clone()));
    job.writes(["suite.csv", "performance-profile.svg", "report.html"].into_iter().chain(Checkpoint::FILES));

    job.run(["suite", ""], &methods, |workspace| {
        save(&progress, workspace)?;
        race_the_rest(&regimes, &methods, &mut progress, workspace)?;
        let rows = &progress.rows;
        let busiest = rows.iter().filter_map(|row| row.busy).reduce(f64::max);
        busiest.map(report::compare::busy_warning).into_iter().for_each(notice::warn);
        let families: Vec<_> = methods.iter().map(|method| (method.info().name, method.info().family())).collect();
        let files = report::suite::files(rows, &families, workspace.provenance);
        let (verdict, text) = (report::suite::verdict(rows), report::suite::summary(rows));
        progress.complete = true;
        save(&progress, workspace).map(|()| Report::new(progress.rows, verdict, text, files))
    })
}

fn quick_field() -> Vec<Box<dyn Method>> {
    registry::usual()
        .into_iter()
        .chain(["radau5", "rodas5p", "etdrk4"].into_iter().filter_map(registry::find))
        .collect()
}

fn starting_point(options: &Suite, job: &mut Job) -> Result<Progress> {
    let usual = if options.quick { quick_field() } else { registry::all() };
    let methods = options.methods.as_ref().unwrap_or(&usual).iter().map(|method| SavedMethod::of(&**method)).collect();
    let asked = Plan { quick: options.quick, overrides: options.overrides.clone(), methods };
    let has_methods = |saved: &Plan| SavedMethod::are_same(&saved.methods, &asked.methods);
    // Overrides may be spelled and ordered in many ways, so it is the problems that are compared.
    let has_overrides = |saved: &Plan| {
        let problem = |regime: &Regime, overrides| regime.named(saved.quick, overrides).ok()?.case().ok().cloned();
        REGIMES.iter().all(|regime| problem(regime, &saved.overrides) == problem(regime, &asked.overrides))
    };
    if !options.resume {
        let is_this_one = |Progress { plan, complete, .. }: &Progress| {
            !complete && plan.quick == asked.quick && has_methods(plan) && has_overrides(plan)
        };
        let unfinished = job.go_on("", is_this_one);
        return Ok(
            unfinished.map_or(Progress { plan: asked, complete: false, rows: Vec::new() }, |(progress, _)| progress)
        );
    }
    let (progress, _): (Progress, _) = job.resume("")?;
    let changed = options.methods.is_some() && !has_methods(&progress.plan)
        || asked.quick && !progress.plan.quick
        || !asked.overrides.is_empty() && !has_overrides(&progress.plan);
    if changed {
        return Err(Error::Input(
            "cannot resume: the checkpoint has another --method, --quick or --set; leave them out".into(),
        ));
    }
    Ok(progress)
}

/// Runs the races that have no rows yet. A suite that was complete stays as it is, even if regimes have been added since.
fn race_the_rest(
    regimes: &[(&Regime, Named)],
    methods: &[&dyn Method],
    progress: &mut Progress,
    workspace: &Workspace,
) -> Result<()> {
    let races: Vec<_> = regimes
        .iter()
        .flat_map(|(regime, named)| regime.accuracies.map(|accuracy| (regime, named, accuracy)))
        .collect();
    for (index, &(regime, named, accuracy)) in races.iter().enumerate() {
        let is_done =
            |row: &SuiteRow| (&*row.regime, &*row.problem, row.accuracy) == (regime.name, regime.problem, accuracy);
        if progress.complete || progress.rows.iter().any(is_done) {
            continue;
        }
        let activity =
            |text: &str| observer::activity(&format!("{}, {} to {accuracy:e}, {text}", regime.name, regime.problem));
        let share = |share: f64| observer::progress((index as f64 + share) / races.len() as f64);
        let mut problem = named.problem(Purpose::Race)?;
        problem.build()?;
        let event = Event {
            regime: regime.name,
            problem: &problem,
            accuracy,
            contest_s: progress.plan.quick.then(|| regime.quick_contest_s()),
        };
        progress.rows.extend(event.run(methods, Watch { activity: &activity, progress: &share })?);
        save(progress, workspace)?;
    }
    Ok(())
}

fn save(progress: &Progress, workspace: &Workspace) -> Result<()> {
    let (Some(out), Some(checkpoint)) = (workspace.out, workspace.checkpoint) else { return Ok(()) };
    checkpoint.save(progress, &[])?;
    report::suite::write_csv(out, &progress.rows, progress.complete)
}

//! `suite`.

use serde::{Deserialize, Serialize};
use wigner_integrators::{Method, registry};

use super::compare;
use super::regimes::{REGIMES, Regime};
use crate::api::integration::SavedMethod;
use crate::api::job::{Job, Workspace};
use crate::api::{Context, Named, Report};
use crate::problem::Purpose;
use crate::race::compare::Field;
use crate::race::record::{Kind, Placing, races_of};
use crate::race::{Watch, suite};
use crate::report::race_tables;
use crate::store::{Checkpoint, Files, Sheet};
use crate::{Error, Race, Result, Results, observer, report};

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
    /// Those of `suite.csv`.
    rows: Vec<toml::Table>,
}

#[derive(Serialize, Deserialize)]
struct Plan {
    quick: bool,
    overrides: Vec<String>,
    methods: Vec<SavedMethod>,
}

/// Races the methods in every regime and at two accuracies, with a checkpoint after each race.
pub fn suite(options: &Suite, context: &Context) -> Result<Report<Vec<Results>>> {
    let mut job = Job::begin(context, "suite")?;
    let mut progress = starting_point(options, &mut job)?;
    let mut races = races_of(&Sheet::of_tables(&progress.rows), &Sheet::default())?;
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
        progress.save(&races, workspace)?;
        race_the_rest(&regimes, &methods, &mut progress, &mut races, workspace)?;
        progress.complete = true;
        progress.save(&races, workspace)?;
        report::compare::warn_if_busy(&races);
        let table = Files::default().table(Kind::Suite.file(), race_tables::ranking(Kind::Suite, &races));
        let drawing = report::suite::draw(&races, workspace.provenance);
        Ok(Report::drawn(races, table.and(drawing.files()), drawing))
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
    races: &mut Vec<Results>,
    workspace: &Workspace,
) -> Result<()> {
    let all: Vec<_> = regimes
        .iter()
        .flat_map(|(regime, named)| regime.accuracies.map(|accuracy| (regime, named, accuracy)))
        .collect();
    for (index, &(regime, named, accuracy)) in all.iter().enumerate() {
        let is_done = |race: &Results| regime.is_of(race) && race.accuracies() == [accuracy];
        if progress.complete || races.iter().any(is_done) {
            continue;
        }
        let activity =
            |text: &str| observer::activity(&format!("{}, {} to {accuracy:e}, {text}", regime.name, regime.problem));
        let share = |share: f64| observer::progress((index as f64 + share) / all.len() as f64);
        let mut problem = named.problem(Purpose::Race)?;
        problem.build()?;
        let watch = Watch { activity: &activity, progress: &share };
        races.push(suite::race(regime.name, &problem, accuracy, methods, watch)?);
        progress.save(races, workspace)?;
    }
    Ok(())
}

impl Progress {
    fn save(&mut self, races: &[Results], workspace: &Workspace) -> Result<()> {
        let (Some(out), Some(checkpoint)) = (workspace.out, workspace.checkpoint) else { return Ok(()) };
        self.rows = races.iter().flat_map(Results::placings).map(Placing::row).collect();
        checkpoint.save(self, &[])?;
        race_tables::write_ranking(out, Kind::Suite, races, self.complete)
    }
}

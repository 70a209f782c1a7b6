//! `sweep`.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use wigner_integrators::{Method, Preconditioning};

use super::steady::save_state;
use crate::api::grid::announce;
use crate::api::integration::SavedMethod;
use crate::api::job::{Job, Workspace};
use crate::api::{Context, GridChoice, GridOptions, Integration, Named, Report};
use crate::diode::case::{Case, REMEDY};
use crate::diode::study::converge::{Goal, Stretch, stretches};
use crate::diode::study::hold::Integrator;
use crate::diode::study::steady::ROUND_FS;
use crate::diode::study::sweep::{Direction, Point, SweepPlan, Sweeper, retraced};
use crate::report::converge::CASE_FILE;
use crate::report::iv;
use crate::store::Checkpoint;
use crate::text::brief;
use crate::{Error, Result, notice, observer, ranks, report, wigner_system};

/// A checkpoint is skipped while writing them would take over this share of the time.
const CHECKPOINT_SHARE: f64 = 0.2;
/// Where the points go that an earlier model computed.
const OUTDATED_POINTS: &str = "iv-earlier-model.csv";

/// The biases of a sweep, which starts at the diode's own, and what is done at each.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Biases {
    /// The last bias, in volts.
    pub to_v: f64,
    /// The distance between biases.
    pub step_v: f64,
    /// Whether to sweep back as well.
    pub reverse: bool,
    /// The time to integrate at each bias. With none, each steady state is solved for.
    pub hold_fs: Option<f64>,
    /// A long step at which each held point is tried first, and kept if its current comes to rest.
    pub draft_fs: Option<f64>,
}

impl Biases {
    /// The steady states up to this bias, in steps of this size.
    pub fn new(to_v: f64, step_v: f64) -> Self {
        Self { to_v, step_v, reverse: false, hold_fs: None, draft_fs: None }
    }
}

/// The options of [`sweep`].
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Sweep {
    /// Only a sweep that is resumed may leave them out.
    pub biases: Option<Biases>,
    /// Whose grid to solve on. A sweep that is resumed keeps its own.
    pub grid: GridOptions,
    /// How to step in time; by default with `ark4` at a tolerance of 10⁻⁵.
    pub integration: Integration,
    /// The `iv.csv` of another sweep, to draw behind this one.
    pub overlay: Option<PathBuf>,
    /// Whether to go on from the checkpoint in the output folder. The same sweep in the same folder goes on anyway.
    pub resume: bool,
}

impl Sweep {
    /// The default options for these biases.
    pub fn over(biases: Biases) -> Self {
        Self { biases: Some(biases), ..Self::default() }
    }
}

/// A current-voltage curve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Curve {
    /// In the order in which they were computed.
    pub points: Vec<Point>,
    /// The state of the last point, in the order (nr, nz, nkr, nkz) of the grid of [`case`](Self::case).
    pub state: Vec<f64>,
    /// The diode as that point was solved: with the grid and the contacts that were chosen, or else as it was given.
    pub case: Case,
}

/// What a checkpoint holds beside the state of the last point. A new field needs a default.
#[derive(Serialize, Deserialize)]
struct Progress {
    plan: SweepPlan,
    flags: Flags,
    /// The method unless the flags name one.
    #[serde(default = "unrecorded_default")]
    default_method: String,
    /// That of converged grids, and those grids once they have been found. None and none for the case's grid.
    #[serde(default)]
    accuracy: Option<f64>,
    #[serde(default)]
    stretches: Vec<Stretch>,
    points: Vec<Point>,
}

/// The method to resume with when a checkpoint names none.
fn unrecorded_default() -> String {
    "imex3".into()
}

/// An [`Integration`] as a checkpoint holds it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Flags {
    method: Option<String>,
    /// The contents of a method that came from a file.
    tableau: Option<String>,
    tol: Option<f64>,
    dt: Option<f64>,
    preconditioner: Option<String>,
}

impl Flags {
    fn new(method: Option<SavedMethod>, Integration { tol, dt, preconditioning, .. }: &Integration) -> Self {
        let (method, tableau) = method.map_or((None, None), |saved| (Some(saved.name), saved.tableau));
        Self { method, tableau, tol: *tol, dt: *dt, preconditioner: preconditioning.map(|choice| choice.name().into()) }
    }

    fn integration(&self) -> Integration {
        let preconditioning = self.preconditioner.as_deref().and_then(Preconditioning::from_name);
        Integration { tol: self.tol, dt: self.dt, preconditioning, ..Integration::default() }
    }
}

/// Traces a current-voltage curve from the diode's own bias, each point starting from the last.
///
/// A sweep in which no point succeeds has a [shortfall](Report::shortfall).
pub fn sweep(diode: &Named, options: &Sweep, context: &Context) -> Result<Report<Curve>> {
    let (mut job, case) = (Job::begin(context, "sweep")?, diode.case()?);
    let overlay = options.overlay.as_deref().map(iv::Overlay::read).transpose()?;
    job.reads(diode.files().chain(options.overlay.clone()));
    job.reads(options.integration.method.as_ref().and_then(|method| method.file()));
    let (mut progress, method, saved_state) = starting_point(diode, options, &mut job)?;
    let goal = progress
        .accuracy
        .map(|accuracy| Goal { accuracy, budget: options.grid.budget.unwrap_or(Goal::default().budget) });
    announce(goal, diode, &mut job);
    let coefficients = job.saved_coefficients();
    let (plan, integration) = (progress.plan, progress.flags.integration());
    let (biases, duration_fs) = (plan.biases()?, plan.hold_fs.unwrap_or(ROUND_FS));
    let integrator = integration.integrator(method.clone(), duration_fs)?;
    if goal.is_none() {
        plan.check_memory(&case.grid, &integrator)?;
    }
    for (key, value) in
        [("to", Some(plan.to_v)), ("step", Some(plan.step_v)), ("hold", plan.hold_fs), ("draft", plan.draft_fs)]
    {
        job.option(key, value);
    }
    job.option("reverse", Some(plan.reverse));
    job.option("overlay", options.overlay.as_ref().map(|path| path.display().to_string()));
    integration.record(&mut job);
    job.writes(["iv.csv", "iv.svg", "final.npy"].into_iter().chain(report::state::FILES).chain(Checkpoint::FILES));
    job.writes(saved_state.as_ref().map(|_| OUTDATED_POINTS));
    job.writes(goal.map(|_| CASE_FILE));

    job.run([&case.name, &case.to_toml()], &[&*method], |workspace| {
        set_aside_outdated_points(case, &mut progress.points, workspace)?;
        if let Some(goal) = goal.filter(|_| progress.stretches.is_empty()) {
            let volts: Vec<f64> = biases.iter().map(|&(_, bias_v)| bias_v).collect();
            progress.stretches = stretches(case, &volts, goal, &integrator)?;
        }
        let grids = Grids { given: case, plan, integrator };
        let mut sweeper =
            grids.sweeper(grids.case_at(&progress, progress.points.last().map_or(plan.from_v, |last| last.bias_v))?)?;
        if let (Some(values), Some(last)) = (saved_state, progress.points.last()) {
            sweeper.go_on_from(&values, &{ coefficients }, last.bias_v)?;
        }
        let traced = trace(&mut sweeper, &grids, &biases, &mut progress, workspace);
        let title = iv::title(&case.name, "current against bias", &progress.points);
        let plot = iv::plot(&title, &progress.points, overlay.as_ref());
        traced.or_else(|error| workspace.out.map_or(Ok(()), |out| out.write("iv.svg", &plot)).and(Err(error)))?;

        let (state, mut files) = save_state(&sweeper, workspace)?;
        let (points, mut lines, mut case) = (progress.points, case.describe_scattering(), sweeper.case);
        lines.extend([title, iv::table(&points).to_string()].into_iter().chain(case.describe_convergence()));
        if goal.is_some() {
            case.physics.bias_v = sweeper.system.applied_bias_v();
            files =
                files.text(CASE_FILE, format!("# The grid of the last point, and of final.npy\n\n{}", case.to_toml()));
        }
        let succeeded = count_successes(&points, &if goal.is_some() { String::new() } else { format!("; {REMEDY}") });
        let files = files.and(iv::curve_file("iv.csv", &points)).text("iv.svg", plot);
        let verdict = format!("{succeeded} of {} points succeeded.", points.len());
        let shortfall =
            (succeeded == 0).then(|| format!("no point of the sweep succeeded; the first is {}", points[0].status));
        Ok(Report { shortfall, ..Report::new(Curve { points, state, case }, verdict, lines.join("\n"), files) })
    })
}

/// What puts a sweep on the grid that each bias needs.
struct Grids<'a> {
    given: &'a Case,
    plan: SweepPlan,
    integrator: Integrator,
}

impl Grids<'_> {
    fn case_at(&self, progress: &Progress, bias_v: f64) -> Result<Case> {
        let stretch = Stretch::at(&progress.stretches, bias_v);
        stretch.map_or_else(|| Ok(self.given.clone()), |stretch| Case::parse(&self.given.name, &stretch.case))
    }

    fn sweeper(&self, case: Case) -> Result<Sweeper> {
        let (mut system, SweepPlan { from_v, to_v, .. }) = (wigner_system(&case)?, self.plan);
        system.stand_for(&self.given.device, &case.device, &case.physics);
        system.set_bias(if to_v.abs() > from_v.abs() { to_v } else { from_v });
        Ok(Sweeper::new(case, system, &self.integrator))
    }
}

/// The progress so far, the method, and the state of the last point if there is a checkpoint.
type StartingPoint = (Progress, Arc<dyn Method>, Option<Vec<f64>>);

fn starting_point(diode: &Named, options: &Sweep, job: &mut Job) -> Result<StartingPoint> {
    let (case, accuracy) = (diode.case()?, options.grid.goal(diode)?.map(|goal| goal.accuracy));
    let plan = options.biases.map(|Biases { to_v, step_v, reverse, hold_fs, draft_fs }| {
        SweepPlan { from_v: case.physics.bias_v, to_v, step_v, reverse, hold_fs, draft_fs }.checked(case)
    });
    let (plan, integration) = (plan.transpose()?, &options.integration);
    if options.resume {
        let (progress, state): (Progress, _) = job.resume(&case.to_toml())?;
        let Flags { method, tableau, .. } = progress.flags.clone();
        let saved = SavedMethod { name: method.unwrap_or(progress.default_method.clone()), tableau };
        let method = saved.resume(integration.method.as_ref())?;
        progress.check_same(plan, integration, (options.grid.stated_choice(diode), options.grid.accuracy))?;
        return Ok((progress, method, Some(state)));
    }
    let plan = plan.ok_or_else(|| Error::Input("a sweep needs its last bias and its step".into()))?;
    let method = integration.method_or(Integrator::DEFAULT_METHOD)?;
    let flags = Flags::new(integration.method.as_ref().map(|_| SavedMethod::of(&*method)), integration);
    let fresh = Progress {
        plan,
        flags,
        default_method: Integrator::DEFAULT_METHOD.into(),
        accuracy,
        stretches: Vec::new(),
        points: Vec::new(),
    };
    let count = plan.biases()?.len();
    let is_this_one = |saved: &Progress| {
        (saved.plan, &saved.flags, &saved.default_method) == (plan, &fresh.flags, &fresh.default_method)
            && saved.accuracy == accuracy
            && saved.points.len() < count
    };
    Ok(match job.go_on(&case.to_toml(), is_this_one) {
        Some((progress, state)) => (progress, method, Some(state)),
        None => (fresh, method, None),
    })
}

/// Moves the points of a checkpoint to a file of their own if the model has since been corrected for this case.
fn set_aside_outdated_points(case: &Case, points: &mut Vec<Point>, workspace: &Workspace) -> Result<()> {
    let stored = workspace.checkpoint.filter(|_| !points.is_empty()).and_then(|checkpoint| checkpoint.stored_model());
    let Some(out) = workspace.out.filter(|_| stored.is_some_and(|model| case.correction_since(model).is_some())) else {
        return Ok(());
    };
    iv::curve_file(OUTDATED_POINTS, &std::mem::take(points)).write(out)?;
    notice::warn(format_args!("the sweep starts again, and its points so far are kept in {OUTDATED_POINTS}"));
    Ok(())
}

/// Computes the points that are missing, and keeps `iv.csv` and the checkpoint up with them.
fn trace(
    sweeper: &mut Sweeper,
    grids: &Grids,
    biases: &[(Direction, f64)],
    progress: &mut Progress,
    workspace: &Workspace,
) -> Result<()> {
    let mut csv = workspace.out.map(|out| iv::create_csv(out, &progress.points)).transpose()?;
    let save = |Sweeper { system, state, .. }: &Sweeper, progress: &Progress| {
        let Some(checkpoint) = workspace.checkpoint else { return Ok(()) };
        checkpoint.save_exactly(progress, system.coefficients(state), || system.export(state))
    };
    let (started, mut saving) = (Instant::now(), Duration::ZERO);
    save(sweeper, progress)?;
    while let Some(&(direction, bias_v)) = biases.get(progress.points.len()) {
        let index = progress.points.len();
        if let Some([repeated @ .., first]) = retraced(&progress.points).as_deref().filter(|left| left.len() > 1) {
            for point in repeated {
                csv.as_mut().map_or(Ok(()), |csv| iv::add_row(csv, point))?;
                progress.points.push(point.clone());
            }
            // The last point is solved for its state, as the first was.
            *sweeper = grids.sweeper(grids.case_at(progress, first.bias_v)?)?;
            continue;
        }
        observer::progress(index as f64 / biases.len() as f64);
        observer::activity(&format!("{} at {} V", direction.name(), brief(bias_v)));
        let case = grids.case_at(progress, bias_v)?;
        if case != sweeper.case {
            let before = std::mem::replace(sweeper, grids.sweeper(case)?);
            sweeper.take_over(&before);
        }
        let mut point = sweeper.advance(&grids.plan, (direction, bias_v), &progress.points)?;
        Stretch::at(&progress.stretches, bias_v).inspect(|stretch| point.judge(stretch.uncertainty, &stretch.status));
        progress.points.push(point);
        if index + 1 == biases.len() || !ranks::any(saving > started.elapsed().mul_f64(CHECKPOINT_SHARE)) {
            let clock = Instant::now();
            save(sweeper, progress)?;
            saving += clock.elapsed();
        }
        csv.as_mut().map_or(Ok(()), |csv| iv::add_row(csv, &progress.points[index]))?;
    }
    csv.map_or(Ok(()), |csv| csv.finish())
}

/// Warns of the points that are not physical or did not succeed, and counts those that succeeded.
fn count_successes(points: &[Point], remedy: &str) -> usize {
    let (count, succeeded) = (points.len(), points.iter().filter(|point| point.is_ok()).count());
    if let doubtful @ 1.. = points.iter().filter(|point| point.doubtful).count() {
        notice::warn(format_args!("{doubtful} of {count} points are not physical, as their notes say{remedy}"));
    }
    if (1..count).contains(&succeeded) {
        notice::warn(format_args!("{} of {count} points did not succeed; see their status", count - succeeded));
    }
    succeeded
}

impl Progress {
    /// Refuses to resume with other biases or settings than the sweep began with. Giving none is fine.
    fn check_same(
        &self,
        plan: Option<SweepPlan>,
        integration: &Integration,
        (choice, accuracy): (Option<GridChoice>, Option<f64>),
    ) -> Result<()> {
        let grid = if self.accuracy.is_some() { GridChoice::Converged } else { GridChoice::Case };
        let same_grid = choice.is_none_or(|choice| choice == grid) && (accuracy.is_none() || accuracy == self.accuracy);
        let (given, saved) = (Flags::new(None, integration), Flags::new(None, &self.flags.integration()));
        if same_grid && plan.is_none_or(|plan| plan == self.plan) && (given == saved || given == Flags::default()) {
            return Ok(());
        }
        let (plan, flags) = (&self.plan, &self.flags);
        let saved = [
            ("to", Some(brief(plan.to_v))),
            ("step", Some(brief(plan.step_v))),
            ("reverse", plan.reverse.then(String::new)),
            ("hold", plan.hold_fs.map(brief)),
            ("draft", plan.draft_fs.map(brief)),
            ("grid", Some(grid.name().into())),
            ("accuracy", self.accuracy.map(brief)),
            ("method", flags.method.clone()),
            ("tol", flags.tol.map(brief)),
            ("dt", flags.dt.map(brief)),
            ("preconditioner", flags.preconditioner.clone()),
        ];
        let saved: Vec<_> = saved
            .into_iter()
            .filter_map(|(flag, value)| Some(format!("--{flag} {}", value?).trim().to_owned()))
            .collect();
        Err(Error::Input(format!("cannot resume: the checkpoint was made with {}", saved.join(" "))))
    }
}

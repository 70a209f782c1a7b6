//! `steady`.

use crate::api::grid::announce;
use crate::api::job::{Job, Workspace};
use crate::api::{Admittance, Context, GridOptions, Integration, Named, Point, Report};
use crate::diode::case::limits::MAX_FREQUENCY_THZ;
use crate::diode::case::{Case, REMEDY};
use crate::diode::model::Initial;
use crate::diode::study::converge::{self, Goal, Refinement, Stop};
use crate::diode::study::hold::Integrator;
use crate::diode::study::response::admittances;
use crate::diode::study::steady::{ROUND_FS, SteadySolver};
use crate::diode::study::sweep::{Direction, SweepPlan, Sweeper};
use crate::problem::PendingStart;
use crate::report::{admittance, iv};
use crate::store::{Files, write_npy};
use crate::text::{brief, by_name};
use crate::{Error, Result, notice, observer, report, wigner_system};

/// The options of [`steady`](fn@steady).
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Steady {
    /// Whose grid to solve on.
    pub grid: GridOptions,
    /// How to step in time, past a fold or from an unstable state; by default with `ark4` at a tolerance of 10⁻⁵.
    pub integration: Integration,
    /// The frequencies at which to find the small-signal admittance.
    pub admittance_thz: Vec<f64>,
}

impl From<&Integration> for Steady {
    fn from(integration: &Integration) -> Self {
        Self { integration: integration.clone(), ..Self::default() }
    }
}

impl From<&Self> for Steady {
    fn from(options: &Self) -> Self {
        options.clone()
    }
}

/// The end of a search for a steady state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SteadyState {
    /// Whether the state is steady. If not, it is the best that was met, and the report has a shortfall.
    pub converged: bool,
    /// The current density that the diode carries. If the state is unstable, that is a mean over time.
    pub current_a_cm2: f64,
    /// ‖F‖/‖f‖.
    pub residual_per_fs: f64,
    /// The state, in the order (nr, nz, nkr, nkz) of the grid of [`case`](Self::case).
    pub state: Vec<f64>,
    /// The diode as it was solved: with the grid, the contacts and the bias across them that were chosen, or else as it was given.
    pub case: Case,
    /// The row of `steady.csv`, with the status, the uncertainty and the stability.
    pub point: Point,
    /// At each frequency that was asked for.
    pub admittances: Vec<Admittance>,
}

/// Finds one steady state of a diode by Newton-Krylov iteration, and tests its stability.
///
/// It begins at the diode's start if it was given one, and otherwise follows the resting diode up to its bias. Unless the
/// status is `ok`, the report has a [shortfall](Report::shortfall).
pub fn steady(diode: &Named, options: impl Into<Steady>, context: &Context) -> Result<Report<SteadyState>> {
    let Steady { grid, integration, admittance_thz } = options.into();
    let (mut job, case) = (Job::begin(context, "steady")?, diode.case()?);
    let (goal, method) = (grid.goal(diode)?, integration.method_or(Integrator::DEFAULT_METHOD)?);
    announce(goal, diode, &mut job);
    let integrator = integration.integrator(method.clone(), ROUND_FS)?;
    if let Some(thz) = admittance_thz.iter().find(|thz| !(0.0..=MAX_FREQUENCY_THZ).contains(*thz)) {
        return Err(Error::Input(format!("--admittance takes 0 to {MAX_FREQUENCY_THZ} THz, not {}", brief(*thz))));
    }
    if goal.is_none() {
        SteadySolver::check_memory(&case.grid, &integrator)?;
    }
    let mut starts = diode.pending_starts(&diode.without_starts()?)?;
    if starts.len() > 1 {
        return Err(Error::Input(format!("this takes one start, not {}", starts.len())));
    }
    job.reads(diode.files());
    job.reads(integration.method.as_ref().and_then(|method| method.file()));
    job.option("initial", starts.first().map(|start| vec![start.name()]));
    job.option("admittance", Some(admittance_thz.clone()).filter(|frequencies| !frequencies.is_empty()));
    integration.record(&mut job);
    job.writes(["steady.csv", "final.npy"].into_iter().chain(report::state::FILES));
    job.writes(goal.iter().flat_map(|_| report::converge::FILES));
    job.writes(admittance::FILES.into_iter().filter(|_| !admittance_thz.is_empty()));

    job.run([&case.name, &case.to_toml()], &[&*method], |workspace| {
        let (mut sweeper, refinement) = match goal {
            Some(goal) => {
                on_converged_grid(case, goal, &integrator, workspace).map(|found| (found.0, Some(found.1)))?
            }
            None => (on_own_grid(case, starts.pop(), &integrator)?, None),
        };
        observer::activity("searching for the steady state, and testing its stability");
        sweeper.keeps_unstable_states = true;
        let point = sweeper.advance(&SweepPlan::default(), (Direction::Forward, case.physics.bias_v), &[]);
        let (state, mut files) = save_state(&sweeper, workspace)?;
        // An interrupted search leaves its state too, as a start for the next.
        let mut point = point.or_else(|error| workspace.out.map_or(Ok(()), |out| files.write(out)).and(Err(error)))?;
        let Sweeper { mut case, system, state: f, .. } = sweeper;
        let (converged, mut lines) = (point.steady_current_a_cm2.is_some(), case.describe_scattering());
        point.current_a_cm2 = point.current_a_cm2.or((!converged).then(|| system.terminal_current_a_cm2(&f)));
        if let Some(found) = &refinement {
            point.judge(
                found.answer().map_or(f64::INFINITY, |index| found.grids[index].own_uncertainty()),
                found.status(),
            );
            point.wall_s += found.grids.iter().map(|grid| grid.wall_s).sum::<f64>();
            files = files.and(report::converge::files(found, &case.grid));
        }
        lines.extend(iv::steady_lines(&point, &case));
        lines.extend(
            refinement.as_ref().map_or_else(|| Vec::from_iter(case.describe_convergence()), report::converge::caveats),
        );
        if point.doubtful {
            let remedy = if goal.is_some() { String::new() } else { format!(", so this grid is too coarse; {REMEDY}") };
            notice::warn(format_args!("{}{remedy}", point.note));
        }
        let mut shortfall = shortfall(&point, refinement.as_ref(), workspace);
        let mut found = Vec::new();
        if converged && !admittance_thz.is_empty() {
            observer::activity("finding the admittance");
            match admittances(&case, &system, &f, &admittance_thz) {
                Ok(rows) => found = rows,
                Err(Error::Interrupted) => return Err(Error::Interrupted),
                Err(cause) => shortfall = shortfall.or(Some(cause.to_string())),
            }
        }
        if !found.is_empty() {
            lines.push(admittance::table(&found).to_string());
            files = files.and(admittance::files(
                &iv::title(&case.name, "admittance", &[point.clone()]),
                point.bias_v,
                &found,
            ));
        }
        let (verdict, files) = (format!("current {}", iv::current_at_bias(&point)), files.and(iv::steady_file(&point)));
        let [current_a_cm2, residual_per_fs] =
            [point.current_a_cm2, point.residual_per_fs].map(|value| value.unwrap_or(f64::NAN));
        case.physics.bias_v = system.applied_bias_v();
        let results = SteadyState { converged, current_a_cm2, residual_per_fs, state, case, point, admittances: found };
        Ok(Report { shortfall, ..Report::new(results, verdict, lines.join("\n"), files) })
    })
}

fn on_own_grid(case: &Case, start: Option<PendingStart>, integrator: &Integrator) -> Result<Sweeper> {
    observer::activity("building the diode");
    let mut sweeper = Sweeper::new(case.clone(), wigner_system(case)?, integrator);
    let state = match start {
        Some(PendingStart::Values { values, .. }) => sweeper.system.import(&values),
        Some(PendingStart::Named(name)) => sweeper.system.initial(by_name("start", name, Initial::ALL, Initial::name)?),
        None => return Ok(sweeper),
    };
    sweeper.start_from(state, case.physics.bias_v);
    Ok(sweeper)
}

/// At the steady state of the best grid that the search finds.
fn on_converged_grid(
    case: &Case,
    goal: Goal,
    integrator: &Integrator,
    workspace: &Workspace,
) -> Result<(Sweeper, Refinement)> {
    let (found, solution) = converge::converge(case, goal, integrator, &|_| Ok(()));
    let error = match (found.answer().zip(solution), &found.stop) {
        (_, Some(Stop::Failed(error))) => error.clone(),
        (Some((answer, (system, state))), _) => {
            let mut sweeper = Sweeper::new(found.grids[answer].case.clone(), system, integrator);
            sweeper.start_from(state, case.physics.bias_v);
            return Ok((sweeper, found));
        }
        (None, _) => {
            let point = Point { bias_v: case.physics.bias_v, status: found.status().into(), ..Point::default() };
            workspace.out.map_or(Ok(()), |out| iv::steady_file(&point).write(out))?;
            Error::Failed(report::converge::shortfall(&found).unwrap_or_default())
        }
    };
    workspace.out.map_or(Ok(()), |out| report::converge::files(&found, &case.grid).write(out)).and(Err(error))
}

fn shortfall(point: &Point, refinement: Option<&Refinement>, workspace: &Workspace) -> Option<String> {
    let cause = match point.status.as_str() {
        "ok" => return None,
        _ if point.steady_current_a_cm2.is_none() => "the search did not converge".into(),
        "diverged" | "failed" => format!("the steady state is unstable, and time stepping from it {}", point.status),
        _ => refinement.and_then(report::converge::shortfall).unwrap_or_else(|| {
            "the state rests on a frozen transient, since Newton's method found no equilibrium f0 on this grid".into()
        }),
    };
    let best = workspace.out.map(|out| format!("; the best state is in {}", out.result("final.npy").display()));
    Some(cause + &best.unwrap_or_default())
}

/// Writes `final.npy`, and gives the state in file order with the files that describe it.
pub(super) fn save_state(
    Sweeper { case, system, state: f, .. }: &Sweeper,
    workspace: &Workspace,
) -> Result<(Vec<f64>, Files)> {
    let state = system.export(f);
    workspace.out.map_or(Ok(()), |out| write_npy(&out.result("final.npy"), &system.grid().shape(), &state))?;
    let files = report::state::files(&format!("{} at {} V", case.name, brief(system.bias_v())), system, f, &state);
    Ok((state, files))
}

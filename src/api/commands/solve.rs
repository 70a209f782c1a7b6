//! `solve`, and what it shares with `run`.

use std::time::Duration;

use wigner_integrators::{Control, Method, Outcome, Preconditioning, Status, supports};

use crate::api::integration::check_matrix_free;
use crate::api::job::{Job, warn_of_file};
use crate::api::{Context, Integration, Subject};
use crate::problem::{Problem, Purpose};
use crate::race::run::{Followed, Listener, Position, Sampling, Trajectory, default_control};
use crate::text::brief;
use crate::{Result, Timing, notice};

/// Beside the method's work space and the start: the state, and a copy in file order.
const OWN_STATES: usize = 2;

/// The options of [`solve`].
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Solve {
    /// The method, and its step or tolerance. The default tolerance is 10⁻⁶.
    pub integration: Integration,
    /// The times at which to keep the state, in any order. They are interpolated, and move no step.
    pub times: Vec<f64>,
    /// Whether to keep the state at the end of each step.
    pub keeps_steps: bool,
    /// Whether to keep the solution as a function of time, in the outcome's `solution`.
    pub dense_output: bool,
    /// The first step of an adaptive method, in place of its own choice.
    pub first_step: Option<f64>,
    /// One value, or one for each component. The tolerance is then the relative one alone, and no scale counts.
    pub absolute_tolerance: Option<Vec<f64>>,
    /// The longest that the run may take.
    pub budget: Option<Duration>,
}

/// How a run ended, with its states in the order of the problem's `.npy` files.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The status, the time that was reached, the counts and the wall time.
    pub timing: Timing,
    /// The same as the integrator told it.
    pub outcome: Outcome,
    /// Why the run ended early, if it did. A run that reached the end may say why it fell back to GMRES.
    pub message: Option<String>,
    /// The state at the time that was reached.
    pub last: Vec<f64>,
    /// The state at each of the `times` that was reached.
    pub states: Vec<Option<Vec<f64>>>,
    /// The start and the end of each step, if they were asked for.
    pub steps: Samples,
    /// For each of the problem's events, when it happened, with the states before any reset.
    pub events: Vec<Samples>,
}

/// States at some times.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Samples {
    /// In the order of the run.
    pub times: Vec<f64>,
    /// One state after another.
    pub states: Vec<f64>,
}

impl Samples {
    fn push(&mut self, t: f64, state: &[f64]) {
        self.times.push(t);
        self.states.extend_from_slice(state);
    }
}

/// Integrates from the problem's first start with the very steps of [`run`](super::run::run), and writes no file.
///
/// A run that breaks down is no error: its status says so.
pub fn solve<'a>(subject: impl Into<Subject<'a>>, options: &Solve, context: &Context) -> Result<Solution> {
    let (Solve { integration, times, .. }, mut job) = (options, Job::begin(context, "solve")?);
    let mut problem = subject.into().open(&mut job, Purpose::Single)?;
    let method = integration.method_or(problem.definition().default_method())?;
    // A front end copies the kept states once more.
    check(&problem, integration, &*method, 2 * times.len(), !times.is_empty() || options.dense_output)?;
    warn_of_file(&*method);
    let problem = problem.built_for(!method.info().explicit)?;
    let mut trajectory = trajectory(problem, integration, &*method);
    trajectory.times.clone_from(times);
    trajectory.sampling = if options.keeps_steps { Sampling::EveryStep } else { Sampling::None };
    let settings = &mut trajectory.settings;
    (settings.budget, settings.dense_output, settings.first_step) =
        (options.budget, options.dense_output, options.first_step);
    settings.absolute_tolerance.clone_from(&options.absolute_tolerance);

    let mut kept = Kept::new(problem, times.len());
    let Followed { timing, mut outcome, last } =
        trajectory.follow(Position { t: problem.t_start(), attempts: 0 }, &mut kept)?;
    outcome.solution = outcome.solution.map(|solution| solution.mapped(|state| problem.export(state)));
    let mut message = (outcome.status != Status::Ok).then(|| format!("{} {}", timing.method, timing.ending()));
    problem.report_callback_error(message.as_mut());
    Ok(Solution {
        message: message.or(outcome.remark.clone()),
        timing,
        outcome,
        last: problem.export(&last),
        states: kept.states,
        steps: kept.steps,
        events: kept.events,
    })
}

struct Kept<'a> {
    problem: &'a Problem,
    states: Vec<Option<Vec<f64>>>,
    steps: Samples,
    events: Vec<Samples>,
}

impl<'a> Kept<'a> {
    fn new(problem: &'a Problem, times: usize) -> Self {
        let events = vec![Samples::default(); problem.system().triggers().len()];
        Self { problem, states: vec![None; times], steps: Samples::default(), events }
    }
}

impl Listener for Kept<'_> {
    fn snapshot(&mut self, index: Option<usize>, _: f64, y: &[f64]) -> Result<()> {
        index.into_iter().for_each(|index| self.states[index] = Some(self.problem.export(y)));
        Ok(())
    }

    fn event(&mut self, trigger: usize, t: f64, y: &[f64]) {
        self.events[trigger].push(t, &self.problem.export(y));
    }

    fn sample(&mut self, t: f64, y: &[f64]) -> Result<()> {
        self.steps.push(t, &self.problem.export(y));
        Ok(())
    }

    fn restart(&mut self, _: f64) -> Result<()> {
        *self = Self::new(self.problem, self.states.len());
        Ok(())
    }
}

/// Refuses a single run that cannot work, or that would not fit in memory with so many further states.
pub(super) fn check(
    problem: &Problem,
    integration: &Integration,
    method: &dyn Method,
    states: usize,
    interpolates: bool,
) -> Result<()> {
    if problem.t_start() != problem.t_end() {
        problem.check_span()?;
    }
    integration.check(method, problem.span())?;
    if problem.known().matrix_free {
        check_matrix_free(integration.linear_solver.unwrap_or_default())?;
    }
    if let Some(&late) = problem.snapshots().iter().find(|&&t| problem.is_past_end(t)) {
        notice::warn(format_args!("snapshots past run.t_end_fs, such as {}, are left out", brief(late)));
    }
    let own_preconditioner = integration.preconditioning == Some(Preconditioning::System);
    let of_interpolant = if interpolates { 4 * method.info().order.unwrap_or(0) as usize + 4 } else { 0 };
    problem.check_memory(method.info().work_vectors + of_interpolant + OWN_STATES + states, own_preconditioner)?;
    Ok(problem.definition().built_system().map_or(Ok(()), |system| supports(method, system))?)
}

/// The run from the problem's first start. Fixed steps land on its snapshots, and any others pass over them.
pub(super) fn trajectory<'a>(
    problem: &'a Problem,
    integration: &Integration,
    method: &'a dyn Method,
) -> Trajectory<'a> {
    let (t, y) = (problem.t_start(), &problem.starts()[0].state);
    let control =
        integration.control().unwrap_or_else(|| default_control(method, problem.system(), t, y, problem.span()));
    let mut settings = problem.settings(control);
    settings.preconditioning = integration.preconditioning.unwrap_or_default();
    settings.scale = integration.scale.or(settings.scale);
    settings.linear_solver = integration.linear_solver.unwrap_or_default();
    let mut times = problem.snapshots().iter().copied().filter(|&t| !problem.is_past_end(t)).collect();
    if matches!(control, Control::Step(_)) {
        settings.stops = std::mem::take(&mut times);
    }
    Trajectory { problem, method, settings, times, sampling: Sampling::None, checkpoint_every: None }
}

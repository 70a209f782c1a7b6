//! `solve`, and what it shares with `run`.

use std::time::Duration;

use wigner_integrators::{Method, Outcome, Preconditioning, Status, supports};

use crate::api::integration::check_matrix_free;
use crate::api::job::{Job, warn_of_file};
use crate::api::{Context, Integration, Subject};
use crate::problem::{Problem, Purpose};
use crate::race::run::{Followed, Listener, Position, Trajectory, default_control};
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
    /// The times at which to keep the state, in any order.
    pub times: Vec<f64>,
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
}

/// Integrates from the problem's first start with the very steps of [`run`](super::run::run), and writes no file.
///
/// A run that breaks down is no error: its status says so.
pub fn solve<'a>(subject: impl Into<Subject<'a>>, options: &Solve, context: &Context) -> Result<Solution> {
    let (Solve { integration, times, budget }, mut job) = (options, Job::begin(context, "solve")?);
    let mut problem = subject.into().open(&mut job, Purpose::Single)?;
    let method = integration.method_or(problem.definition().default_method())?;
    // A front end copies the kept states once more.
    check(&problem, integration, &*method, 2 * times.len())?;
    warn_of_file(&*method);
    let problem = problem.built_for(!method.info().explicit)?;
    let mut trajectory = trajectory(problem, integration, &*method);
    trajectory.settings.stops.splice(0..0, times.iter().copied());
    trajectory.settings.budget = *budget;

    let mut kept = Kept { problem, states: vec![None; times.len()] };
    let Followed { timing, outcome, last } =
        trajectory.follow(Position { t: problem.t_start(), attempts: 0 }, &mut kept)?;
    let mut message = (outcome.status != Status::Ok).then(|| format!("{} {}", timing.method, timing.ending()));
    problem.report_callback_error(message.as_mut());
    Ok(Solution {
        message: message.or(outcome.remark.clone()),
        timing,
        outcome,
        last: problem.export(&last),
        states: kept.states,
    })
}

struct Kept<'a> {
    problem: &'a Problem,
    states: Vec<Option<Vec<f64>>>,
}

impl Listener for Kept<'_> {
    fn stop(&mut self, index: usize, _: f64, y: &[f64]) -> Result<()> {
        // The problem's own snapshots come after the times that were asked for.
        self.states.get_mut(index).into_iter().for_each(|slot| *slot = Some(self.problem.export(y)));
        Ok(())
    }

    fn restart(&mut self, _: f64) -> Result<()> {
        self.states.fill(None);
        Ok(())
    }
}

/// Refuses a single run that cannot work, or that would not fit in memory with so many further states.
pub(super) fn check(problem: &Problem, integration: &Integration, method: &dyn Method, states: usize) -> Result<()> {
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
    problem.check_memory(method.info().work_vectors + OWN_STATES + states, own_preconditioner)?;
    Ok(problem.definition().built_system().map_or(Ok(()), |system| supports(method, system))?)
}

/// The run from the problem's first start, which lands on its snapshots.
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
    settings.linear_solver = integration.linear_solver.unwrap_or_default();
    settings.stops = problem.snapshots().iter().copied().filter(|&t| !problem.is_past_end(t)).collect();
    Trajectory { problem, method, settings, samples: 1, checkpoint_every: None }
}

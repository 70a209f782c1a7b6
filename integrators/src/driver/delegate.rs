//! The steps of a solver that controls itself.

use super::marches::{UNDERFLOW, check_finite, underflows};
use super::progress::{OrEnd, Progress};
use super::settings::Settings;
use crate::dense::Interpolant;
use crate::method::{Error, Solver};
use crate::vector;

/// Runs the solver to the end of the leg. Unless a step was cut short, `y` is then the state at the time of `progress`.
///
/// Cutting a step short would upset a multistep method's history, so the states at stops come from its polynomial.
pub(super) fn delegate(solver: &mut dyn Solver, settings: &Settings, y: &mut [f64], progress: &mut Progress) -> OrEnd {
    let mut solver_time = progress.t;
    let result = take_steps(solver, settings, y, progress, &mut solver_time);
    if solver.keeps_state() && progress.t == solver_time {
        vector::copy(y, solver.state());
    }
    result
}

fn take_steps(
    solver: &mut dyn Solver,
    settings: &Settings,
    y: &mut [f64],
    progress: &mut Progress,
    solver_time: &mut f64,
) -> OrEnd {
    let (t_end, rejected_before) = (settings.t_end, progress.rejected);
    while progress.t < t_end {
        let advanced = solver.advance(t_end);
        let rejections =
            (progress.rejected..rejected_before + solver.rejected()).try_for_each(|_| progress.reject(None));
        let end = checked_end(advanced.map_err(|error| progress.breakdown(error))?, settings, progress)?;
        let h = end - progress.t;
        *solver_time = end;
        if let Err(diverged) = check_finite(progress, end == t_end, solver.state()) {
            progress.t = if solver.keeps_state() { end } else { progress.t };
            return Err(diverged);
        }
        // A solver may spoil its own state in a step that fails, and cannot lend it while it interpolates.
        let interpolates = progress.interpolates() || progress.stops.next().is_some_and(|stop| stop < end);
        if interpolates || !solver.keeps_state() {
            vector::copy(y, solver.state());
        }
        rejections.and(match interpolates {
            true => progress.accept(end, h, y, Some(&mut Within(solver))),
            false => progress.accept(end, h, solver.state(), None),
        })?;
        if end < t_end && underflows(end, h) {
            return Err(progress.failure(UNDERFLOW));
        }
    }
    Ok(())
}

struct Within<'a>(&'a mut dyn Solver);

impl Interpolant for Within<'_> {
    fn degree(&mut self) -> usize {
        self.0.interpolant_degree()
    }

    fn at(&mut self, t: f64, out: &mut [f64]) -> Result<(), Error> {
        self.0.interpolate(t, out)
    }
}

/// Where a step that the solver says ended at `t` did end, if the solver was allowed to take it.
fn checked_end(t: f64, settings: &Settings, progress: &Progress) -> OrEnd<f64> {
    let (from, t_end, max_step) = (progress.t, settings.t_end, settings.max_step);
    let rounding = 1e-13 * from.abs().max(t_end.abs());
    let (reached, h) = (progress.true_time(t), t - from);
    let fault = if !t.is_finite() {
        format!("the solver gave {reached} as its time")
    } else if t > t_end + rounding {
        format!("the solver passed the end time {:?} with its step to {reached:?}", progress.true_time(t_end))
    } else if t < from {
        format!("the solver went back to {reached:?}")
    } else if h > max_step * (1.0 + 1e-9) + rounding {
        format!("the solver broke the max_step of {max_step:e} with a step of {h:e}")
    } else {
        return Ok(if t >= t_end - rounding { t_end } else { t });
    };
    Err(progress.failure(fault))
}

//! The steps of a solver that controls itself.

use super::marches::{UNDERFLOW, check_finite, underflows};
use super::progress::{Progress, Verdict};
use super::settings::{Settings, same_time};
use crate::method::Solver;
use crate::vector;

/// Runs the solver to the end of the leg. However that ends, `y` is the state at the time of `progress`.
///
/// Cutting a step short would upset a multistep method's history, so the states at stops come from its polynomial.
pub(super) fn delegate(
    solver: &mut dyn Solver,
    settings: &Settings,
    y: &mut [f64],
    progress: &mut Progress,
) -> Verdict {
    let mut solver_time = progress.t;
    let verdict = take_steps(solver, settings, y, progress, &mut solver_time);
    // A run that an observer ends at a stop has the interpolated state already.
    if solver.keeps_state() && progress.t == solver_time {
        vector::copy(y, solver.state());
    }
    verdict
}

fn take_steps(
    solver: &mut dyn Solver,
    settings: &Settings,
    y: &mut [f64],
    progress: &mut Progress,
    solver_time: &mut f64,
) -> Verdict {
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
        while let Some(stop) = progress.target().filter(|&stop| stop < end && !same_time(stop, end)) {
            if let Err(error) = solver.interpolate(stop, y) {
                vector::copy(y, solver.state());
                progress.t = end;
                return Err(progress.breakdown(error));
            }
            progress.t = stop;
            progress.report_stops(y)?;
        }
        // A solver may spoil its own state in a step that fails, so each good one is kept.
        if !solver.keeps_state() {
            vector::copy(y, solver.state());
        }
        rejections.and(progress.accept(end, h, solver.state()))?;
        if end < t_end && underflows(end, h) {
            return Err(progress.failure(UNDERFLOW));
        }
    }
    Ok(())
}

/// Where a step that the solver says ended at `t` did end, if the solver was allowed to take it.
fn checked_end(t: f64, settings: &Settings, progress: &Progress) -> Verdict<f64> {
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

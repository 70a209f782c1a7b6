//! One run whose results stay in memory.

use std::ops::ControlFlow;

use wigner_integrators::{Event, Method, Outcome, Settings, Status, integrate, vector};

use super::problem::Problem;
use super::trial::runner::{Watch, describe_end};
use super::trial::timing::Timing;
use crate::{Result, interrupt};

/// Progress is reported after this many steps of a run, or else at each hundredth of its interval.
const REPORT_EVERY: u64 = 1024;

/// How a run ended, and its states in the order of a file.
#[non_exhaustive]
pub struct Solved {
    /// The method's name.
    pub method: &'static str,
    /// The counts, and the time that was reached.
    pub outcome: Outcome,
    /// The status as files spell it.
    pub status: &'static str,
    /// How it ended, unless it reached the end.
    pub message: Option<String>,
    /// The last state.
    pub last: Vec<f64>,
    /// Those at the stops, in the order in which the stops were given. One that was not reached is empty.
    pub stops: Vec<Vec<f64>>,
}

/// From the problem's first start. A solution that turns out far below the scale is found again, at its own size.
pub(crate) fn solve(problem: &Problem, method: &dyn Method, mut settings: Settings, watch: Watch) -> Result<Solved> {
    let (start, name) = (&problem.starts()[0], method.info().name);
    let mut scale =
        settings.scale.unwrap_or(Settings::fitted_scale(problem.system().scale(), vector::max_abs(&start.state)));
    (watch.activity)(name);
    loop {
        let (mut y, mut stops) = (start.state.clone(), vec![Vec::new(); settings.stops.len()]);
        let (mut largest, mut steps, mut shown) = (vector::max_abs(&y), 0_u64, 0.0);
        let may_shrink =
            problem.device().is_none() && matches!(settings.control, wigner_integrators::Control::Tolerance(_));
        let outcome = integrate(method, problem.system(), &mut y, &settings, &mut |event| {
            match event {
                Event::Accepted { t, y, .. } => {
                    steps += 1;
                    if may_shrink && largest < scale {
                        largest = largest.max(vector::max_abs(y));
                    }
                    if steps.is_multiple_of(REPORT_EVERY) || problem.fraction(t) > shown + 0.01 {
                        shown = problem.fraction(t);
                        (watch.progress)(shown);
                    }
                }
                Event::Stop { index, y, .. } => stops[index] = problem.export(y),
                _ => {}
            }
            if interrupt::requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        interrupt::check()?;
        let (outcome, fitted) = (outcome?, Settings::fitted_scale(scale, largest));
        if may_shrink && fitted < scale && outcome.status == Status::Ok {
            (scale, settings.scale) = (fitted, Some(fitted));
            continue;
        }
        let message = (outcome.status != Status::Ok).then(|| format!("{name} {}", describe_end(&outcome)));
        let status = Timing::new(problem, &start.name, name, &settings, outcome.clone()).status();
        return Ok(Solved { method: name, outcome, status, message, last: problem.export(&y), stops });
    }
}

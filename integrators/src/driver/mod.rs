//! The one loop that runs every method.

mod bad_slope;
mod controller;
mod delegate;
mod guard;
mod legs;
mod marches;
mod outcome;
mod progress;
mod settings;

use std::ops::ControlFlow;

pub(crate) use controller::first_step;
pub use outcome::{Cause, Event, Outcome, Status};
pub use settings::Settings;
pub(crate) use settings::mirror;
#[cfg(feature = "sundials")]
pub(crate) use settings::same_time;

use crate::counted::Counted;
use crate::linear::{Mass, make_consistent};
use crate::method::{Control, Error, Method, Started, Stepping};
use crate::system::{Role, System};
use crate::vector::{self, Vector};
use delegate::delegate;
use guard::Guard;
use marches::{Adaptive, Fixed, OneStep};
use progress::{Progress, Verdict};

/// Whether the method can run on the system. The error gives the reason to skip it.
pub fn supports(method: &dyn Method, system: &dyn System) -> Result<(), Error> {
    supports_spread(method)?;
    let info = method.info();
    if Mass::of(system)?.is_some_and(|mass| mass.is_singular()) && !info.takes_singular_mass {
        return Err(Error::Unsupported(format!(
            "{} is not fit for a singular mass matrix, which makes a differential-algebraic system",
            info.name
        )));
    }
    if !info.needs_parts {
        return method.check(system);
    }
    let lack = match system.split() {
        None => "additive parts",
        Some(split) if split.parts().first().is_none_or(|part| part.role != Role::Stiff) => "a stiff first part",
        Some(_) => return method.check(system),
    };
    Err(Error::Unsupported(format!("{} needs {lack}, which this system does not offer", info.name)))
}

/// The part of [`supports`] that does not depend on the system.
pub fn supports_spread(method: &dyn Method) -> Result<(), Error> {
    let Some(library) = vector::spread::current().and(method.info().serial_library) else { return Ok(()) };
    let name = method.info().name;
    Err(Error::Unsupported(format!(
        "{name} needs the whole state in one process, because {library} takes its own norms"
    )))
}

/// Advances `y` from the start time toward the end time, and leaves in it the last accepted state.
///
/// An error means that the run could not start. Whatever happens later is a [`Status`].
pub fn integrate(
    method: &dyn Method,
    system: &dyn System,
    y: &mut [f64],
    settings: &Settings,
    observer: &mut dyn FnMut(Event) -> ControlFlow<()>,
) -> Result<Outcome, Error> {
    integrate_counted(method, &Counted::new(system), y, settings, observer)
}

/// [`integrate`] for an observer that reads the work so far. Each run needs a new [`Counted`].
pub fn integrate_counted<'a>(
    method: &dyn Method,
    counted: &'a Counted<'a>,
    y: &mut [f64],
    settings: &Settings,
    observer: &mut dyn FnMut(Event) -> ControlFlow<()>,
) -> Result<Outcome, Error> {
    let system = counted.system();
    let backward = settings.t_end < settings.t_start;
    let settings = &settings.for_method(system.max_step())?;
    let scale = check_start(system, y, settings.scale)?;
    check_control(method, settings.control)?;
    supports(method, system)?;

    let jumps = system.discontinuities().into_iter().map(|t| if backward { mirror(t) } else { t });
    let legs = legs::legs(jumps.collect(), settings)?;
    counted.begin(scale, settings.max_step, backward);
    counted.clock.start(settings);
    counted.confine(legs[0].window.0, legs[0].window.1);
    match make_consistent(counted, y, settings) {
        Ok(true) => counted.remark("the start was corrected to meet the algebraic equations".into()),
        // The method will find the same, and end the run.
        Ok(false) | Err(Error::NotFinite | Error::OverBudget) => {}
        Err(refusal) => return Err(refusal),
    }
    let guard = Guard::new(system, y, scale, settings.control)?;
    let mut progress = Progress::new(settings, backward, (counted, y), guard, observer);
    let mut verdict = progress.report_stops(y);
    if verdict.is_ok() && progress.t < settings.t_end && !y.is_empty() {
        verdict = match march_legs(method, counted, y, settings, &legs, &mut progress) {
            Ok(verdict) => verdict,
            Err(Error::Failed(cause)) => Err(Status::Failed(cause)),
            Err(error @ (Error::NotFinite | Error::OverBudget)) => Err(progress.breakdown(error)),
            Err(refusal) => return Err(refusal),
        };
        verdict = verdict.map_err(|status| progress.diagnose(status, y));
    } else if verdict.is_ok() {
        progress.t = settings.t_end;
        verdict = progress.report_stops(y);
    }
    Ok(progress.outcome(verdict.err().unwrap_or(Status::Ok)))
}

/// Each leg is a run of its own to the method, with a new first step and no history.
fn march_legs<'a>(
    method: &dyn Method,
    system: &'a Counted<'a>,
    y: &mut [f64],
    settings: &Settings,
    legs: &[legs::Leg],
    progress: &mut Progress,
) -> Result<Verdict, Error> {
    let mut settings = settings.clone();
    for (index, leg) in legs.iter().enumerate() {
        (settings.t_start, settings.t_end, progress.leg_end) = (progress.t, leg.end, leg.end);
        system.confine(leg.window.0, leg.window.1);
        // Algebraic unknowns jump with the right-hand side.
        if index > 0
            && let Err(error) = make_consistent(system, y, &settings)
        {
            return Ok(Err(progress.breakdown(error)));
        }
        while let Err(status) = march(method, system, y, &settings, progress)? {
            if !(system.needs_restart().take() && matches!(status, Status::Failed(_))) {
                return Ok(Err(status));
            }
            settings.t_start = progress.t;
        }
    }
    Ok(Ok(()))
}

fn march<'a>(
    method: &dyn Method,
    system: &'a Counted<'a>,
    y: &mut [f64],
    settings: &Settings,
    progress: &mut Progress,
) -> Result<Verdict, Error> {
    let stepper = match method.start(system, settings.t_start, y, settings)? {
        Started::Solver(mut solver) => return Ok(delegate(&mut *solver, settings, y, progress)),
        Started::Lent(lend) => {
            let mut verdict = Err(progress.failure("the method lent no solver"));
            lend(&mut |solver| verdict = delegate(solver, settings, y, progress))?;
            return Ok(verdict);
        }
        Started::Stepper(stepper) => stepper,
    };
    let order = stepper.error_power().or(method.info().order).unwrap_or(1);
    let mut spare = Vector::zeros(y.len());
    let mut states = OneStep::new(stepper, y, &mut spare);
    let verdict = match settings.control {
        Control::Step(longest) => Fixed::new(system, longest).run(&mut states, progress),
        Control::Tolerance(tolerance) => Adaptive { system, tolerance, order }.run(&mut states, progress),
    };
    states.finish();
    Ok(verdict)
}

/// Gives the scale of the run.
pub(crate) fn check_start(system: &dyn System, y: &[f64], given_scale: Option<f64>) -> Result<f64, Error> {
    let (dimension, scale, size) = (system.dimension(), given_scale.unwrap_or(system.scale()), vector::max_abs(y));
    let cause = if y.len() != dimension {
        format!("the start has {} values, and the system has {dimension}", y.len())
    } else if !size.is_finite() {
        "the start holds a value that is not finite".into()
    } else if let Some(scales) = system.scales() {
        return smallest_scale(scales, dimension);
    } else if !(scale > 0.0 && scale.is_finite()) {
        format!("the system's scale must be positive and finite, not {scale}")
    } else {
        return Ok(given_scale.unwrap_or(Settings::fitted_scale(scale, size)));
    };
    Err(Error::Input(cause))
}

fn smallest_scale(scales: &[f64], dimension: usize) -> Result<f64, Error> {
    if scales.len() != dimension {
        return Err(Error::Input(format!("there are {} scales for {dimension} values", scales.len())));
    }
    if let Some((index, scale)) = scales.iter().enumerate().find(|&(_, &scale)| !(scale > 0.0 && scale.is_finite())) {
        return Err(Error::Input(format!("the scale of y{} must be positive and finite, not {scale}", index + 1)));
    }
    Ok(-vector::spread::largest(-scales.iter().copied().fold(f64::MAX, f64::min)))
}

fn check_control(method: &dyn Method, control: Control) -> Result<(), Error> {
    let info = method.info();
    let cause = match (info.stepping, control) {
        (Stepping::Fixed, Control::Tolerance(_)) => "takes a fixed step, not a tolerance",
        (Stepping::VariableOrder, Control::Step(_)) => "takes a tolerance, not a fixed step",
        _ => return Ok(()),
    };
    Err(Error::Unsupported(format!("{} {cause}", info.name)))
}

//! The one loop that runs every method.

mod controller;
mod marches;
mod outcome;
mod progress;
mod settings;

use std::ops::ControlFlow;

pub(crate) use controller::first_step;
pub use outcome::{Event, Outcome, Status};
pub use settings::Settings;

use crate::counted::Counted;
use crate::method::{Control, Error, Method, Started, Stepping};
use crate::system::{Role, System};
use crate::vector::{self, Vector};
use marches::{Adaptive, Fixed, OneStep, delegate};
use progress::{Progress, Verdict};

/// Whether the method can run on the system. The error gives the reason to skip it.
pub fn supports(method: &dyn Method, system: &dyn System) -> Result<(), Error> {
    let info = method.info();
    if !info.needs_parts {
        return Ok(());
    }
    let lack = match system.split() {
        None => "additive parts",
        Some(split) if split.parts().first().is_none_or(|part| part.role != Role::Stiff) => "a stiff first part",
        Some(_) => return Ok(()),
    };
    Err(Error::Unsupported(format!("{} needs {lack}, which this system does not offer", info.name)))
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
    settings.check()?;
    check_start(system, y)?;
    check_control(method, settings.control)?;
    supports(method, system)?;

    let counted = Counted::new(system);
    let mut progress = Progress::new(settings, observer);
    let mut verdict = progress.report_stops(y);
    if verdict.is_ok() && progress.t < settings.t_end && !y.is_empty() {
        verdict = match march(method, &counted, y, settings, &mut progress) {
            Ok(verdict) => verdict,
            Err(Error::Failed(cause)) => Err(Status::Failed(cause)),
            Err(Error::NotFinite) => Err(Status::Diverged),
            Err(refusal) => return Err(refusal),
        };
    } else if verdict.is_ok() {
        progress.t = settings.t_end;
        verdict = progress.report_stops(y);
    }
    Ok(progress.outcome(verdict.err().unwrap_or(Status::Ok), counted.work()))
}

fn march<'a>(
    method: &dyn Method,
    system: &'a Counted<'a>,
    y: &mut [f64],
    settings: &Settings,
    progress: &mut Progress,
) -> Result<Verdict, Error> {
    let stepper = match method.start(system, settings.t_start, y, settings)? {
        Started::Solver(mut solver) => return Ok(delegate(&mut *solver, settings.t_end, y, progress)),
        Started::Lent(lend) => {
            let mut verdict = Err(progress.failure("the method lent no solver"));
            lend(&mut |solver| verdict = delegate(solver, settings.t_end, y, progress))?;
            return Ok(verdict);
        }
        Started::Stepper(stepper) => stepper,
    };
    let mut spare = Vector::zeros(y.len());
    let mut states = OneStep::new(stepper, y, &mut spare);
    let verdict = match settings.control {
        Control::Step(longest) => Fixed::new(system, longest).run(&mut states, progress),
        Control::Tolerance(tolerance) => {
            let order = method.info().order.unwrap_or(1);
            Adaptive { system, tolerance, order }.run(&mut states, progress)
        }
    };
    states.finish();
    Ok(verdict)
}

fn check_start(system: &dyn System, y: &[f64]) -> Result<(), Error> {
    let (dimension, scale) = (system.dimension(), system.scale());
    let cause = if y.len() != dimension {
        format!("the start has {} values, and the system has {dimension}", y.len())
    } else if !vector::max_abs(y).is_finite() {
        "the start holds a value that is not finite".into()
    } else if !(scale > 0.0 && scale.is_finite()) {
        format!("the system's scale must be positive and finite, not {scale}")
    } else {
        return Ok(());
    };
    Err(Error::Input(cause))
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

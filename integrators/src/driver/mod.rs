//! The one loop that runs every method.

mod bad_slope;
mod controller;
mod delegate;
mod guard;
mod legs;
mod marches;
mod outcome;
mod progress;
mod regrowth;
mod roots;
mod scales;
mod settings;
mod switch;
mod watch;
mod within;

use std::ops::ControlFlow;

pub(crate) use controller::first_step;
pub use outcome::{Cause, Event, Outcome, Status};
pub use settings::Settings;
pub(crate) use settings::mirror;
#[cfg(feature = "sundials")]
pub(crate) use settings::same_time;

use crate::counted::{AutomaticScales, Counted};
use crate::dense::{DenseOutput, Interpolator};
use crate::linear::{Mass, make_consistent};
use crate::method::{Control, Error, Method, Started, Stepping, TakenStep};
use crate::system::{Role, System};
use crate::vector::{self, Vector};
use delegate::delegate;
use guard::Guard;
use marches::{Adaptive, Fixed, OneStep};
use progress::{Agenda, OrEnd, Progress};
use regrowth::Regrowth;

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
        None if system.stiff_part().is_some() && info.takes_nonlinear_part => return method.check(system),
        None if system.stiff_part().is_some() => "a linear stiff part",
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
    let mut settings = settings.for_method(system.max_step())?;
    let [stops, outputs] = [&mut settings.stops, &mut settings.outputs].map(|times| Agenda::new(std::mem::take(times)));
    let settings = &settings;
    let scale = check_start(system, y, settings.scale)?;
    check_control(method, settings.control)?;
    supports(method, system)?;

    let jumps = system.discontinuities().into_iter().map(|t| if backward { mirror(t) } else { t });
    let legs = legs::legs(jumps.collect(), settings)?;
    counted.begin(scale, settings.scales(y.len())?, settings.max_step, backward);
    counted.clock.start(settings);
    counted.confine(legs[0].window.0, legs[0].window.1);
    let is_algebraic = counted.mass().is_some_and(Mass::is_singular);
    if is_algebraic && settings.automatic_scales.is_some() {
        counted.find_poles(settings.t_start, y);
    }
    match make_consistent(counted, y, settings) {
        Ok(true) => counted.remark("the start was corrected to meet the algebraic equations".into()),
        // The method will find the same, and end the run.
        Ok(false) | Err(Error::NotFinite | Error::OverBudget) => {}
        Err(refusal) => return Err(refusal),
    }
    if let (Some(factor), Some(tolerance), None) =
        (settings.automatic_scales, settings.control.tolerance(), counted.scales())
        && vector::spread::current().is_none()
    {
        let scales = AutomaticScales::new(y, tolerance, scale, is_algebraic, factor);
        counted.automatic_scales.get_or_init(|| scales).lower(&settings.lowered);
    }
    let start = (counted.automatic_scales.get().is_some() && !is_algebraic).then(|| Vector::from_slice(y));
    let rerun = |t: f64, lowered: &[usize]| rerun(method, counted, start.clone()?, settings, (t, lowered));
    let mut observer = |event: Event| observer(event);
    let mut progress = Progress::new(counted, settings, y, &mut observer);
    let (lowered, examined_at) = (settings.lowered.clone(), settings.t_start);
    progress.regrowth = start.is_some().then_some(Regrowth { rerun: &rerun, lowered, examined_at });
    (progress.stops, progress.outputs) = (stops, outputs);
    progress.guard = Some(Guard::new(counted, y, settings.control)?);
    progress.dense_output = settings.dense_output.then(|| DenseOutput::new(settings.t_start, y, backward));
    let mut result = progress.report_due(settings.t_start, y).and_then(|()| progress.watch(y));
    if result.is_ok() && progress.t < settings.t_end && !y.is_empty() {
        result = match march_legs(method, y, &legs, &mut progress) {
            Ok(result) => result,
            Err(Error::Failed(cause)) => Err(Status::Failed(cause)),
            Err(error @ (Error::NotFinite | Error::OverBudget)) => Err(progress.breakdown(error)),
            Err(refusal) => return Err(refusal),
        };
        result = result.map_err(|status| progress.diagnose(status, y));
    } else if result.is_ok() {
        progress.t = settings.t_end;
        result = progress.report_due(settings.t_end, y);
    }
    Ok(progress.outcome(result.err().unwrap_or(Status::Ok)))
}

/// The state that a run with these settings, as its method sees them, has at t if these scales are lowered.
fn rerun(
    method: &dyn Method,
    counted: &Counted,
    mut y: Vector,
    settings: &Settings,
    (t, lowered): (f64, &[usize]),
) -> Option<Vector> {
    /// No observer can stop it, and the deepest decay takes some thousands of steps.
    const MOST_STEPS: u64 = 1_000_000;
    let backward = counted.direction() < 0.0;
    let [t_start, t_end] = [settings.t_start, t].map(|t| if backward { mirror(t) } else { t });
    let (lowered, max_steps) = (lowered.to_vec(), settings.max_steps.min(MOST_STEPS));
    let settings = Settings { t_start, t_end, backward, lowered, max_steps, dense_output: false, ..settings.clone() };
    let outcome = integrate(method, counted.system(), &mut y, &settings, &mut |_| ControlFlow::Continue(())).ok()?;
    counted.tally(|work| work.add(&outcome.work));
    (outcome.status == Status::Ok && outcome.t == t_end).then_some(y)
}

/// Each leg is a run of its own to the method, with a new first step and no history. So is what follows a reset.
fn march_legs(method: &dyn Method, y: &mut [f64], legs: &[legs::Leg], progress: &mut Progress) -> Result<OrEnd, Error> {
    let (system, mut settings) = (progress.system, progress.settings.clone());
    for (index, leg) in legs.iter().enumerate() {
        (settings.t_start, settings.t_end, progress.leg_end) = (progress.t, leg.end, leg.end);
        system.confine(leg.window.0, leg.window.1);
        // Algebraic unknowns jump with the right-hand side.
        if index > 0 {
            if let Err(error) = make_consistent(system, y, &settings) {
                return Ok(Err(progress.breakdown(error)));
            }
            progress.dense_output.iter_mut().for_each(|stored| stored.end_at(settings.t_start, y));
        }
        while progress.t < leg.end {
            (settings.t_start, settings.dense_output) = (progress.t, progress.interpolates());
            settings.longest_first_step = std::mem::replace(&mut progress.longest_first_step, f64::INFINITY);
            // No method can take the sliver that an event may leave before the end.
            let is_sliver = progress.is_cut_short && settings::same_time(progress.t, leg.end);
            progress.is_cut_short = false;
            let result = if is_sliver {
                progress.accept(leg.end, progress.span(), y, None)
            } else {
                march(method, y, &settings, progress)?
            };
            let is_stuck =
                matches!(result, Err(Status::Failed(_))) && !progress.is_cut_short && !system.needs_restart().get();
            let result = is_stuck.then(|| progress.cross_switch(y, &settings)).flatten().unwrap_or(result);
            if progress.is_cut_short {
                vector::copy(y, &progress.state);
            }
            settings.first_step = None;
            match result {
                Err(Status::Ok) if progress.cause.get().is_none() => {}
                Err(Status::Failed(_))
                    if !progress.is_refused && progress.cause.get().is_none() && system.changes_solver(true) => {}
                Err(Status::Failed(_) | Status::Diverged) if progress.relax(y) => {}
                Err(status) => return Ok(Err(status)),
                Ok(()) => {}
            }
        }
    }
    Ok(Ok(()))
}

fn march(method: &dyn Method, y: &mut [f64], settings: &Settings, progress: &mut Progress) -> Result<OrEnd, Error> {
    let system = progress.system;
    let stepper = match method.start(system, settings.t_start, y, settings)? {
        Started::Solver(mut solver) => return Ok(delegate(&mut *solver, settings, y, progress)),
        Started::Lent(lend) => {
            let mut result = Err(progress.failure("the method lent no solver"));
            lend(&mut |solver| result = delegate(solver, settings, y, progress))?;
            return Ok(result);
        }
        Started::Stepper(stepper) => stepper,
    };
    let order = method.info().order.unwrap_or(1);
    let retrace = |step: TakenStep, times, keep: &mut dyn FnMut(usize, &[f64])| {
        retrace(method, system, settings, step, times, keep)
    };
    let interpolator =
        settings.dense_output.then(|| Interpolator::new(system, &*stepper, settings.control, order, &retrace));
    let (order, mut spare) = (stepper.error_power().unwrap_or(order), Vector::zeros(y.len()));
    let mut states = OneStep::new(stepper, interpolator, y, &mut spare);
    let result = match settings.control {
        Control::Step(longest) => Fixed::new(system, longest).run(&mut states, progress),
        Control::Tolerance(tolerance) => Adaptive { system, settings, tolerance, order }.run(&mut states, progress),
    };
    states.finish();
    Ok(result)
}

/// Runs the method beside the true run, from a step's start, and lands on these rising times. False if it fails.
fn retrace<'a>(
    method: &dyn Method,
    system: &'a Counted<'a>,
    settings: &Settings,
    step: TakenStep,
    times: Vec<f64>,
    keep: &mut dyn FnMut(usize, &[f64]),
) -> bool {
    let (t_start, t_end) = (step.t, times[times.len() - 1]);
    let settings = Settings { t_start, t_end, first_step: Some(step.h), dense_output: false, ..settings.clone() };
    let (mut y, mut left) = (Vector::from_slice(step.y), times.len());
    let mut observer = |event: Event| {
        if let Event::Stop { index, y, .. } = event {
            keep(index, y);
            left -= 1;
        }
        ControlFlow::Continue(())
    };
    let mut progress = Progress::new(system, &settings, &y, &mut observer);
    progress.stops = Agenda::new(times);
    t_start < t_end && march(method, &mut y, &settings, &mut progress) == Ok(Ok(())) && left == 0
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

//! What a run is asked to do, and the checks that it makes sense.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::linear::{LinearSolver, Structure};
use crate::method::{Control, Error};
use crate::precondition::Preconditioning;

/// What to integrate over, and how. Start from [`Settings::new`] and set the fields that differ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The time of the initial state.
    pub t_start: f64,
    /// The time to reach.
    pub t_end: f64,
    /// The step or the tolerance.
    pub control: Control,
    /// Times to land on exactly, in any order, each reported as an [`Event::Stop`](crate::Event::Stop).
    /// Times that differ only by rounding share one state. A [`Solver`](crate::Solver) keeps its own steps, and
    /// interpolates.
    pub stops: Vec<f64>,
    /// Times at which to report the state as an [`Event::Output`](crate::Event::Output), in any order. They are
    /// interpolated, and move no step.
    pub outputs: Vec<f64>,
    /// Keeps every step's interpolant, as [`Outcome::solution`](crate::Outcome::solution). A method sees this set
    /// whenever its steps will be interpolated, and sees no stops and no outputs.
    pub dense_output: bool,
    /// The first step of an adaptive run, in place of the one that it would choose.
    pub first_step: Option<f64>,
    /// The absolute tolerance: one value, or one for each component. The control's tolerance is then the relative one
    /// alone, and this takes the place of every scale.
    pub absolute_tolerance: Option<Vec<f64>>,
    /// Gives each component a scale from its own values so far, for a system that
    /// [suits that](crate::suits_automatic_scales). One that keeps its sign is held to its own size, down to a floor near
    /// rounding times this factor, which is 1 as a rule. None is held more loosely than by the plain scale. It has no
    /// effect at fixed steps, or beside scales or absolute tolerances for each component.
    pub automatic_scales: Option<f64>,
    /// The wall time after which the run ends as [`Status::OverBudget`](crate::Status::OverBudget).
    ///
    /// It ends so at once in place of a long factorisation that is expected to pass that time.
    pub budget: Option<Duration>,
    /// The same as an instant, which also counts the observer's time.
    pub deadline: Option<Instant>,
    /// The preconditioner of an implicit method that uses GMRES.
    pub preconditioning: Preconditioning,
    /// The most steps of a run. Fixed steps that need more are refused, and an adaptive run fails there.
    pub max_steps: u64,
    /// Takes the place of [`System::scale`](crate::System::scale), whatever the start.
    pub scale: Option<f64>,
    /// The longest step of any method. The smaller of this and [`System::max_step`](crate::System::max_step) holds.
    pub max_step: f64,
    /// Allows an end time before the start time. A method then sees a forward run of y′ = −F(−t, y), while events and
    /// the outcome have the true times. The lengths of steps stay positive.
    pub backward: bool,
    /// The linear solver of an implicit method.
    pub linear_solver: LinearSolver,
    /// What is known of the system's Jacobian. A run that needs it and has none finds it, on its own clock and counts.
    pub structure: Option<Arc<Structure>>,
    /// The driver's limit on the first step after a reset.
    pub(crate) longest_first_step: f64,
    /// The components whose automatic scales are lowered from the start, each as often as it is named.
    pub(crate) lowered: Vec<usize>,
}

impl Settings {
    /// The default of [`max_steps`](Self::max_steps).
    pub const MAX_STEPS: u64 = 100_000_000;
    /// The smallest tolerance that rounding allows.
    pub const MIN_TOLERANCE: f64 = 1e-15;

    /// A run from t = 0, with no stops and no budget.
    pub fn new(t_end: f64, control: Control) -> Self {
        Self {
            t_start: 0.0,
            t_end,
            control,
            stops: Vec::new(),
            outputs: Vec::new(),
            dense_output: false,
            first_step: None,
            absolute_tolerance: None,
            automatic_scales: None,
            budget: None,
            deadline: None,
            preconditioning: Preconditioning::Auto,
            max_steps: Self::MAX_STEPS,
            scale: None,
            max_step: f64::INFINITY,
            backward: false,
            linear_solver: LinearSolver::Auto,
            structure: None,
            longest_first_step: f64::INFINITY,
            lowered: Vec::new(),
        }
    }

    /// The scale of a run of a system with this one, whose values are at most of this size.
    ///
    /// A tolerance means nothing to a state that lies far below the scale throughout, so that gives its own size.
    pub fn fitted_scale(scale: f64, size: f64) -> f64 {
        if size > 1e-280 && size < 1e-2 * scale { size } else { scale }
    }

    /// Those for Newton's iteration on a nonlinear stiff part, whose solver follows from its own pattern.
    pub(crate) fn for_stiff_part(&self) -> Self {
        let structure = self.structure.as_ref().and_then(|whole| whole.stiff_part.clone());
        Self { structure, linear_solver: LinearSolver::Auto, preconditioning: Preconditioning::Auto, ..self.clone() }
    }

    /// The checked settings of the forward run that a method sees, on a system with this longest step.
    pub(super) fn for_method(&self, system_max_step: f64) -> Result<Self, Error> {
        if let Some(bad) = [self.max_step, system_max_step].into_iter().find(|&h| h.is_nan() || h <= 0.0) {
            return Err(Error::Input(format!("max_step must be positive, not {bad}")));
        }
        let mut run = Self { max_step: self.max_step.min(system_max_step), ..self.clone() };
        run.check()?;
        if let Control::Step(h) = &mut run.control {
            *h = h.min(run.max_step);
        }
        if self.t_end < self.t_start {
            [&mut run.t_start, &mut run.t_end]
                .into_iter()
                .chain(&mut run.stops)
                .chain(&mut run.outputs)
                .for_each(|t| *t = mirror(*t));
        }
        run.backward = false;
        Ok(run)
    }

    /// The scale of each of so many components that the absolute tolerance amounts to.
    pub(super) fn scales(&self, dimension: usize) -> Result<Option<Vec<f64>>, Error> {
        /// It stands for an absolute tolerance of 0, and leaves room to square a ratio to it.
        const LEAST_SCALE: f64 = 1e-100;
        let (Some(absolute), Control::Tolerance(relative)) = (&self.absolute_tolerance, self.control) else {
            return Ok(None);
        };
        if absolute.len() != 1 && absolute.len() != dimension {
            return Err(Error::Input(format!(
                "there are {} absolute tolerances for {dimension} values",
                absolute.len()
            )));
        }
        if let Some(bad) = absolute.iter().find(|value| !(**value >= 0.0 && value.is_finite())) {
            return Err(Error::Input(format!(
                "an absolute tolerance must be finite and not negative, but one is {bad}"
            )));
        }
        Ok(Some(absolute.iter().cycle().take(dimension).map(|value| (value / relative).max(LEAST_SCALE)).collect()))
    }

    fn check(&self) -> Result<(), Error> {
        let Self { t_start, t_end, .. } = *self;
        let refuse = |cause: String| Err(Error::Input(cause));
        if !(t_end - t_start).is_finite() {
            return refuse(format!("the start and end times must be finite, not {t_start} and {t_end}"));
        }
        if t_end < t_start && !self.backward {
            return refuse(format!("the end time {t_end} is before the start time {t_start}"));
        }
        let (span, times) = ((t_end - t_start).abs(), t_start.min(t_end)..=t_start.max(t_end));
        let within = |stop: f64| times.contains(&stop) || same_time(stop, t_start) || same_time(stop, t_end);
        for (kind, times) in [("stop", &self.stops), ("output", &self.outputs)] {
            if let Some(time) = times.iter().find(|&&time| !(time.is_finite() && within(time))) {
                return refuse(format!("the {kind} time {time} is outside the run, from {t_start} to {t_end}"));
            }
        }
        if let Some(h) = self.first_step.filter(|h| !(*h > 0.0 && h.is_finite())) {
            return refuse(format!("the first step must be positive and finite, not {h}"));
        }
        if let Some(factor) = self.automatic_scales.filter(|factor| !(*factor > 0.0 && factor.is_finite())) {
            return refuse(format!("the factor of the automatic scales must be positive and finite, not {factor}"));
        }
        match self.control {
            Control::Step(h) if !(h > 0.0 && h.is_finite()) => {
                refuse(format!("the step must be positive and finite, not {h}"))
            }
            Control::Step(h) if step_count(span, h) > self.max_steps as f64 => {
                refuse(format!("a step of {h:e} needs {:.1e} steps, and the limit is {:e}", span / h, self.max_steps))
            }
            Control::Tolerance(tol) if !(Self::MIN_TOLERANCE..=1.0).contains(&tol) => {
                refuse(format!("the tolerance must be between {:e} and 1, not {tol:e}", Self::MIN_TOLERANCE))
            }
            _ if self.max_step < span && step_count(span, self.max_step) > self.max_steps as f64 => refuse(format!(
                "a max_step of {:e} needs {:.1e} steps, and the limit is {:e}",
                self.max_step,
                span / self.max_step,
                self.max_steps
            )),
            _ => Ok(()),
        }
    }
}

/// The time −t, without a negative zero for messages to print.
pub(crate) fn mirror(t: f64) -> f64 {
    0.0 - t
}

/// Whether two times differ by no more than the rounding that a long sum of steps gathers.
pub(crate) fn same_time(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-13 * a.abs().max(b.abs())
}

/// The fewest equal steps over `span` that are no longer than `longest`, rounding aside.
pub(super) fn step_count(span: f64, longest: f64) -> f64 {
    (span / longest * (1.0 - 1e-12) - 1e-9).ceil().max(1.0)
}

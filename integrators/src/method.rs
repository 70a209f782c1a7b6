//! What a method offers to the driver.

use crate::counted::Counted;
use crate::driver::Settings;
use crate::system::System;
use crate::tableau::Tableau;
use crate::tableau::rosenbrock::Rosenbrock;

/// A time integrator. It holds coefficients at most; the work space belongs to what [`start`](Self::start) returns.
pub trait Method: Send + Sync {
    /// Its name and properties.
    fn info(&self) -> Info;

    /// Allocates the work space for one run from (t, y).
    fn start<'a>(&self, system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error>;

    /// Refuses a system for a reason that its [`Info`] cannot state. [`supports`](crate::supports) asks this last.
    fn check(&self, _system: &dyn System) -> Result<(), Error> {
        Ok(())
    }

    /// Its coefficients, if it is a Rosenbrock method.
    fn rosenbrock(&self) -> Option<&Rosenbrock> {
        None
    }

    /// Its coefficients, if a Butcher tableau defines it.
    fn tableau(&self) -> Option<&Tableau> {
        None
    }
}

impl Method for Box<dyn Method> {
    fn info(&self) -> Info {
        (**self).info()
    }

    fn start<'a>(&self, system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        (**self).start(system, t, y, settings)
    }

    fn check(&self, system: &dyn System) -> Result<(), Error> {
        (**self).check(system)
    }

    fn rosenbrock(&self) -> Option<&Rosenbrock> {
        (**self).rosenbrock()
    }

    fn tableau(&self) -> Option<&Tableau> {
        (**self).tableau()
    }
}

impl std::fmt::Debug for dyn Method {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.info().fmt(formatter)
    }
}

/// A method that is ready to step.
#[non_exhaustive]
pub enum Started<'a> {
    /// A one-step method, whose steps the driver chooses.
    Stepper(Box<dyn Stepper + 'a>),
    /// A library's solver, which chooses its own steps.
    Solver(Box<dyn Solver + 'a>),
    /// A solver that borrows from its own set-up, and so cannot be returned.
    Lent(Lender<'a>),
}

/// Builds a solver, and calls its argument once to run it.
pub type Lender<'a> = Box<dyn FnOnce(&mut dyn FnMut(&mut dyn Solver)) -> Result<(), Error> + 'a>;

/// A one-step method. It knows nothing of step-size control.
pub trait Stepper {
    /// Writes the state at t + h to `next`.
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error>;

    /// [`step`](Self::step) for a caller that wants only the size of the estimate at this tolerance, as
    /// [`Counted::error_norm`] gives it. A method that takes it on its way says it, and need not write the estimate.
    #[doc(hidden)]
    fn measured_step(
        &mut self,
        t: f64,
        h: f64,
        y: &[f64],
        next: &mut [f64],
        _tolerance: f64,
    ) -> Result<Option<f64>, Error> {
        self.step(t, h, y, next).map(|()| None)
    }

    /// The embedded estimate of the last step's error. Only adaptive methods have one.
    fn error(&self) -> Option<&[f64]> {
        None
    }

    /// The power of h with which that estimate falls, if it is not the method's order.
    fn error_power(&self) -> Option<u32> {
        None
    }

    /// The factor by which the step that was just tried should change, if the method knows better than the driver's
    /// controller. It is asked after each adaptive step, before [`accept`](Self::accept), also if the step failed.
    fn step_factor(&self) -> Option<f64> {
        None
    }

    /// Called when the last step was accepted, so that the next one starts from its result.
    fn accept(&mut self) {}

    /// The longest stable step from (t, y), if the method knows one. It is asked before each adaptive step.
    fn step_limit(&mut self, _t: f64, _y: &[f64]) -> f64 {
        f64::INFINITY
    }

    /// The degree in θ of the method's own interpolant, if it has one. Otherwise the driver makes one, from the ends of
    /// the latest steps, from slopes, or from shorter steps, whichever meets the tolerance first.
    fn interpolant_degree(&self) -> Option<usize> {
        None
    }

    /// Writes the state at t + θh within the step just taken. It is asked before [`accept`](Self::accept), and only
    /// of a method that gives an [`interpolant_degree`](Self::interpolant_degree). It must change no later step.
    fn interpolate(&mut self, _step: TakenStep, _theta: f64, out: &mut [f64]) {
        out.fill(f64::NAN);
    }

    /// The γ of [`solve_shifted`](Self::solve_shifted), if it has that. The driver then corrects its interpolant.
    #[doc(hidden)]
    fn shift(&self) -> Option<f64> {
        None
    }

    /// Replaces x with about (M − γhJ)⁻¹·x for the step just taken. It must change no later step.
    #[doc(hidden)]
    fn solve_shifted(&mut self, _step: TakenStep, _x: &mut [f64]) -> Result<(), Error> {
        Ok(())
    }

    /// The F of M·y′ = F at the end of the step just taken, if it has that.
    #[doc(hidden)]
    fn end_slope(&self) -> Option<&[f64]> {
        None
    }
}

/// A step of length `h` from the state `y` at the time `t`, with its result `next`.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct TakenStep<'a> {
    pub t: f64,
    pub h: f64,
    pub y: &'a [f64],
    pub next: &'a [f64],
}

/// A solver that keeps its own state and controls its own steps.
pub trait Solver {
    /// Takes one accepted step that does not pass the end time of the run, and returns the new time.
    ///
    /// The run fails if the step passes that time, goes back, or is longer than [`Counted::max_step`].
    fn advance(&mut self, t_end: f64) -> Result<f64, Error>;

    /// The state at the time that [`advance`](Self::advance) returned.
    fn state(&self) -> &[f64];

    /// Writes the state at a time within the last step to `out`.
    fn interpolate(&mut self, t: f64, out: &mut [f64]) -> Result<(), Error>;

    /// The degree of that interpolant, or more. It is stored by its values at so many times.
    fn interpolant_degree(&self) -> usize {
        12
    }

    /// The steps rejected so far.
    fn rejected(&self) -> u64;

    /// Whether [`state`](Self::state) is still that of the last step after a failure. Otherwise each one is copied.
    #[doc(hidden)]
    fn keeps_state(&self) -> bool {
        false
    }
}

/// How the steps of one run are chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Control {
    /// Each interval between stop times is cut into the fewest equal steps no longer than this.
    Step(f64),
    /// The relative tolerance. The absolute one is this times [`System::scale`](crate::System::scale).
    Tolerance(f64),
}

impl Control {
    /// The tolerance, unless the steps are fixed.
    pub const fn tolerance(self) -> Option<f64> {
        if let Self::Tolerance(tolerance) = self { Some(tolerance) } else { None }
    }
}

/// The controls that a method takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stepping {
    /// Fixed steps only.
    Fixed,
    /// A one-step method that is raced at tolerances, and can also take fixed steps.
    Adaptive,
    /// A one-step method that is raced both at fixed steps and at tolerances.
    FixedOrAdaptive,
    /// Tolerances only: it chooses its own order and steps.
    VariableOrder,
}

/// A method's name and properties. Start from [`Info::new`] and set the fields that differ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The name in commands and reports, in lower case.
    pub name: &'static str,
    /// One line about it.
    pub summary: &'static str,
    /// The controls that it takes.
    pub stepping: Stepping,
    /// The nominal order; none for a variable-order method.
    pub order: Option<u32>,
    /// Whether a step uses nothing but the right-hand side, so that it has a stability region to draw.
    pub explicit: bool,
    /// Whether it needs [`System::split`](crate::System::split).
    pub needs_parts: bool,
    /// Whether a [`System::stiff_part`](crate::System::stiff_part) will do in their place.
    pub takes_nonlinear_part: bool,
    /// Whether it solves with each part in turn, where an IMEX method solves with the stiff one alone.
    pub factorised: bool,
    /// The most state-sized vectors that a run holds at once, with the driver's and without the caller's state.
    pub work_vectors: usize,
    /// Whether it runs in an interpreter, so that its counts say little of its cost.
    pub interpreted: bool,
    /// The library that takes its own norms of the state, and so keeps the method in one process.
    pub serial_library: Option<&'static str>,
    /// Whether it solves with M − γJ, and so reads [`Settings::linear_solver`].
    pub takes_linear_solver: bool,
    /// Whether it is fit for a singular mass matrix, which makes a differential-algebraic system of index 1.
    pub takes_singular_mass: bool,
}

impl Info {
    /// An explicit fixed-step method of this order.
    pub const fn new(name: &'static str, summary: &'static str, order: u32) -> Self {
        Self {
            name,
            summary,
            stepping: Stepping::Fixed,
            order: Some(order),
            explicit: true,
            needs_parts: false,
            takes_nonlinear_part: false,
            factorised: false,
            work_vectors: 12,
            interpreted: false,
            serial_library: None,
            takes_linear_solver: false,
            takes_singular_mass: false,
        }
    }

    /// The family that its properties put it in.
    pub const fn family(&self) -> Family {
        match self {
            Self { factorised: true, .. } => Family::Split,
            Self { needs_parts: true, .. } => Family::Imex,
            Self { explicit: true, .. } => Family::Explicit,
            _ => Family::Implicit,
        }
    }
}

/// What a method asks of a system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// The right-hand side alone.
    Explicit,
    /// Solves with the stiff part.
    Imex,
    /// Products with the whole Jacobian, as in Newton-Krylov and exponential methods.
    Implicit,
    /// Solves with each part.
    Split,
}

impl Family {
    /// Every family.
    pub const ALL: &[Self] = &[Self::Explicit, Self::Imex, Self::Implicit, Self::Split];

    /// The name in commands and reports.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Explicit => "explicit",
            Self::Imex => "imex",
            Self::Implicit => "implicit",
            Self::Split => "split",
        }
    }
}

/// Why a run could not start, or a step could not be taken.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The times, the control or the start make no sense.
    #[error("{0}")]
    Input(String),
    /// The method cannot run on this system, or with this control.
    #[error("{0}")]
    Unsupported(String),
    /// The method broke down.
    #[error("{0}")]
    Failed(String),
    /// The right-hand side is not finite. The run ends as diverged.
    #[error("the right-hand side is not finite")]
    NotFinite,
    /// This iteration did not converge. An adaptive run tries a shorter step, and one at fixed steps fails.
    #[error("{0} did not converge")]
    NotConverged(&'static str),
    /// M − γJ has no inverse. An adaptive run tries a shorter step, and one at fixed steps fails.
    #[error("the matrix M − γJ is singular")]
    Singular,
    /// A factorisation would pass the budget or the deadline. The run ends as over its budget.
    #[error("a factorisation would take longer than the time that is left")]
    OverBudget,
}

impl Error {
    pub(crate) const NEWTON: Self = Self::NotConverged("Newton's iteration");
}

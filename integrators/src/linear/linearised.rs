//! The one interface through which methods solve (M − γJ)·x = b.

use faer::c64;

use super::gmres::{self, Point, Shifted};
use super::structure::MATRIX_FREE;
use super::{Direct, LinearSolver, Mass, Structure};
use crate::counted::MaybePreconditioner;
use crate::vector::{self, Vector};
use crate::{Counted, Error, Preconditioning, Settings};

/// At fixed steps nothing says how small a step's own error is, so GMRES measures its residual against rounding.
const TIGHTEST_TOLERANCE: f64 = 1e-13;
/// GMRES reduces a residual to between these shares of itself, whatever it is asked.
const REDUCTION: [f64; 2] = [1e-10, 0.1];

/// The solver that a run gets.
///
/// A direct one works on M·y′ = F. GMRES works on y′ = M⁻¹F, so that its residual has the units of the state.
pub(crate) enum Backend<'a> {
    Direct(Box<Direct<'a>>),
    Gmres(Box<Shifted<'a>>),
}

impl<'a> Backend<'a> {
    pub fn new(system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Self, Error> {
        Ok(match choose(system, t, y, settings)? {
            Chosen::Direct(direct) => Self::Direct(direct),
            Chosen::Gmres(preconditioner) => Self::Gmres(Box::new(Shifted::new(system, preconditioner))),
        })
    }

    pub fn is_direct(&self) -> bool {
        matches!(self, Self::Direct(_))
    }
}

pub(crate) enum Chosen<'a> {
    Direct(Box<Direct<'a>>),
    Gmres(MaybePreconditioner<'a>),
}

/// The solver that these settings get on this system, at this point of the run.
pub(crate) fn choose<'a>(system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Chosen<'a>, Error> {
    let needs_direct = system.mass().is_some_and(Mass::is_singular);
    let is_matrix_free = system.system().is_matrix_free() || vector::spread::current().is_some();
    let gmres_with = match (settings.linear_solver, settings.preconditioning) {
        (LinearSolver::Auto, _) if needs_direct => None,
        (LinearSolver::Auto, Preconditioning::Auto)
            if !is_matrix_free && system.system().preconditioner().is_none() =>
        {
            system.escalation().preconditioning(system, (t, y), settings)?
        }
        (LinearSolver::Auto | LinearSolver::Gmres, preconditioning) => Some(preconditioning),
        _ => None,
    };
    let refusal = match gmres_with {
        Some(_) => None,
        None if is_matrix_free => Some(MATRIX_FREE.into()),
        None => match Direct::new(system, t, y, settings)? {
            Ok(direct) => {
                system.take_no_preconditioner();
                return Ok(Chosen::Direct(Box::new(direct)));
            }
            Err(reason) => Some(reason),
        },
    };
    if needs_direct {
        return Err(no_direct_solver(refusal.as_deref().unwrap_or("GMRES was asked for")));
    }
    refusal.into_iter().for_each(|reason| system.remark(format!("GMRES was used, because {reason}")));
    if gmres_with == Some(Preconditioning::Ilu) {
        Structure::of_run(system, t, y, settings)?.affordable_layout().map_err(|reason| {
            Error::Unsupported(format!("the preconditioner ilu needs the Jacobian as a sparse matrix, but {reason}"))
        })?;
    }
    system.take_linear_solver(LinearSolver::Gmres);
    system.unscaled_preconditioner(gmres_with.unwrap_or(settings.preconditioning)).map(Chosen::Gmres)
}

pub(super) fn no_direct_solver(reason: &str) -> Error {
    Error::Unsupported(format!("a singular mass matrix needs a direct linear solver, but {reason}"))
}

/// The equations M·y′ = F with their Jacobian at one point, for a method that does not care which solver it has.
pub(crate) struct Linearised<'a> {
    system: &'a Counted<'a>,
    backend: Backend<'a>,
    tolerance: f64,
    gamma: f64,
    complex_gamma: c64,
    /// Where GMRES takes its products: the time, the state and F there. The vectors are empty for a direct solver.
    t: f64,
    y: Vector,
    slope: Vector,
}

impl<'a> Linearised<'a> {
    /// With GMRES. A direct solver needs fewer beside its matrices.
    pub const WORK_VECTORS: usize = gmres::WORK_VECTORS + 2;

    pub fn new(system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Self, Error> {
        let backend = Backend::new(system, t, y, settings)?;
        let [y, slope] = std::array::from_fn(|_| Vector::zeros(if backend.is_direct() { 0 } else { y.len() }));
        let tolerance = settings.control.tolerance().unwrap_or(0.0);
        let tolerance = tolerance.max(TIGHTEST_TOLERANCE);
        Ok(Self { system, backend, tolerance, gamma: 0.0, complex_gamma: c64::default(), t, y, slope })
    }

    /// Whether Jacobians and factorisations cost enough to be worth reusing.
    pub fn is_direct(&self) -> bool {
        self.backend.is_direct()
    }

    /// About how many solves take as long as one factorisation. None for GMRES.
    pub fn solves_per_factorisation(&self) -> Option<f64> {
        if let Backend::Direct(direct) = &self.backend { Some(direct.solves_per_factorisation()) } else { None }
    }

    /// Whether the Jacobian is too old for this γ.
    pub fn is_outgrown(&self, gamma: f64) -> bool {
        matches!(&self.backend, Backend::Direct(direct) if direct.is_outgrown(gamma))
    }

    /// Writes F(t, y) to `out`.
    pub fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        if self.is_direct() { self.system.undivided_rhs(t, y, out) } else { self.system.rhs(t, y, out) }
    }

    /// The relative rounding of F, as far as differences have measured it.
    pub fn rounding(&self) -> f64 {
        self.system.known_rounding()
    }

    /// Whether M is other than the identity.
    pub fn has_mass(&self) -> bool {
        self.is_direct() && self.system.mass().is_some()
    }

    /// Adds `factor`·M·x to `out`.
    pub fn add_mass(&self, factor: f64, x: &[f64], out: &mut [f64]) {
        match self.system.mass().filter(|_| self.is_direct()) {
            Some(mass) => mass.add_product(self.system, factor, x, out),
            None => vector::update(out, 1.0, &[(factor, x)]),
        }
    }

    /// Takes J at (t, y), where [`rhs`](Self::rhs) gave `slope`. A factorisation must come before the next solve.
    pub fn linearise(&mut self, t: f64, y: &[f64], slope: &[f64]) -> Result<(), Error> {
        match &mut self.backend {
            Backend::Direct(direct) => return direct.linearise(t, y, slope),
            Backend::Gmres(gmres) => gmres.weigh(y, self.tolerance),
        }
        self.t = t;
        vector::copy(&mut self.y, y);
        vector::copy(&mut self.slope, slope);
        Ok(())
    }

    /// Prepares to solve with M − γJ. It costs nothing if neither γ nor J has changed.
    pub fn factorise(&mut self, gamma: f64) -> Result<(), Error> {
        self.gamma = gamma;
        if let Backend::Direct(direct) = &mut self.backend { direct.factorise(gamma) } else { Ok(()) }
    }

    /// The same for a complex γ, beside the real one.
    pub fn factorise_complex(&mut self, gamma: c64) -> Result<(), Error> {
        self.complex_gamma = gamma;
        if let Backend::Direct(direct) = &mut self.backend { direct.factorise_complex(gamma) } else { Ok(()) }
    }

    /// Replaces b with (M − γJ)⁻¹·b. GMRES may leave a residual of `limit` times the tolerance.
    pub fn solve(&mut self, b: &mut [f64], limit: f64) -> Result<(), Error> {
        let at = Point { t: self.t, y: &self.y, slope: Some(&self.slope) };
        match &mut self.backend {
            Backend::Direct(direct) => {
                direct.solve(b);
                Ok(())
            }
            Backend::Gmres(gmres) => iterate(gmres.load(b), limit, |limit| gmres.solve_into(at, self.gamma, limit, b)),
        }
    }

    /// A solve for an interpolant, which changes no later one. b is in the units of the undivided F.
    pub fn solve_aside(&mut self, b: &mut [f64]) -> Result<(), Error> {
        match &mut self.backend {
            Backend::Direct(_) => self.solve(b, 0.0),
            Backend::Gmres(gmres) => {
                gmres.solve_aside(Point { t: self.t, y: &self.y, slope: Some(&self.slope) }, self.gamma, b)
            }
        }
    }

    /// [`solve`](Self::solve) with the complex γ.
    pub fn solve_complex(&mut self, b: &mut [c64], limit: f64) -> Result<(), Error> {
        let (at, gammas) =
            (Point { t: self.t, y: &self.y, slope: Some(&self.slope) }, (self.gamma, self.complex_gamma));
        match &mut self.backend {
            Backend::Direct(direct) => {
                direct.solve_complex(b);
                Ok(())
            }
            Backend::Gmres(gmres) => {
                iterate(gmres.load_complex(b), limit, |limit| gmres.solve_complex(at, gammas, limit, b))
            }
        }
    }
}

/// Runs GMRES on a right-hand side of this size. One that is zero or not finite is its own solution.
fn iterate(size: f64, limit: f64, solve: impl FnOnce(f64) -> f64) -> Result<(), Error> {
    if size == 0.0 || !size.is_finite() {
        return Ok(());
    }
    let limit = limit.max(REDUCTION[0] * size);
    if solve(limit.min(REDUCTION[1] * size)) <= limit { Ok(()) } else { Err(Error::NotConverged("GMRES")) }
}

//! diffsol's variable-order BDF, on this crate's linear solvers: the check of `bdf`.
//!
//! Robinson et al., "diffsol: Rust crate for solving differential equations", Journal of Open Source Software 11
//! (2026) 9384.

mod equations;
mod linear;

use diffsol::error::OdeSolverError;
use diffsol::{BdfState, DiffsolError, FaerContext, OdeBuilder, OdeSolverMethod, OdeSolverState};

use crate::driver::first_step;
use crate::linear::{Backend, gmres};
use crate::{Control, Counted, Error, Info, Method, Settings, Solver, Started, Stepping, Vector, vector};
use equations::{Empty, Equations, values, values_mut};
use linear::{Delegate, Newton, Shared};

pub struct DiffsolBdf;

impl Method for DiffsolBdf {
    fn info(&self) -> Info {
        let info = Info::new("diffsol-bdf", "diffsol's NDF of orders 1 to 5, with the rules of bdf", 0);
        // diffsol holds 17 vectors, and the indices of its empty matrices with their set-up weigh at most 16 more.
        let work_vectors = 33 + gmres::WORK_VECTORS + 3;
        let info =
            Info { serial_library: Some("diffsol"), takes_linear_solver: true, takes_singular_mass: true, ..info };
        Info { stepping: Stepping::VariableOrder, order: None, explicit: false, work_vectors, ..info }
    }

    fn start<'a>(&self, system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        let Control::Tolerance(tolerance) = settings.control else {
            return Err(Error::Unsupported("diffsol-bdf takes a tolerance, not a fixed step".into()));
        };
        let linear = Backend::new(system, t, y, settings)?;
        let is_direct = linear.is_direct();
        let h = first_step(system, y, settings, 2, &mut Vector::zeros(y.len()))?;
        let start = Vector::from_slice(y);
        Ok(Started::Lent(Box::new(move |run| {
            let shared = Shared::new(Newton::new(system, linear, tolerance));
            // diffsol's norm averages over the padding as well.
            let tolerance = tolerance * (system.unknowns() as f64 / start.len() as f64).sqrt();
            let scale = [system.scale()];
            let absolute = system.scales().unwrap_or(&scale).iter().map(|scale| tolerance * scale);
            let builder = OdeBuilder::<Empty>::new().t0(t).h0(h).rtol(tolerance).atol(absolute);
            let equations = Equations { shared: &shared, start: &start, context: FaerContext::default() };
            let mut problem = builder.build_from_eqn(equations).map_err(failure)?;

            let options = &mut problem.ode_options;
            // The driver owns the limits on the number and the length of steps.
            (options.max_number_timesteps, options.min_timestep) = (usize::MAX, f64::MIN_POSITIVE);
            (options.min_timestep_growth, options.max_timestep_growth) = (Some(1.2), Some(10.0));
            options.min_timestep_shrink = Some(0.2);
            if !is_direct {
                // Nothing is factorised, so every change of γ counts as a new matrix.
                options.threshold_to_update_jacobian = 0.0;
            }
            options.max_nonlinear_solver_failures = 20;

            let mut state = BdfState::new_without_initialise(&problem).map_err(failure)?;
            if is_direct {
                system.divide(values_mut(state.as_mut().dy));
            }
            let solver = diffsol::Bdf::new(&problem, state, Delegate::new(&shared)).map_err(failure)?;
            run(&mut Steps { solver, shared: &shared, max_step: system.max_step() });
            Ok(())
        })))
    }
}

fn failure(error: DiffsolError) -> Error {
    Error::Failed(match error {
        DiffsolError::OdeSolverError(OdeSolverError::StepSizeTooSmall { .. }) => "the step underflowed".into(),
        DiffsolError::OdeSolverError(OdeSolverError::TooManyErrorTestFailures { .. }) => {
            "the error test kept failing".into()
        }
        DiffsolError::OdeSolverError(OdeSolverError::TooManyNonlinearSolverFailures { .. }) => {
            "Newton's iteration kept failing".into()
        }
        other => format!("diffsol stopped: {other}"),
    })
}

struct Steps<'a, 'b, 'c> {
    solver: diffsol::Bdf<'c, Equations<'a, 'b>, Delegate<'a, 'b>>,
    shared: &'b Shared<'a>,
    max_step: f64,
}

impl Solver for Steps<'_, '_, '_> {
    fn advance(&mut self, t_end: f64) -> Result<f64, Error> {
        if self.solver.get_statistics().number_of_steps == 0 || self.max_step.is_finite() {
            // diffsol has no longest step, but it shortens one that would pass a stop time.
            let (t, h) = (self.solver.state().t, self.solver.state().h);
            let stop = if h > self.max_step { t_end.min(t + self.max_step) } else { t_end };
            match self.solver.set_stop_time(stop) {
                Err(DiffsolError::OdeSolverError(OdeSolverError::StopTimeAtCurrentTime)) => return Ok(stop),
                other => other.map_err(failure)?,
            }
        }
        let stepped = self.solver.step().map_err(failure);
        let cause = self.shared.borrow_mut().failure.take().filter(|cause| *cause != Error::NotFinite);
        stepped.map_err(|error| cause.unwrap_or(error))?;
        Ok(self.solver.state().t)
    }

    fn interpolate(&mut self, t: f64, out: &mut [f64]) -> Result<(), Error> {
        vector::copy(out, values(&self.solver.interpolate(t).map_err(failure)?));
        Ok(())
    }

    fn state(&self) -> &[f64] {
        values(self.solver.state().y)
    }

    fn interpolant_degree(&self) -> usize {
        5
    }

    fn rejected(&self) -> u64 {
        let statistics = self.solver.get_statistics();
        (statistics.number_of_error_test_failures + statistics.number_of_nonlinear_solver_fails) as u64
    }
}

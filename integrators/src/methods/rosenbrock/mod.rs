//! The one engine of every Rosenbrock method. A step has one Jacobian and one factorisation, and a solve for each stage.

mod drift;
mod plan;
mod steps;

use std::sync::{Arc, OnceLock};

use super::runge_kutta::intern;
use crate::dense::NodeWeights;
use crate::linear::Linearised;
use crate::{Control, Counted, Error, Info, Method, Rosenbrock, Settings, Started, Stepping, System};
use plan::Plan;
use steps::Steps;

/// Beside the stages: two slopes, ∂F/∂t, the error, and two vectors of the driver.
const OTHER_VECTORS: usize = 6;

/// The method of some [`Rosenbrock`] coefficients.
#[derive(Clone)]
pub struct RosenbrockMethod {
    info: Info,
    compiled: Arc<Compiled>,
}

struct Compiled {
    coefficients: Rosenbrock,
    fixed: Plan,
    adaptive: Plan,
    /// That of each plan, found when it is first needed.
    interpolants: [OnceLock<Arc<NodeWeights>>; 2],
}

impl RosenbrockMethod {
    pub fn new(coefficients: Rosenbrock) -> Self {
        let [fixed, adaptive] = [false, true].map(|adaptive| Plan::new(&coefficients.values, adaptive));
        let summary = coefficients.summary.as_deref().unwrap_or("a Rosenbrock method from a file");
        let info = Info {
            stepping: if coefficients.embedded_order.is_some() { Stepping::FixedOrAdaptive } else { Stepping::Fixed },
            explicit: false,
            takes_linear_solver: true,
            takes_singular_mass: coefficients.is_fit_for_index_1(),
            work_vectors: adaptive.stages.len() + OTHER_VECTORS + Linearised::WORK_VECTORS,
            ..Info::new(intern(&coefficients.name), intern(summary), coefficients.order)
        };
        Self { info, compiled: Arc::new(Compiled { coefficients, fixed, adaptive, interpolants: Default::default() }) }
    }
}

impl Method for RosenbrockMethod {
    fn info(&self) -> Info {
        self.info
    }

    fn check(&self, system: &dyn System) -> Result<(), Error> {
        if !system.is_matrix_free() {
            return Ok(());
        }
        let name = self.info.name;
        Err(Error::Unsupported(format!("{name} needs the Jacobian as a matrix, and this system is matrix-free")))
    }

    fn start<'a>(&self, system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        let Compiled { coefficients, fixed, adaptive, interpolants } = &*self.compiled;
        let (plan, control) = match (settings.control, coefficients.embedded_order) {
            (Control::Tolerance(tolerance), Some(order)) => {
                (adaptive, Some((tolerance, order.min(coefficients.order) + 1)))
            }
            _ => (fixed, None),
        };
        let linear = Linearised::new(system, t, y, settings)?;
        let find = || Arc::new(coefficients.interpolant(plan.stages.len()));
        let interpolant =
            settings.dense_output.then(|| interpolants[usize::from(control.is_some())].get_or_init(find).clone());
        Ok(Started::Stepper(Box::new(Steps::new(plan.clone(), interpolant, linear, y.len(), control))))
    }

    fn rosenbrock(&self) -> Option<&Rosenbrock> {
        Some(&self.compiled.coefficients)
    }
}

//! How `run`, `solve`, `steady` and `sweep` step in time.

use std::path::Path;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use wigner_integrators::internal::supports_spread;
use wigner_integrators::{Control, LinearSolver, Method, Preconditioning, Stepping, registry};

use super::job::Job;
use crate::diode::study::hold::Integrator;
use crate::problem::limits::{check_step, check_tolerance};
use crate::store::method_text;
use crate::text::same_name;
use crate::{Error, Result};

/// One method: by what `--method` takes, or as itself.
#[derive(Clone)]
#[non_exhaustive]
pub enum MethodChoice {
    /// A built-in name, or the path of a method file.
    Word(String),
    /// Any method.
    Given(Arc<dyn Method>),
}

impl From<&str> for MethodChoice {
    fn from(word: &str) -> Self {
        Self::Word(word.into())
    }
}

impl From<Box<dyn Method>> for MethodChoice {
    fn from(method: Box<dyn Method>) -> Self {
        Self::Given(method.into())
    }
}

impl MethodChoice {
    pub(super) fn load(&self) -> Result<Arc<dyn Method>> {
        Ok(match self {
            Self::Word(word) => registry::read(word)?.into(),
            Self::Given(method) => method.clone(),
        })
    }

    /// The file that it may name.
    pub(super) fn file(&self) -> Option<&Path> {
        if let Self::Word(word) = self { Some(Path::new(word.trim())) } else { None }
    }
}

/// A method with its step or tolerance. What is left out gets the command's default.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Integration {
    /// By default the one that suits the problem.
    pub method: Option<MethodChoice>,
    /// The relative tolerance of an adaptive method.
    pub tol: Option<f64>,
    /// A fixed step. A fixed-step method without one gets a step from a bound on the spectrum.
    pub dt: Option<f64>,
    /// The preconditioner of an implicit method.
    pub preconditioning: Option<Preconditioning>,
    /// The linear solver of an implicit method. A diode is matrix-free, and takes GMRES only.
    pub linear_solver: Option<LinearSolver>,
    /// Takes the place of the problem's scale in `run` and `solve`, as a race's winner may need.
    pub scale: Option<f64>,
}

impl Integration {
    /// The method that was chosen, or else the one of this name.
    pub(super) fn method_or(&self, default: &str) -> Result<Arc<dyn Method>> {
        self.method.clone().unwrap_or_else(|| default.into()).load()
    }

    /// Refuses a method or a setting that cannot serve for a run of this length.
    pub(super) fn check(&self, method: &dyn Method, span: f64) -> Result<()> {
        supports_spread(method)?;
        let info = method.info();
        let cause = match (info.stepping, self.tol, self.dt) {
            _ if let Some(scale) = self.scale.filter(|scale| !(scale.is_normal() && *scale > 0.0)) => {
                format!("the scale must be positive and finite, not {scale}")
            }
            (_, Some(_), Some(_)) => "give tol or dt, not both".into(),
            (Stepping::Fixed, Some(_), _) => format!("{} takes --dt, not --tol: it has a fixed step", info.name),
            (Stepping::VariableOrder, _, Some(_)) => {
                format!("{} takes --tol, not --dt: it needs a tolerance", info.name)
            }
            (_, tol, dt) => {
                return tol.map_or(Ok(()), check_tolerance).and(dt.map_or(Ok(()), |dt| check_step(span, dt)));
            }
        };
        Err(Error::Input(cause))
    }

    /// The step or the tolerance, if one was given.
    pub(super) fn control(&self) -> Option<Control> {
        self.tol.map(Control::Tolerance).or(self.dt.map(Control::Step))
    }

    pub(super) fn record(&self, job: &mut Job) {
        job.option("tol", self.tol);
        job.option("dt", self.dt);
        job.option("scale", self.scale);
        job.option("preconditioner", Some(self.preconditioning.unwrap_or_default().name()));
        job.option("linear_solver", Some(self.linear_solver.unwrap_or_default().name()));
    }

    /// The integrator of `steady` and `sweep`, for holds of this length.
    pub(super) fn integrator(&self, method: Arc<dyn Method>, duration_fs: f64) -> Result<Integrator> {
        self.check(&*method, duration_fs)?;
        check_matrix_free(self.linear_solver.unwrap_or_default())?;
        let (standard, preconditioning) = (Integrator::standard(), self.preconditioning.unwrap_or_default());
        let (control, is_fixed) =
            (self.control().unwrap_or(standard.control), method.info().stepping == Stepping::Fixed);
        let needs_step_for_fs = (is_fixed && self.dt.is_none()).then_some(duration_fs);
        Ok(Integrator { method, control, preconditioning, needs_step_for_fs, ..standard })
    }
}

/// Refuses a direct solver for a diode.
pub(super) fn check_matrix_free(solver: LinearSolver) -> Result<()> {
    if [LinearSolver::Auto, LinearSolver::Gmres].contains(&solver) {
        return Ok(());
    }
    Err(Error::Input(format!(
        "--linear-solver {} needs a matrix, and a diode is matrix-free; take gmres",
        solver.name()
    )))
}

/// A method as a checkpoint holds it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct SavedMethod {
    pub name: String,
    /// The contents of a method that came from a file.
    pub tableau: Option<String>,
}

impl SavedMethod {
    pub fn of(method: &dyn Method) -> Self {
        Self { name: method.info().name.into(), tableau: method_text(method) }
    }

    /// Whether two lists hold the same methods, in any order.
    pub fn are_same(some: &[Self], others: &[Self]) -> bool {
        some.len() == others.len() && some.iter().all(|method| others.contains(method))
    }

    pub fn load(&self) -> Result<Box<dyn Method>> {
        match &self.tableau {
            Some(text) => Ok(registry::restore("the checkpoint's method", text)?),
            None if registry::is_built_in(&self.name) => Ok(registry::read(&self.name)?),
            None => {
                Err(Error::Input(format!("cannot resume: the method {} came from a program; give it again", self.name)))
            }
        }
    }

    /// The method to go on with. A `given` one must be this one, and its file must not have changed.
    pub fn resume(&self, given: Option<&MethodChoice>) -> Result<Arc<dyn Method>> {
        let name = &self.name;
        let cause = match given {
            None => return self.load().map(Arc::from),
            Some(MethodChoice::Given(method)) if self.is(&**method)? => return Ok(method.clone()),
            Some(MethodChoice::Word(word)) => match registry::is_file(word).then(|| registry::read(word)) {
                None | Some(Err(_)) if same_name(word, name) => return self.resume(None),
                Some(file) if self.is(&**file.as_ref().map_err(Clone::clone)?)? => return self.resume(None),
                Some(_) => {
                    format!("{word} is not the method {name} of the checkpoint; leave out --method to go on with that")
                }
                None => format!("the checkpoint was made with --method {name}"),
            },
            Some(_) => format!("the checkpoint was made with another method, named {name}"),
        };
        Err(Error::Input(format!("cannot resume: {cause}")))
    }

    /// Whether this method takes the same steps.
    fn is(&self, method: &dyn Method) -> Result<bool> {
        let has_coefficients = method.tableau().is_some() || method.rosenbrock().is_some();
        Ok(*self == Self::of(method) || has_coefficients && registry::same_steps(&*self.load()?, method))
    }
}

//! The flags with which `steady` and `sweep` choose how to step in time and how to precondition.

use serde::{Deserialize, Serialize};
use wigner_integrators::{Control, Preconditioning, Stepping, registry};

use super::parse;
use crate::Result;
use crate::case::limits::check_steps;
use crate::model::Wigner;
use crate::store::method_text;
use crate::study::device::hold::Integrator;
use crate::study::run::default_control;

/// Checkpoints store these, so a new one needs a default.
#[derive(clap::Args, Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct IntegratorFlags {
    /// The method for time stepping, as a name or a file [default: ark4]
    #[arg(long, value_name = "M")]
    pub method: Option<String>,
    /// The contents of a method that came from a file.
    #[arg(skip)]
    pub tableau: Option<String>,
    /// The relative tolerance of an adaptive method [default: 1e-5]
    #[arg(long, value_name = "X", value_parser = parse::tolerance, conflicts_with = "dt")]
    pub tol: Option<f64>,
    /// A fixed step in fs [default, for a fixed-step method: from a bound on the spectrum]
    #[arg(long, value_name = "X", value_parser = parse::time_step)]
    pub dt: Option<f64>,
    /// The preconditioner: auto, none, drift, split or system [default: auto]
    #[arg(long, value_name = "P", value_parser = |text: &str| parse::preconditioner(text).map(|p| p.name().to_owned()))]
    pub preconditioner: Option<String>,
}

impl IntegratorFlags {
    /// With the method's own name, and its file read in.
    pub fn resolved(&self) -> Result<Self> {
        let Some(method) = self.method.as_deref().map(registry::load).transpose()? else { return Ok(self.clone()) };
        Ok(Self { method: Some(method.info().name.into()), tableau: method_text(&*method), ..self.clone() })
    }

    /// The integrator for runs of this length. A step that was not given is left to [`settle`](Self::settle).
    pub fn integrator(&self, default_method: &str, duration_fs: f64) -> Result<Integrator> {
        let name = self.method.as_deref().unwrap_or(default_method);
        let method = parse::saved_method(name, self.tableau.as_deref())?;
        parse::check_control(&method.info(), self.tol, self.dt)?;
        self.dt.map_or(Ok(()), |dt| check_steps(duration_fs, dt))?;
        let control =
            self.dt.map_or(Control::Tolerance(self.tol.unwrap_or(Integrator::DEFAULT_TOLERANCE)), Control::Step);
        let preconditioning = self.preconditioner.as_deref().and_then(Preconditioning::from_name).unwrap_or_default();
        Ok(Integrator { method, control, preconditioning, ..Integrator::standard() })
    }

    /// Gives a fixed-step method without `--dt` a step that suits the system at rest and at its present bias.
    pub fn settle(&self, integrator: &mut Integrator, system: &Wigner, duration_fs: f64) {
        if integrator.method.info().stepping == Stepping::Fixed && self.dt.is_none() {
            integrator.control = default_control(&*integrator.method, system, &system.resting_state(), duration_fs);
        }
    }
}

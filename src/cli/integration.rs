//! The flags with which `run`, `steady` and `sweep` choose how to step in time.

use wigner_integrators::{LinearSolver, Preconditioning};

use super::parse;
use crate::api::Integration;

#[derive(clap::Args)]
pub(super) struct IntegrationFlags {
    /// The method for time stepping, as a name or a file; `wigner list` has the names [default: ark4 on a device]
    #[arg(long, value_name = "M")]
    method: Option<String>,
    /// The relative tolerance of an adaptive method [default: 1e-6 for run, else 1e-5]
    #[arg(long, value_name = "X", value_parser = parse::tolerance, conflicts_with = "dt")]
    tol: Option<f64>,
    /// A fixed step, in fs on a device [default, for a fixed-step method: from a bound on the spectrum]
    #[arg(long, value_name = "X", value_parser = parse::time_step)]
    dt: Option<f64>,
    /// The preconditioner: auto, none, drift, split or system [default: auto]
    #[arg(long, value_name = "P", value_parser = parse::choice::<Preconditioning>)]
    preconditioner: Option<Preconditioning>,
    /// The linear solver of an implicit method: auto, dense, band, sparse or gmres [default: auto]
    #[arg(long, value_name = "S", value_parser = parse::choice::<LinearSolver>)]
    linear_solver: Option<LinearSolver>,
}

impl From<IntegrationFlags> for Integration {
    fn from(IntegrationFlags { method, tol, dt, preconditioner, linear_solver }: IntegrationFlags) -> Self {
        let method = method.as_deref().map(Into::into);
        Self { method, tol, dt, preconditioning: preconditioner, linear_solver, scale: None }
    }
}

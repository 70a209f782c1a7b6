//! The flags that `compare` and `scale` share.

use std::time::Duration;

use wigner_integrators::{LinearSolver, Method, Preconditioning};

use super::parse;
use crate::race::compare::MAX_REPEATS;
use crate::{By, Measure, Race};

#[derive(clap::Args)]
pub(super) struct RuleFlags {
    /// Search and rank by time, or by work, which uses counts alone and so repeats exactly
    #[arg(long, value_name = "time|work", default_value = "time", value_parser = parse::by)]
    by: By,
    /// Run the adaptive methods at these tolerances, and search for no other
    #[arg(long, value_name = "X,…", value_delimiter = ',', value_parser = parse::tolerance)]
    tol: Vec<f64>,
    /// Run the fixed-step methods at these steps in fs, and search for no other
    #[arg(long, value_name = "X,…", value_delimiter = ',', value_parser = parse::time_step)]
    dt: Vec<f64>,
    /// Where the error is taken: final, trajectory (the worst of 20 times) or current (over time)
    #[arg(long, value_name = "WHERE", default_value = "final", value_parser = parse::measure)]
    measure: Measure,
    /// Time every run that finishes N times [default: up to 5, for short and for decisive runs]
    #[arg(long, value_name = "N", value_parser = |text: &str| parse::count(text, 1..=MAX_REPEATS))]
    repeat: Option<usize>,
    /// The longest that one run may take [default: grows with the problem]
    #[arg(long, value_name = "SECONDS", value_parser = parse::seconds)]
    budget: Option<Duration>,
    /// The preconditioner of the implicit methods: none, drift, split, system, or auto to search for the best
    #[arg(long, value_name = "P", default_value = "auto", value_parser = parse::preconditioner)]
    preconditioner: Preconditioning,
    /// The linear solver of the implicit methods: dense, band, sparse, gmres, or auto to search for the best
    #[arg(long, value_name = "S", default_value = "auto", value_parser = parse::linear_solver)]
    linear_solver: LinearSolver,
}

impl RuleFlags {
    pub fn race(self, methods: Vec<Box<dyn Method>>) -> Race {
        Race {
            by: self.by,
            tolerances: self.tol,
            steps: self.dt,
            repeats: self.repeat,
            budget: self.budget,
            preconditioning: self.preconditioner,
            linear_solver: self.linear_solver,
            measure: self.measure,
            ..Race::of(methods)
        }
    }
}

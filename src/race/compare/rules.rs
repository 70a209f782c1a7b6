//! What a race is asked to do. The flags, Python's keywords and the options in `run.toml` all derive from this struct.

use std::time::Duration;

use serde::{Serialize, Serializer};
use wigner_integrators::{LinearSolver, Method, Preconditioning, registry};

use crate::problem::limits::{check_step, check_tolerance};
use crate::problem::{GENERAL_FIELD, Problem};
use crate::race::record::{SolverChoice, cells};
use crate::race::reference::check_accuracy;
use crate::race::{By, Measure};
use crate::{Error, Result, choice, flags};

const DEFAULT_ACCURACY: f64 = 1e-3;
const MAX_REPEATS: usize = 1000;

/// The competitors and the rules of a race. Start from [`Race::default`], [`Race::on`] or [`Race::of`].
#[derive(clap::Args, Serialize)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct Race {
    /// The competitors.
    #[arg(skip)]
    #[serde(skip)]
    pub methods: Vec<Box<dyn Method>>,
    /// The relative error to reach, unless `accuracies` has some; by default 10⁻³.
    #[arg(skip = DEFAULT_ACCURACY)]
    #[serde(skip)]
    pub accuracy: f64,
    /// The relative errors to reach, each with its ranking \[default: 1e-3\]
    #[arg(long = "accuracy", value_name = "X,…", value_delimiter = ',', value_parser = flags::tolerance)]
    #[arg(help = "The relative errors to reach, each with its ranking [default: 1e-3]")]
    #[serde(skip)]
    pub accuracies: Vec<f64>,
    /// Search and rank by time, or by work, which uses counts alone and so repeats exactly
    #[arg(long, value_name = "time|work", default_value = "time", value_parser = flags::choice::<By>)]
    #[serde(with = "choice")]
    pub by: By,
    /// Where the error is taken: final, trajectory, current, or auto for trajectory on your own problem and final on ours
    #[arg(long, value_name = "WHERE", default_value = "auto", value_parser = flags::choice::<Measure>)]
    #[serde(with = "choice")]
    pub measure: Measure,
    /// Run the adaptive methods at these tolerances, and search for no other
    #[arg(long = "tol", value_name = "X,…", value_delimiter = ',', value_parser = flags::tolerance)]
    #[serde(rename = "tol", skip_serializing_if = "Vec::is_empty")]
    pub tolerances: Vec<f64>,
    /// Run the fixed-step methods at these steps, and search for no other
    #[arg(long = "dt", value_name = "X,…", value_delimiter = ',', value_parser = flags::time_step)]
    #[serde(rename = "dt", skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<f64>,
    /// Time every run that finishes N times; by default, short and deciding runs get up to 5 timings
    #[arg(long = "repeat", value_name = "N", value_parser = |text: &str| flags::count(text, 1..=MAX_REPEATS))]
    #[serde(rename = "repeat")]
    pub repeats: Option<usize>,
    /// The longest that one run may take, in modelled seconds if the race is by work; by default it grows with the problem
    #[arg(long, value_name = "SECONDS", value_parser = flags::seconds)]
    #[serde(serialize_with = "in_seconds")]
    pub budget: Option<Duration>,
    /// End the whole race after this time, and give the ranking so far
    #[arg(long, value_name = "SECONDS", value_parser = flags::seconds)]
    #[serde(serialize_with = "in_seconds")]
    pub time_limit: Option<Duration>,
    /// The preconditioner of the implicit methods: none, drift, split, system, ilu, or auto to search for the best
    #[arg(long = "preconditioner", value_name = "P", default_value = "auto")]
    #[arg(value_parser = flags::choice::<Preconditioning>)]
    #[serde(rename = "preconditioner", with = "choice")]
    pub preconditioning: Preconditioning,
    /// The linear solver of the implicit methods: dense, band, sparse, gmres, or auto to search for the best
    #[arg(long, value_name = "S", default_value = "auto", value_parser = flags::choice::<LinearSolver>)]
    #[serde(with = "choice")]
    pub linear_solver: LinearSolver,
    /// Go on past the accuracy, down to what the reference can vouch for
    #[arg(long)]
    pub whole_ladder: bool,
}

fn in_seconds<S: Serializer>(time: &Option<Duration>, serializer: S) -> std::result::Result<S::Ok, S::Error> {
    time.map(|time| time.as_secs_f64()).serialize(serializer)
}

impl Default for Race {
    /// With the methods that an expert would think of first for a problem of which nothing is known.
    fn default() -> Self {
        Self::of(GENERAL_FIELD.into_iter().filter_map(registry::find).collect())
    }
}

impl Race {
    /// The default rules, for just these competitors.
    pub fn of(methods: Vec<Box<dyn Method>>) -> Self {
        Self { methods, ..flags::parse::<Self>(&[]).expect("every rule has a default") }
    }

    /// The default rules, for this problem's default field.
    pub fn on(problem: &Problem) -> Self {
        Self::of(problem.definition().default_field().into_iter().filter_map(registry::find).collect())
    }

    /// Every error to rank at, each once and the loosest first.
    pub(crate) fn ranked_at(&self) -> Vec<f64> {
        let mut all = if self.accuracies.is_empty() { vec![self.accuracy] } else { self.accuracies.clone() };
        all.sort_by(|a, b| b.total_cmp(a));
        all.dedup();
        all
    }

    /// The accuracy that the reference must vouch for.
    pub(crate) fn tightest_accuracy(&self) -> f64 {
        self.ranked_at().into_iter().fold(f64::INFINITY, f64::min)
    }

    /// The rules as `run.toml` records them.
    pub(crate) fn options(&self, problem: &Problem) -> toml::Table {
        let accuracy = match self.ranked_at()[..] {
            [only] => only.into(),
            ref several => several.to_vec().into(),
        };
        let defaults = [("accuracy".into(), accuracy), ("budget".into(), "default".into())];
        defaults
            .into_iter()
            .chain(cells(self))
            .chain([("measure".into(), self.measure.on(problem).name().into())])
            .collect()
    }

    /// What the user asked of the linear solver and the preconditioner.
    pub(crate) fn solver_choice(&self) -> SolverChoice {
        SolverChoice { linear_solver: self.linear_solver, preconditioning: self.preconditioning }
    }

    /// Refuses rules that make no sense on this problem, before any work is done.
    pub(crate) fn check(&self, problem: &Problem) -> Result<()> {
        problem.check_span()?;
        self.ranked_at().into_iter().try_for_each(check_accuracy)?;
        self.tolerances.iter().try_for_each(|&tol| check_tolerance(tol))?;
        self.steps.iter().try_for_each(|&dt| check_step(problem.span(), dt))?;
        match self.repeats.filter(|repeats| !(1..=MAX_REPEATS).contains(repeats)) {
            Some(repeats) => Err(Error::Input(format!("--repeat {repeats} must be from 1 to {MAX_REPEATS}"))),
            None => Ok(()),
        }
    }
}

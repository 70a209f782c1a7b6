//! The keywords of the Python functions, as the options of the API.

use std::sync::Arc;
use std::time::Duration;

use pyo3::prelude::*;
use wigner_testbed::api::{self, Context, MethodChoice, by_name};
use wigner_testbed::integrators::{LinearSolver, Method, Preconditioning, registry};
use wigner_testbed::internal::parse_flags;
use wigner_testbed::{Error, Result};

use crate::job::Job;
use crate::outside::{Outside, Outsider};

#[derive(FromPyObject)]
pub enum Entrant {
    /// What `--method` takes.
    Word(String),
    /// A name for messages, and the contents of a method file.
    Text(String, String),
    Outsider(Outsider),
}

impl Entrant {
    pub fn choice(self, job: &Arc<Job>) -> Result<MethodChoice> {
        match self {
            Self::Word(word) => Ok(MethodChoice::Word(word)),
            other => other.method(job).map(Into::into),
        }
    }

    fn method(self, job: &Arc<Job>) -> Result<Box<dyn Method>> {
        Ok(match self {
            Self::Word(word) => registry::read(&word)?,
            Self::Text(source, text) => registry::parse(&source, text)?,
            Self::Outsider(outsider) => Box::new(Outside::new(outsider, job)),
        })
    }
}

/// Names and files come first, since a method that is named twice counts once.
pub fn methods(
    entrants: Vec<Entrant>,
    subject: Option<api::Subject>,
    job: &Arc<Job>,
    context: &mut Context,
) -> Result<Vec<Box<dyn Method>>> {
    let (mut words, mut others) = (Vec::new(), Vec::new());
    for entrant in entrants {
        match entrant {
            Entrant::Word(word) => words.push(word),
            other => others.push(other.method(job)?),
        }
    }
    Ok(context.select(&words, subject)?.into_iter().chain(others).collect())
}

pub fn seconds(name: &str, given: Option<f64>) -> Result<Option<Duration>> {
    let convert = |seconds: f64| {
        let duration = Duration::try_from_secs_f64(seconds).ok().filter(|_| (1e-9..=1e9).contains(&seconds));
        duration.ok_or_else(|| Error::Input(format!("{name} must be from 1e-9 to 1e9 seconds, not {seconds}")))
    };
    given.map(convert).transpose()
}

fn preconditioning(name: Option<String>) -> Result<Option<Preconditioning>> {
    name.map(|name| by_name("preconditioner", &name, Preconditioning::ALL, Preconditioning::name)).transpose()
}

fn linear_solver(name: Option<String>) -> Result<Option<LinearSolver>> {
    name.map(|name| by_name("linear solver", &name, LinearSolver::ALL, LinearSolver::name)).transpose()
}

#[derive(FromPyObject)]
pub struct Integration {
    method: Option<Entrant>,
    tol: Option<f64>,
    dt: Option<f64>,
    preconditioner: Option<String>,
    linear_solver: Option<String>,
    scale: Option<f64>,
}

impl Integration {
    pub fn typed(self, job: &Arc<Job>) -> Result<api::Integration> {
        let mut integration = api::Integration::default();
        integration.method = self.method.map(|method| method.choice(job)).transpose()?;
        (integration.tol, integration.dt, integration.scale) = (self.tol, self.dt, self.scale);
        integration.preconditioning = preconditioning(self.preconditioner)?;
        integration.linear_solver = linear_solver(self.linear_solver)?;
        Ok(integration)
    }
}

/// The rules of a race, as the words of its flags.
#[derive(FromPyObject)]
pub struct Race(Vec<String>);

impl Race {
    pub fn typed(self, methods: Vec<Box<dyn Method>>) -> Result<wigner_testbed::Race> {
        let mut race: wigner_testbed::Race = parse_flags(&self.0)?;
        race.methods = methods;
        Ok(race)
    }
}

#[derive(FromPyObject)]
pub struct Design {
    order: usize,
    stages: usize,
    imex: bool,
    accuracy: Option<f64>,
    seed: Option<u64>,
    attempts: Option<usize>,
    rounds: Option<usize>,
    name: Option<String>,
}

impl Design {
    pub fn typed(self) -> wigner_testbed::Design {
        let mut design = wigner_testbed::Design::new(self.order, self.stages);
        design.imex = self.imex;
        design.accuracy = self.accuracy.unwrap_or(design.accuracy);
        design.seed = self.seed.unwrap_or(design.seed);
        design.attempts = self.attempts.unwrap_or(design.attempts);
        design.rounds = self.rounds.unwrap_or(design.rounds);
        design.name = self.name.unwrap_or(design.name);
        design
    }
}

#[derive(FromPyObject)]
pub struct Grid {
    choice: Option<String>,
    accuracy: Option<f64>,
    budget: Option<f64>,
}

impl Grid {
    pub fn typed(self) -> Result<api::GridOptions> {
        let (mut grid, choices) = (api::GridOptions::default(), api::GridChoice::ALL);
        grid.choice =
            self.choice.map(|name| api::by_name("grid", &name, choices, api::GridChoice::name)).transpose()?;
        (grid.accuracy, grid.budget) = (self.accuracy, seconds("budget", self.budget)?);
        Ok(grid)
    }
}

#[derive(FromPyObject)]
pub struct Biases {
    to: f64,
    step: f64,
    reverse: bool,
    hold: Option<f64>,
    draft: Option<f64>,
}

impl Biases {
    pub fn typed(self) -> api::Biases {
        let mut biases = api::Biases::new(self.to, self.step);
        (biases.reverse, biases.hold_fs, biases.draft_fs) = (self.reverse, self.hold, self.draft);
        biases
    }
}

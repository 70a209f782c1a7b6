//! What the studies work on: a system with its starts and its end time.

use std::path::Path;

use wigner_integrators::{System, Vector, problems, vector};

use crate::case::{Case, Subject, find_name};
use crate::model::{Initial, MODEL_VERSION, Wigner};
use crate::store::read_npy;
use crate::{Error, Result};

/// The name of a standard problem's own start.
const STANDARD_START: &str = "standard";

/// A system of ODEs with one or more named starts at t = 0, and an end time.
pub struct Problem {
    name: String,
    model: Model,
    starts: Vec<Start>,
    t_end: f64,
    key: Option<String>,
    /// The TOML that `run.toml` records.
    description: String,
}

enum Model {
    Device(Box<Wigner>),
    Plain(Box<dyn System>),
}

/// A named state at t = 0, in the system's own order.
pub(crate) struct Start {
    pub name: String,
    pub state: Vector,
    /// The published or exact state at the end time.
    pub answer: Option<Vector>,
    /// Whether the error is the largest relative one of a component, as the IVP test set measures it.
    pub by_component: bool,
}

/// A start as `--initial` gives it. It is read and checked before the system is built.
pub(crate) enum Origin {
    Named(Initial),
    Standard,
    File { name: String, values: Vec<f64> },
}

impl Origin {
    /// A start's name, however it is spelled, or the path of a `.npy` file.
    pub fn parse(subject: &Subject, given: &str) -> Result<Self> {
        let path = Path::new(given.trim());
        if path.extension().is_some() || path.components().count() > 1 {
            let shape = match subject {
                Subject::Wigner(case) => case.grid.shape().to_vec(),
                Subject::Standard { name, .. } => Problem::standard(name)?.shape(),
            };
            return Ok(Self::File { name: given.trim().into(), values: read_npy(path, &shape)? });
        }
        let names: Vec<_> = Initial::ALL.iter().map(|initial| initial.name()).collect();
        match subject {
            Subject::Wigner(_) => Ok(Self::Named(Initial::ALL[find_name("start", given, &names)?])),
            Subject::Standard { .. } => Ok(find_name("start", given, &[STANDARD_START]).map(|_| Self::Standard)?),
        }
    }

    /// The `given` starts. With none given, a device has the `usual` ones and a standard problem its own.
    pub fn list(subject: &Subject, given: &[String], usual: &[Initial]) -> Result<Vec<Self>> {
        match subject {
            _ if !given.is_empty() => given.iter().map(|given| Self::parse(subject, given)).collect(),
            Subject::Wigner(_) => Ok(usual.iter().copied().map(Self::Named).collect()),
            Subject::Standard { .. } => Ok(vec![Self::Standard]),
        }
    }
}

impl Problem {
    /// Your own system, from t = 0 to `t_end`. It needs a [start](Self::with_start).
    pub fn new(name: &str, system: impl System + 'static, t_end: f64) -> Self {
        Self::plain(name, Box::new(system), t_end)
    }

    fn plain(name: &str, system: Box<dyn System>, t_end: f64) -> Self {
        let description =
            format!("[problem]\nunknowns = {}\nt_end = {}\n", system.unknowns(), toml::Value::from(t_end));
        Self { name: name.into(), model: Model::Plain(system), starts: Vec::new(), t_end, key: None, description }
    }

    /// The Wigner-Poisson system of a case, from these starts.
    pub fn wigner(case: &Case, starts: &[Initial]) -> Result<Self> {
        Self::of(&Subject::Wigner(case.clone()), starts.iter().copied().map(Origin::Named).collect())
    }

    /// A standard problem, such as `hires` or `brusselator`.
    pub fn standard(name: &str) -> Result<Self> {
        let mut all = problems::all();
        let names: Vec<_> = all.iter().map(|problem| problem.name).collect();
        let problem = all.swap_remove(find_name("problem", name, &names)?);
        let answer = problem.reference.as_deref().map(Vector::from_slice);
        Ok(Self {
            starts: vec![Start {
                name: STANDARD_START.into(),
                state: Vector::from_slice(&problem.initial),
                by_component: answer.is_some(),
                answer,
            }],
            key: Some(format!("standard problem {}", problem.name)),
            ..Self::plain(problem.name, problem.system, problem.t_end)
        })
    }

    /// What CASE and `--initial` name. A start that is named twice counts once.
    pub(crate) fn of(subject: &Subject, origins: Vec<Origin>) -> Result<Self> {
        let t_end = subject.run().t_end_fs;
        let mut problem = match subject {
            Subject::Standard { name, .. } => Self::standard(name)?,
            Subject::Wigner(case) => Self {
                name: case.name.clone(),
                model: Model::Device(Box::new(super::wigner_system(case)?)),
                starts: Vec::new(),
                t_end,
                key: Some(format!("model {MODEL_VERSION}\n{}", case.system_toml())),
                description: case.to_toml(),
            },
        };
        let mut own = problem.starts.pop();
        if let Some(own) = own.as_mut().filter(|_| t_end != problem.t_end) {
            (own.answer, own.by_component) = (None, false);
        }
        problem.t_end = t_end;
        for origin in origins {
            let unsolved = |name: &str, state| Start { name: name.into(), state, answer: None, by_component: false };
            let start = match origin {
                Origin::Named(initial) => {
                    problem.device().map(|device| unsolved(initial.name(), device.initial(initial)))
                }
                Origin::File { name, values } => Some(unsolved(&name, problem.import(&values)?)),
                Origin::Standard => own.take(),
            };
            let new = start.filter(|start| !problem.has_start(&start.name));
            problem.starts.extend(new);
        }
        Ok(problem)
    }

    /// With one more start. That of a device is in the order of its `.npy` files.
    pub fn with_start(self, name: &str, state: &[f64]) -> Result<Self> {
        let state = self.import(state)?;
        self.push(Start { name: name.into(), state, answer: None, by_component: false })
    }

    /// With one more start, whose exact state at the end time is known. Errors are then measured against that.
    pub fn with_solved_start(self, name: &str, state: &[f64], answer: &[f64]) -> Result<Self> {
        let (state, answer) = (self.import(state)?, Some(self.import(answer)?));
        self.push(Start { name: name.into(), state, answer, by_component: false })
    }

    /// Lets reference solutions be cached on disk. The key must change whenever the equations or their parameters do.
    pub fn with_cache_key(self, key: &str) -> Self {
        let own = self.key.as_deref().unwrap_or_default();
        Self { key: Some(format!("{own}user's problem {:?}: {key}", self.name)), ..self }
    }

    /// The equations.
    pub fn system(&self) -> &dyn System {
        match &self.model {
            Model::Device(device) => &**device,
            Model::Plain(system) => &**system,
        }
    }

    /// The Wigner-Poisson system, if that is what it is.
    pub(crate) fn device(&self) -> Option<&Wigner> {
        if let Model::Device(device) = &self.model { Some(device) } else { None }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn description(&self) -> &str {
        &self.description
    }

    pub(crate) fn t_end(&self) -> f64 {
        self.t_end
    }

    pub(crate) fn starts(&self) -> &[Start] {
        &self.starts
    }

    /// Refuses a problem that has no start, or no time to run.
    pub(crate) fn check(&self) -> Result<()> {
        let Self { name, t_end, .. } = self;
        if self.starts.is_empty() {
            return Err(Error::Input(format!("the problem {name} has no start; add one with `with_start`")));
        }
        check_end_time(*t_end)
    }

    /// Everything that defines the equations, unless nothing may be cached.
    pub(crate) fn cache_key(&self) -> Option<&str> {
        self.key.as_deref()
    }

    /// The shape of a state in a file.
    pub(crate) fn shape(&self) -> Vec<usize> {
        self.device().map_or_else(|| vec![self.system().dimension()], |device| device.grid().shape().to_vec())
    }

    /// A state in file order.
    pub(crate) fn export(&self, state: &[f64]) -> Vec<f64> {
        self.device().map_or_else(|| state.to_vec(), |device| device.export(state))
    }

    /// A state from file order.
    pub(crate) fn import(&self, values: &[f64]) -> Result<Vector> {
        let length: usize = self.shape().iter().product();
        if values.len() != length {
            return Err(Error::Input(format!("a state of {} has {length} values, not {}", self.name, values.len())));
        }
        if !vector::max_abs(values).is_finite() {
            return Err(Error::Input(format!("a state of {} holds a value that is not finite", self.name)));
        }
        Ok(self.device().map_or_else(|| Vector::from_slice(values), |device| device.import(values)))
    }

    fn has_start(&self, name: &str) -> bool {
        self.starts.iter().any(|start| start.name == name)
    }

    fn push(mut self, start: Start) -> Result<Self> {
        if self.has_start(&start.name) {
            return Err(Error::Input(format!("two starts are named `{}`", start.name)));
        }
        self.starts.push(start);
        Ok(self)
    }
}

/// Refuses an end time that leaves nothing to measure.
pub(crate) fn check_end_time(t_end: f64) -> Result<()> {
    if t_end > 0.0 && t_end.is_finite() {
        return Ok(());
    }
    Err(Error::Input(format!("the end time (run.t_end_fs) must be positive and finite here, not {t_end}")))
}

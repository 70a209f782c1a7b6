//! What the studies work on: a system with its starts and its end time.

use std::ops::Range;
use std::path::Path;

use wigner_integrators::internal;
use wigner_integrators::{Control, Settings, System, Vector, problems, vector};

use super::device::equilibrium::wigner_system;
use crate::case::{Case, Subject, find_name};
use crate::model::{Initial, MODEL_VERSION, Wigner};
use crate::store::read_npy;
use crate::{Error, Result, ranks};

/// The name of a standard problem's own start.
const STANDARD_START: &str = "standard";

/// A system of ODEs with one or more named starts, and an interval of time.
pub struct Problem {
    name: String,
    model: Model,
    starts: Vec<Start>,
    t_start: f64,
    t_end: f64,
    /// Takes the place of the system's own.
    scale: Option<f64>,
    /// Whether an error is the largest relative one of a component, as the IVP test set measures it.
    by_component: bool,
    /// Whether the equations run in an interpreter.
    interpreted: bool,
    key: Option<String>,
    /// The case of a device, as TOML.
    description: Option<String>,
}

enum Model {
    Device(Box<Wigner>),
    Standard(Box<dyn System>),
    Own(Box<dyn System>),
}

/// A named state at the start time, in the system's own order.
pub(crate) struct Start {
    pub name: String,
    pub state: Vector,
    /// The published or exact state at the end time.
    pub answer: Option<Vector>,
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
            return Ok(Self::File { name: given.trim().into(), values: read_npy(path, &Self::shape(subject)?)? });
        }
        let names: Vec<_> = Initial::ALL.iter().map(|initial| initial.name()).collect();
        match subject {
            Subject::Wigner(_) => Ok(Self::Named(Initial::ALL[find_name("start", given, &names)?])),
            Subject::Standard { .. } => Ok(find_name("start", given, &[STANDARD_START]).map(|_| Self::Standard)?),
        }
    }

    /// That of a state in a file.
    pub fn shape(subject: &Subject) -> Result<Vec<usize>> {
        match subject {
            Subject::Wigner(case) => Ok(case.grid.shape().to_vec()),
            Subject::Standard { name, .. } => Ok(Problem::standard(name)?.shape()),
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
        Self::bare(name, Model::Own(Box::new(system)), t_end)
    }

    /// With its starts at this time, and not at 0.
    pub fn with_start_time(self, t_start: f64) -> Self {
        Self { t_start, ..self }
    }

    fn bare(name: &str, model: Model, t_end: f64) -> Self {
        let (name, starts) = (name.into(), Vec::new());
        Self {
            name,
            model,
            starts,
            t_start: 0.0,
            t_end,
            scale: None,
            by_component: false,
            interpreted: false,
            key: None,
            description: None,
        }
    }

    /// The Wigner-Poisson system of a case, from these starts.
    pub fn wigner(case: &Case, starts: &[Initial]) -> Result<Self> {
        Self::of(&Subject::Wigner(case.clone()), starts.iter().copied().map(Origin::Named).collect())
    }

    /// A standard problem, such as `hires` or `brusselator`.
    pub fn standard(name: &str) -> Result<Self> {
        Self::standard_until(name, None)
    }

    fn standard_until(name: &str, t_end: Option<f64>) -> Result<Self> {
        let mut all = problems::all();
        let names: Vec<_> = all.iter().map(|problem| problem.name).collect();
        let problem = all.swap_remove(find_name("problem", name, &names)?);
        let t_end = t_end.unwrap_or(problem.t_end);
        let answer = problem.reference.as_deref().filter(|_| t_end == problem.t_end).map(Vector::from_slice);
        Ok(Self {
            starts: vec![Start { name: STANDARD_START.into(), state: Vector::from_slice(&problem.initial), answer }],
            key: Some(format!("standard problem {}", problem.name)),
            scale: problem.scale_until(t_end),
            by_component: problem.reference.is_some(),
            ..Self::bare(problem.name, Model::Standard(problem.system), t_end)
        })
    }

    /// What CASE and `--initial` name. A start that is named twice counts once.
    pub(crate) fn of(subject: &Subject, origins: Vec<Origin>) -> Result<Self> {
        let t_end = subject.run().t_end_fs;
        let mut problem = match subject {
            Subject::Standard { name, .. } => Self::standard_until(name, Some(t_end))?,
            Subject::Wigner(case) => Self {
                key: Some(format!("model {MODEL_VERSION}\n{}", case.system_toml())),
                description: Some(case.to_toml()),
                ..Self::bare(&case.name, Model::Device(Box::new(wigner_system(case)?)), t_end)
            },
        };
        let mut own = problem.starts.pop();
        for origin in origins {
            let unsolved = |name: &str, state| Start { name: name.into(), state, answer: None };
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
        self.push(Start { name: name.into(), state, answer: None })
    }

    /// With one more start, whose exact state at the end time is known. Errors are then measured against that.
    pub fn with_solved_start(self, name: &str, state: &[f64], answer: &[f64]) -> Result<Self> {
        let (state, answer) = (self.import(state)?, Some(self.import(answer)?));
        self.push(Start { name: name.into(), state, answer })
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
            Model::Standard(system) | Model::Own(system) => &**system,
        }
    }

    /// The Wigner-Poisson system, if that is what it is.
    pub(crate) fn device(&self) -> Option<&Wigner> {
        if let Model::Device(device) = &self.model { Some(device) } else { None }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn interpreted(self) -> Self {
        Self { interpreted: true, ..self }
    }

    pub(crate) fn is_interpreted(&self) -> bool {
        self.interpreted
    }

    pub(crate) fn is_built_in(&self) -> bool {
        !matches!(self.model, Model::Own(_))
    }

    pub(crate) fn is_measured_by_component(&self) -> bool {
        self.by_component
    }

    /// The TOML that `run.toml` records.
    pub(crate) fn description(&self) -> String {
        let [t_start, t_end] = [self.t_start, self.t_end].map(toml::Value::from);
        let plain =
            || format!("[problem]\nunknowns = {}\nt_start = {t_start}\nt_end = {t_end}\n", self.system().unknowns());
        self.description.clone().unwrap_or_else(plain)
    }

    /// Those of a run over the whole interval.
    pub(crate) fn settings(&self, control: Control) -> Settings {
        let mut settings = Settings::new(self.t_end, control);
        (settings.t_start, settings.scale) = (self.t_start, self.scale);
        settings
    }

    pub(crate) fn scale(&self) -> Option<f64> {
        self.scale
    }

    pub(crate) fn span(&self) -> f64 {
        self.t_end - self.t_start
    }

    /// The share of the interval that lies before this time.
    pub(crate) fn fraction(&self, t: f64) -> f64 {
        (t - self.t_start) / self.span()
    }

    pub(crate) fn t_start(&self) -> f64 {
        self.t_start
    }

    pub(crate) fn t_end(&self) -> f64 {
        self.t_end
    }

    pub(crate) fn starts(&self) -> &[Start] {
        &self.starts
    }

    /// Refuses a problem that has no start, or no time to run.
    pub(crate) fn check(&self) -> Result<()> {
        let Self { name, t_start, t_end, .. } = self;
        if self.starts.is_empty() {
            return Err(Error::Input(format!("the problem {name} has no start; add one with `with_start`")));
        }
        if *t_start != 0.0 && !(self.span() > 0.0 && self.span().is_finite()) {
            return Err(Error::Input(format!(
                "the start time {t_start} must be finite, and before the end time {t_end}"
            )));
        }
        check_end_time(self.span())
    }

    /// Everything that defines the equations, unless nothing may be cached.
    pub(crate) fn cache_key(&self) -> Option<&str> {
        self.key.as_deref()
    }

    /// The shape of a state in a file.
    pub(crate) fn shape(&self) -> Vec<usize> {
        self.device().map_or_else(|| vec![self.system().dimension()], |device| device.grid().shape().to_vec())
    }

    /// The places in a state's file of the values that this rank holds.
    pub(crate) fn own_places(&self) -> Range<usize> {
        let shape = self.shape();
        let (own, row_len) = (ranks::own(shape[0]), shape[1..].iter().product::<usize>());
        own.start * row_len..own.end * row_len
    }

    /// A state in file order.
    pub(crate) fn export(&self, state: &[f64]) -> Vec<f64> {
        self.device().map_or_else(|| state.to_vec(), |device| device.export(state))
    }

    /// A state from file order.
    pub(crate) fn import(&self, values: &[f64]) -> Result<Vector> {
        let length = self.own_places().len();
        if ranks::any(values.len() != length) {
            return Err(Error::Input(format!("a state of {} has {length} values, not {}", self.name, values.len())));
        }
        if ranks::any(!internal::local::max_abs(values).is_finite()) {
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

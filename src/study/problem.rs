//! What the studies work on: a system with its starts and its end time.

use wigner_integrators::{System, Vector, problems, vector};

use crate::case::find_name;
use crate::{Error, Result};

/// A system of ODEs with one or more named starts at t = 0, and an end time.
pub struct Problem {
    name: String,
    model: Model,
    starts: Vec<Start>,
    t_end: f64,
    key: Option<String>,
}

enum Model {
    Plain(Box<dyn System>),
}

/// A named state at t = 0, in the system's own order.
pub(crate) struct Start {
    pub name: String,
    pub state: Vector,
    /// The published or exact state at the end time.
    pub answer: Option<Vector>,
}

impl Problem {
    /// Your own system, from t = 0 to `t_end`. It needs a [start](Self::with_start).
    pub fn new(name: &str, system: impl System + 'static, t_end: f64) -> Self {
        Self { name: name.into(), model: Model::Plain(Box::new(system)), starts: Vec::new(), t_end, key: None }
    }

    /// A standard problem, such as `hires` or `brusselator`.
    pub fn standard(name: &str) -> Result<Self> {
        let mut all = problems::all();
        let names: Vec<_> = all.iter().map(|problem| problem.name).collect();
        let problem = all.swap_remove(find_name("problem", name, &names)?);
        let answer = problem.reference.as_deref().map(Vector::from_slice);
        Ok(Self {
            name: problem.name.into(),
            model: Model::Plain(problem.system),
            starts: vec![Start { name: "standard".into(), state: Vector::from_slice(&problem.initial), answer }],
            t_end: problem.t_end,
            key: Some(format!("standard problem {}", problem.name)),
        })
    }

    /// With one more start.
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
        Self { key: Some(format!("user's problem {:?}: {key}", self.name)), ..self }
    }

    /// The equations.
    pub fn system(&self) -> &dyn System {
        match &self.model {
            Model::Plain(system) => &**system,
        }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn t_end(&self) -> f64 {
        self.t_end
    }

    /// The starts, of which there is at least one.
    pub(crate) fn starts(&self) -> Result<&[Start]> {
        if self.starts.is_empty() {
            return Err(Error::Input(format!("the problem {} has no start; add one with `with_start`", self.name)));
        }
        Ok(&self.starts)
    }

    /// Everything that defines the equations, unless nothing may be cached.
    pub(crate) fn cache_key(&self) -> Option<&str> {
        self.key.as_deref()
    }

    /// The shape of a state in a file.
    pub(crate) fn shape(&self) -> Vec<usize> {
        vec![self.system().dimension()]
    }

    /// A state in file order.
    pub(crate) fn export(&self, state: &[f64]) -> Vec<f64> {
        state.to_vec()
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
        Ok(Vector::from_slice(values))
    }

    fn push(mut self, start: Start) -> Result<Self> {
        if self.starts.iter().any(|earlier| earlier.name == start.name) {
            return Err(Error::Input(format!("two starts are named `{}`", start.name)));
        }
        self.starts.push(start);
        Ok(self)
    }
}

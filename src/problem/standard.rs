//! The standard problems of the integrators' crate.

use wigner_integrators::problems::{self, StandardProblem};
use wigner_integrators::{System, Vector};

use super::definition::plain_footprint;
use super::{Definition, ErrorMeasure, Known, Problem, Purpose, Start};
use crate::text::by_name;
use crate::{Error, Result};

/// The name of a standard problem's one start.
pub(crate) const STANDARD_START: &str = "standard";
/// About the states that building a problem holds.
const STATES_TO_BUILD: usize = 8;

pub(super) struct Standard {
    problem: StandardProblem,
    /// Whether the run ends at the time of the published answer.
    has_own_end: bool,
    /// The keys that were set, as TOML.
    text: Option<String>,
}

/// The keys of a standard problem. With none set, it is as published.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct StandardKeys {
    /// `problem.n`, the size of a scalable problem.
    pub size: Option<usize>,
    pub t_end: Option<f64>,
}

impl Problem {
    /// A standard problem, such as `hires` or `brusselator`.
    pub fn standard(name: &str) -> Result<Self> {
        let mut problem = Self::standard_with(name, &StandardKeys::default(), None)?;
        problem.starts.extend(problem.definition.start(STANDARD_START));
        Ok(problem)
    }

    /// Without a start. `text` is what `run.toml` records of it.
    pub(crate) fn standard_with(name: &str, keys: &StandardKeys, text: Option<String>) -> Result<Self> {
        let (name, _) = by_name("problem", name, &problems::summaries(), |(name, _)| name)?;
        let problem = match keys.size {
            Some(size) => {
                plain_footprint(name, problems::unknowns(name, size)?, STATES_TO_BUILD).check()?;
                problems::sized(name, size)?
            }
            None => problems::find(name).ok_or_else(|| Error::Input(format!("there is no problem {name}")))?,
        };
        let t_end = keys.t_end.unwrap_or(problem.t_end);
        let error = Some(if problem.by_component { ErrorMeasure::TestSet } else { ErrorMeasure::Norm });
        let (scale, has_own_end) = (problem.scale_until(t_end), t_end == problem.t_end);
        Ok(Self { scale, error, ..Self::of(Standard { problem, has_own_end, text }, t_end) })
    }
}

impl Definition for Standard {
    fn name(&self) -> &str {
        self.problem.name
    }

    fn shape(&self) -> Vec<usize> {
        vec![self.problem.initial.len()]
    }

    fn system(&self) -> &dyn System {
        &*self.problem.system
    }

    fn start_names(&self, _: Purpose) -> Vec<&'static str> {
        vec![STANDARD_START]
    }

    fn start(&self, name: &str) -> Option<Start> {
        let answer = self.problem.reference.as_deref().filter(|_| self.has_own_end).map(Vector::from_slice);
        Some(Start { answer, ..Start::new(name, Vector::from_slice(&self.problem.initial)) })
    }

    /// The stored suite's safest choice for tight tolerances.
    fn default_method(&self) -> &'static str {
        match self.problem.name {
            "pleiades" | "forced" => "dp8",
            "brusselator" => "rock4",
            "kuramoto" | "schroedinger" => "ark4",
            "ringmod" | "transamp" => "radau5",
            _ => "bdf",
        }
    }

    fn known(&self) -> Known {
        Known { smooth: true, ..Known::default() }
    }

    fn cache_key(&self) -> Option<String> {
        Some(format!("standard problem {} of size {:?}", self.problem.name, self.problem.size))
    }

    fn to_toml(&self) -> Option<String> {
        self.text.clone()
    }
}

//! The states from which a problem's runs begin.

use std::path::Path;

use wigner_integrators::Vector;

use super::Definition;
use crate::Result;
use crate::text::{by_name, same_name};

/// A named state at the start time, in the system's own order.
pub(crate) struct Start {
    pub name: String,
    pub state: Vector,
    /// The published or exact state at the end time.
    pub answer: Option<Vector>,
    /// The exact solution at any time, in the order of a file.
    pub exact: Option<Box<dyn Fn(f64) -> Vec<f64> + Send + Sync>>,
}

impl Start {
    /// " from the start NAME", unless it is a problem's only one.
    pub fn mention(&self) -> String {
        if self.name == super::STANDARD_START { String::new() } else { format!(" from the start {}", self.name) }
    }

    pub fn new(name: &str, state: Vector) -> Self {
        Self { name: name.into(), state, answer: None, exact: None }
    }
}

/// What starts are wanted for. A problem may prefer other ones for each.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// Every start that has a name.
    Any,
    /// A race or a design, which take several.
    Race,
    /// Observed orders, for which every term of the equations should act.
    Order,
    /// One run, or one spectrum.
    Single,
}

/// A start that has been read and checked, before the system is built.
#[derive(Clone, Debug)]
pub(crate) enum PendingStart {
    Named(&'static str),
    /// Values in the order of a file.
    Values {
        name: String,
        values: Vec<f64>,
        /// Those saved beside a checkpoint. Any other start has none.
        coefficients: Vec<Vec<f64>>,
    },
}

impl PendingStart {
    pub fn name(&self) -> &str {
        match self {
            Self::Named(name) => name,
            Self::Values { name, .. } => name,
        }
    }

    /// From a start's name, however it is spelled, or from the path of a file.
    pub fn read(definition: &dyn Definition, word: &str) -> Result<Self> {
        let (path, names) = (Path::new(word.trim()), definition.start_names(Purpose::Any));
        let is_bare_file = || !names.iter().any(|name| same_name(name, word)) && path.is_file();
        if path.extension().is_some() || path.components().count() > 1 || is_bare_file() {
            return Ok(Self::Values {
                name: word.trim().into(),
                values: definition.read_state(path)?,
                coefficients: Vec::new(),
            });
        }
        by_name("start", word, &names, |name| name).map(Self::Named)
    }
}

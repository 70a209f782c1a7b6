//! A user's equations, as a problem.

use std::path::Path;
use std::sync::Arc;

use wigner_integrators::{System, Vector};

use super::calls::{Caller, Exceptions, Occasion};
use super::system::Adapter;
use super::{Equations, Exact, StatedMeasure, require};
use crate::Result;
use crate::problem::derivatives::Vetted;
use crate::problem::{CallbackError, Definition, ErrorMeasure, Problem, Purpose, STANDARD_START, Start};
use crate::store::{Array, Numbers};
use crate::text::brief;

/// The problem file that a problem came from.
#[derive(Clone)]
pub(in crate::problem) struct ProblemFile {
    /// As it works from any folder.
    pub editable: String,
    /// As results and checkpoints hold it, with the digests of its files.
    pub stored: String,
    /// Whether the user vouches that those files are all that its results depend on.
    pub is_cached: bool,
}

struct Stated(Vetted<Adapter>);

impl Equations {
    /// The problem, whose start `y0` has the name `standard`.
    pub fn build(self) -> Result<Problem> {
        let y0 = self.y0.clone();
        Arc::new(self).problem(None).with_start(STANDARD_START, &y0)
    }

    /// The problem without a start. `exceptions` gets the errors that are such.
    #[doc(hidden)]
    pub fn problem(self: &Arc<Self>, exceptions: Option<Exceptions>) -> Problem {
        let caller = Arc::new(Caller::new(exceptions));
        let error = match self.error.clone() {
            Some(StatedMeasure::Named(measure)) => Some(measure),
            Some(StatedMeasure::Function(error)) => {
                let caller = caller.clone();
                let measure =
                    move |y: &[f64], reference: &[f64]| caller.call(Occasion::Reached, None, || error(y, reference));
                Some(ErrorMeasure::Function(Arc::new(move |y, reference| measure(y, reference).unwrap_or(f64::NAN))))
            }
            None => (self.floors.is_some() && self.scales.is_none()).then_some(ErrorMeasure::TestSet),
        };
        let (stated, [t_start, t_end]) = (Stated(Vetted::new(Adapter::new(self.clone(), caller))), self.t_span);
        let (is_complex, snapshots) = (self.is_complex, self.snapshots.clone());
        Problem { t_start, error, is_complex, snapshots, ..Problem::of(stated, t_end) }
    }

    /// The values of the state in a user's file. Messages begin with `what`.
    pub(in crate::problem) fn state(&self, what: &str, Array { shape, values, is_complex }: Array) -> Result<Vec<f64>> {
        require(self.is_complex || !is_complex, || format!("{what} is complex, and the problem is real"))?;
        if self.is_complex && !is_complex && 2 * values.len() == self.size() {
            return Ok(values.into_iter().flat_map(|real| [real, 0.0]).collect());
        }
        self.check_count(what, values.len())?;
        let long_axes = |shape: &[usize]| shape.iter().copied().filter(|&extent| extent > 1).collect::<Vec<_>>();
        let (given, own) = (long_axes(&shape), long_axes(&self.shape));
        require(given.len() < 2 || own.len() < 2 || given == own, || {
            format!("{what} has the shape {shape:?}, but a state has the shape {:?}", self.shape)
        })?;
        Ok(values)
    }
}

impl Stated {
    fn equations(&self) -> &Equations {
        &self.0.system.equations
    }
}

impl Definition for Stated {
    fn name(&self) -> &str {
        &self.equations().name
    }

    fn shape(&self) -> Vec<usize> {
        self.equations().shape.clone()
    }

    fn system(&self) -> &dyn System {
        &self.0
    }

    fn start_names(&self, _: Purpose) -> Vec<&'static str> {
        vec![STANDARD_START]
    }

    fn start(&self, name: &str) -> Option<Start> {
        Some(self.start_from(name, Vector::from_slice(&self.equations().y0)))
    }

    fn start_from(&self, name: &str, state: Vector) -> Start {
        let equations = self.equations();
        match equations.exact.clone().filter(|_| state[..] == equations.y0[..]) {
            Some(Exact::AtEnd(answer)) => {
                Start { answer: Some(Vector::from_slice(&answer)), ..Start::new(name, state) }
            }
            Some(Exact::Function(solution)) => {
                let (caller, size) = (self.0.system.caller.clone(), equations.size());
                let exact = move |t| {
                    let mut values = vec![0.0; size];
                    caller.write(Occasion::Reached, Some(t), &mut values, |out| solution(t, out));
                    values
                };
                let answer = Some(Vector::from_slice(&exact(equations.t_span[1])));
                Start { name: name.into(), state, answer, exact: Some(Box::new(exact)) }
            }
            None => Start::new(name, state),
        }
    }

    fn read_state(&self, path: &Path) -> Result<Vec<f64>> {
        let name = path.to_string_lossy();
        let numbers = Numbers::decode(&name, &Numbers::contents(path)?, &Numbers::FINITE)?;
        self.equations().state(&format!("the start {name}"), numbers.into_vector(&self.equations().counts(), "")?)
    }

    fn lacks_scale(&self) -> bool {
        self.equations().scale.is_none()
    }

    fn check_derivatives(&self, t_span: [f64; 2], y0: &[f64]) -> Result<()> {
        self.0.system.caller.probing(|| self.0.check(t_span, y0))
    }

    fn shown_components(&self) -> Option<&[usize]> {
        self.equations().shown.as_deref()
    }

    fn error_floors(&self) -> Option<&[f64]> {
        self.equations().floors.as_deref()
    }

    fn callback_error(&self) -> Option<CallbackError> {
        self.0.system.caller.latest_error()
    }

    fn cache_key(&self) -> Option<String> {
        self.equations().record.as_ref().filter(|record| record.is_cached).map(|record| record.stored.clone())
    }

    fn to_toml(&self) -> Option<String> {
        Some(self.equations().record.as_ref()?.stored.clone())
    }

    fn editable_toml(&self) -> Option<String> {
        Some(self.equations().record.as_ref()?.editable.clone())
    }

    fn remarks(&self) -> Vec<String> {
        let Equations { name, t_span: [t_start, t_end], scale, scales, discontinuities, exact, mass, jac, .. } =
            self.equations();
        let scale =
            if scales.is_some() { "one for each component".into() } else { scale.map_or("not given".into(), brief) };
        let jac = if jac.is_some() { "given" } else { "from differences" };
        let mass = if mass.is_some() { "given" } else { "none" };
        let jumps = discontinuities.iter().filter(|&t| (t - t_start) * (t_end - t) > 0.0).count();
        let events = self.equations().events.len();
        let known = if exact.is_some() { "known" } else { "computed when it is needed" };
        vec![
            format!("{} runs from t = {} to {}.", name.escape_debug(), brief(*t_start), brief(*t_end)),
            format!("Scale: {scale}. Jumps: {jumps}. Events: {events}. Jacobian matrix: {jac}. Mass matrix: {mass}."),
            format!("The solution at the end is {known}."),
        ]
    }
}

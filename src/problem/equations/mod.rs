//! The one statement of a user's problem. Python, problem files, the IVP test set and Rust programs all fill it.
//!
//! Each check of what a user states is made here. Its message begins with the name of the keyword or key.

mod calls;
mod definition;
mod stiff;
mod system;

use std::cmp::Ordering;
use std::sync::Arc;

use wigner_integrators::linear::{Matrix, Pattern};
use wigner_integrators::{Bounds, Crossing};

pub use self::calls::{CallError, CallErrorKind, CallResult};
pub(super) use self::definition::ProblemFile;
use self::stiff::Stiff;
use super::ErrorMeasure;
use crate::store::Entry;
use crate::text::brief;
use crate::{Error, Result};

/// A start may lie outside its bounds by this share of the scale, which every run allows too.
const ROUNDING_SLACK: f64 = 1e-4;

type Slope = Arc<dyn Fn(f64, &[f64], &mut [f64]) -> CallResult + Send + Sync>;
type Product = Arc<dyn Fn(f64, &[f64], &[f64], &mut [f64]) -> CallResult + Send + Sync>;
type MatrixFunction = Arc<dyn Fn(f64, &[f64]) -> CallResult<Matrix> + Send + Sync>;
type SetUp = Arc<dyn Fn(f64, &[f64], f64) -> CallResult<Inverse> + Send + Sync>;
type Distance = Arc<dyn Fn(&[f64], &[f64]) -> CallResult<f64> + Send + Sync>;
type Condition = Arc<dyn Fn(f64, &[f64]) -> CallResult<f64> + Send + Sync>;
type ExactFunction = Arc<dyn Fn(f64, &mut [f64]) -> CallResult + Send + Sync>;
/// Writes about (M − γJ)⁻¹·x to its second argument.
pub type Inverse = Box<dyn Fn(&[f64], &mut [f64]) -> CallResult>;

/// Builds a [`Problem`](crate::Problem) M·y′ = F(t, y) from closures. Each method gives what Python's keyword of its
/// name does.
///
/// ```
/// use wigner_testbed::Equations;
/// use wigner_testbed::api::{self, Context, Solve};
///
/// let decay = Equations::new("decay", [0.0, 1.0], &[1.0], |_t, y, out| {
///     out[0] = -y[0];
///     Ok(())
/// })?;
/// let solution = api::solve(&decay.max_step(0.1)?.build()?, &Solve::default(), &Context::default())?;
/// assert!((solution.last[0] - (-1.0_f64).exp()).abs() < 1e-4);
/// # Ok::<(), wigner_testbed::Error>(())
/// ```
#[derive(Clone)]
pub struct Equations {
    pub(super) name: String,
    pub(super) t_span: [f64; 2],
    /// A complex number counts as its real and then its imaginary part.
    pub(super) y0: Arc<[f64]>,
    /// The shape of a state in a file.
    pub(super) shape: Vec<usize>,
    is_complex: bool,
    rhs: Slope,
    jac: Option<Jac>,
    jac_vec: Option<Product>,
    sparsity: Option<Pattern>,
    mass: Option<Matrix>,
    stiff: Option<Stiff>,
    nonlinear_stiff: Option<Slope>,
    preconditioner: Option<SetUp>,
    /// With `scales`, it is the least of them.
    scale: Option<f64>,
    pub(super) scales: Option<Vec<f64>>,
    max_step: f64,
    bounds: Option<Bounds>,
    discontinuities: Vec<f64>,
    events: Vec<StatedEvent>,
    error: Option<StatedMeasure>,
    pub(super) exact: Option<Exact>,
    /// For each component, the size below which the test set's error is absolute.
    pub(super) floors: Option<Vec<f64>>,
    /// The components that a run writes out, counted from 0.
    pub(super) shown: Option<Vec<usize>>,
    pub(super) snapshots: Vec<f64>,
    pub(super) record: Option<ProblemFile>,
}

#[derive(Clone)]
enum Jac {
    Constant(Matrix),
    Function(MatrixFunction),
}

#[derive(Clone)]
struct StatedEvent {
    function: Condition,
    direction: Crossing,
    terminal: u64,
    reset: Option<Slope>,
}

#[derive(Clone)]
enum StatedMeasure {
    Named(ErrorMeasure),
    Function(Distance),
}

/// The solution from `y0`.
#[derive(Clone)]
pub(super) enum Exact {
    AtEnd(Vec<f64>),
    Function(ExactFunction),
}

fn require(holds: bool, cause: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::Input(cause())) }
}

fn require_finite(key: &str, mut values: impl Iterator<Item = f64>) -> Result<()> {
    require(values.all(f64::is_finite), || format!("{key} holds a value that is not finite"))
}

impl Equations {
    /// The problem y′ = F(t, y) from `y0`, where `rhs` writes F to its last argument. The span may run backward.
    pub fn new(
        name: &str,
        t_span: [f64; 2],
        y0: &[f64],
        rhs: impl Fn(f64, &[f64], &mut [f64]) -> CallResult + Send + Sync + 'static,
    ) -> Result<Self> {
        require(!y0.is_empty(), || "y0 must hold at least one value".into())?;
        require_finite("y0", y0.iter().copied())?;
        let equations = Self {
            name: name.into(),
            t_span,
            y0: y0.into(),
            shape: vec![y0.len()],
            is_complex: false,
            rhs: Arc::new(rhs),
            jac: None,
            jac_vec: None,
            sparsity: None,
            mass: None,
            stiff: None,
            nonlinear_stiff: None,
            preconditioner: None,
            scale: None,
            scales: None,
            max_step: f64::INFINITY,
            bounds: None,
            discontinuities: Vec::new(),
            events: Vec::new(),
            error: None,
            exact: None,
            floors: None,
            shown: None,
            snapshots: Vec::new(),
            record: None,
        };
        equations.t_span(t_span)
    }

    /// Under another name.
    pub fn named(self, name: &str) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Over another span. An exact solution that was given before is kept only where it still holds.
    pub fn t_span(mut self, t_span @ [start, end]: [f64; 2]) -> Result<Self> {
        require((end - start).is_finite() && start != end, || {
            format!("t_span must be two different finite times, not {} and {}", brief(start), brief(end))
        })?;
        let [old_start, old_end] = std::mem::replace(&mut self.t_span, t_span);
        self.exact.take_if(|exact| start != old_start || end != old_end && matches!(exact, Exact::AtEnd(_)));
        Ok(self)
    }

    /// Says that a state holds complex numbers, each real part before its imaginary part. Say it before all else.
    pub fn complex(self) -> Result<Self> {
        require(self.size().is_multiple_of(2), || {
            "complex needs a real and an imaginary part for each component".into()
        })?;
        Ok(Self { is_complex: true, ..self })
    }

    /// The Jacobian ∂F/∂y as a function of (t, y).
    pub fn jac(self, jac: impl Fn(f64, &[f64]) -> CallResult<Matrix> + Send + Sync + 'static) -> Self {
        Self { jac: Some(Jac::Function(Arc::new(jac))), ..self }
    }

    /// The Jacobian of an F that is linear in y.
    pub fn constant_jac(self, jac: Matrix) -> Result<Self> {
        Ok(Self { jac: Some(Jac::Constant(self.checked("jac", jac)?)), ..self })
    }

    /// Where the Jacobian may have entries.
    pub fn jac_sparsity(self, pattern: Pattern) -> Result<Self> {
        self.check_dimension("jac_sparsity", pattern.dimension())?;
        Ok(Self { sparsity: Some(pattern), ..self })
    }

    /// The product of the Jacobian with a vector, as a function of (t, y, v, out).
    pub fn jac_vec(
        self,
        product: impl Fn(f64, &[f64], &[f64], &mut [f64]) -> CallResult + Send + Sync + 'static,
    ) -> Self {
        Self { jac_vec: Some(Arc::new(product)), ..self }
    }

    /// A function of (t, y, γ) that prepares an approximate inverse of M − γJ.
    pub fn preconditioner(
        self,
        set_up: impl Fn(f64, &[f64], f64) -> CallResult<Inverse> + Send + Sync + 'static,
    ) -> Self {
        Self { preconditioner: Some(Arc::new(set_up)), ..self }
    }

    /// The constant mass matrix M. It comes before the stiff part, whose solves depend on it.
    pub fn mass(self, mass: Matrix) -> Result<Self> {
        require(self.stiff.is_none(), || "mass must be given before stiff".into())?;
        Ok(Self { mass: Some(self.checked("mass", mass)?), ..self })
    }

    /// A constant linear part A of F, for the IMEX, split and exponential methods.
    pub fn stiff(self, matrix: Matrix) -> Result<Self> {
        let stiff = Stiff::of_matrix(self.checked("stiff", matrix)?, self.mass.as_ref(), self.is_complex)?;
        Ok(Self { stiff: Some(stiff), ..self })
    }

    /// That part as two functions: (x, out) for A·x, and (a, x, out) for (M − a·A)⁻¹·x.
    pub fn stiff_functions(
        self,
        apply: impl Fn(&[f64], &mut [f64]) -> CallResult + Send + Sync + 'static,
        solve: impl Fn(f64, &[f64], &mut [f64]) -> CallResult + Send + Sync + 'static,
    ) -> Self {
        Self { stiff: Some(Stiff::Functions { apply: Arc::new(apply), solve: Arc::new(solve) }), ..self }
    }

    /// A stiff part of F that may be nonlinear, as a function of (t, y, out), for the IMEX methods. It takes the place of
    /// a linear one.
    pub fn nonlinear_stiff(self, part: impl Fn(f64, &[f64], &mut [f64]) -> CallResult + Send + Sync + 'static) -> Self {
        Self { stiff: None, nonlinear_stiff: Some(Arc::new(part)), ..self }
    }

    /// The size below which a component is of no interest. With none, a small system finds sizes from its solution.
    pub fn scale(self, scale: f64) -> Result<Self> {
        require(scale > 0.0 && scale.is_finite(), || {
            format!("scale must be positive and finite, not {}", brief(scale))
        })?;
        Ok(Self { scale: Some(scale), scales: None, ..self })
    }

    /// That size for each component. Errors are then measured by components, unless another measure is chosen.
    pub fn scales(self, scales: &[f64]) -> Result<Self> {
        let scales = match self.is_complex && 2 * scales.len() == self.size() {
            true => scales.iter().flat_map(|&scale| [scale; 2]).collect(),
            false => self.check_count("scale", scales.len()).map(|()| scales.to_vec())?,
        };
        let unsound = scales.iter().copied().find(|scale| !scale.is_finite());
        let least = unsound.unwrap_or(scales.iter().copied().fold(f64::INFINITY, f64::min));
        Ok(Self { scales: Some(scales), ..self.scale(least)? })
    }

    /// The longest step of any method.
    pub fn max_step(self, max_step: f64) -> Result<Self> {
        require(max_step > 0.0, || format!("max_step must be positive, not {}", brief(max_step)))?;
        Ok(Self { max_step, ..self })
    }

    /// The range that the solution stays in. Each end is one value for all components, or one for each.
    pub fn bounds(self, least: &[f64], greatest: &[f64]) -> Result<Self> {
        require(!self.is_complex, || "bounds need a real problem".into())?;
        for end in [least, greatest].into_iter().filter(|end| end.len() != 1) {
            self.check_count("bounds", end.len())?;
        }
        let pair = |i: usize| (least[i % least.len()], greatest[i % greatest.len()]);
        for (i, &y) in self.y0.iter().enumerate() {
            let slack =
                ROUNDING_SLACK * (self.scales.as_ref().map_or(self.scale.unwrap_or(1.0), |scales| scales[i]) + y.abs());
            let is_inside = (pair(i).0 - slack..=pair(i).1 + slack).contains(&y);
            require(is_inside, || format!("bounds leave out the start, whose value {} is {}", i + 1, brief(y)))?;
        }
        Ok(Self { bounds: Some(Bounds::each((0..least.len().max(greatest.len())).map(pair))), ..self })
    }

    /// Adds times at which F jumps.
    pub fn discontinuities(mut self, times: &[f64]) -> Result<Self> {
        require(!times.iter().any(|t| t.is_nan()), || "discontinuities hold a time that is not a number".into())?;
        self.discontinuities.extend(times);
        Ok(self)
    }

    /// Adds an event, which happens where `function` of (t, y) crosses zero with the sign of `direction`, or either way
    /// if that is 0. The run ends when it has happened `terminal` times, unless that is 0.
    pub fn event(
        mut self,
        function: impl Fn(f64, &[f64]) -> CallResult<f64> + Send + Sync + 'static,
        direction: f64,
        terminal: u64,
    ) -> Result<Self> {
        let direction = match direction.partial_cmp(&0.0) {
            Some(Ordering::Less) => Crossing::Falling,
            Some(Ordering::Equal) => Crossing::Either,
            Some(Ordering::Greater) => Crossing::Rising,
            None => return Err(Error::Input("events need a direction that is a number".into())),
        };
        self.events.push(StatedEvent { function: Arc::new(function), direction, terminal, reset: None });
        Ok(self)
    }

    /// Makes the latest event reset the state, by a function of (t, y, out). `out` begins as a copy of y.
    pub fn reset(
        mut self,
        reset: impl Fn(f64, &[f64], &mut [f64]) -> CallResult + Send + Sync + 'static,
    ) -> Result<Self> {
        let event = self.events.last_mut().ok_or_else(|| Error::Input("reset must follow its event".into()))?;
        event.reset = Some(Arc::new(reset));
        Ok(self)
    }

    /// How errors are measured.
    pub fn error(self, measure: ErrorMeasure) -> Self {
        Self { error: Some(StatedMeasure::Named(measure)), ..self }
    }

    /// The error as a function of a state and the reference.
    pub fn error_function(self, error: impl Fn(&[f64], &[f64]) -> CallResult<f64> + Send + Sync + 'static) -> Self {
        Self { error: Some(StatedMeasure::Function(Arc::new(error))), ..self }
    }

    /// The solution from `y0` at the end time.
    pub fn exact_end(self, state: &[f64]) -> Result<Self> {
        self.check_count("exact", state.len())?;
        require_finite("exact", state.iter().copied())?;
        Ok(Self { exact: Some(Exact::AtEnd(state.to_vec())), floors: None, ..self })
    }

    /// The solution from `y0`, as a function of (t, out). It is called once here, for the end time.
    pub fn exact(self, solution: impl Fn(f64, &mut [f64]) -> CallResult + Send + Sync + 'static) -> Result<Self> {
        let mut end = vec![0.0; self.size()];
        solution(self.t_span[1], &mut end)
            .map_err(|error| Error::Input(format!("exact fails at the end time: {error}")))?;
        Ok(Self { exact: Some(Exact::Function(Arc::new(solution))), ..self.exact_end(&end)? })
    }

    /// The equations M·y′ = the nonlinear stiff part.
    fn of_stiff_part(&self) -> Option<Self> {
        let (rhs, (jac, jac_vec, sparsity, stiff, nonlinear_stiff, preconditioner, events)) =
            (self.nonlinear_stiff.clone()?, Default::default());
        Some(Self { rhs, jac, jac_vec, sparsity, stiff, nonlinear_stiff, preconditioner, events, ..self.clone() })
    }

    /// The real numbers of a state.
    pub(super) fn size(&self) -> usize {
        self.y0.len()
    }

    /// The numbers of values, or of rows, that a file may hold: real ones, or complex ones if the problem is.
    pub(super) fn counts(&self) -> Vec<usize> {
        if self.is_complex { vec![self.size() / 2, self.size()] } else { vec![self.size()] }
    }

    fn check_count(&self, key: &str, count: usize) -> Result<()> {
        let (name, size, kind) =
            (&self.name, self.size(), if self.is_complex { " real and imaginary parts" } else { "" });
        require(count == size, || format!("{key} has {count} values, but a state of {name} has {size}{kind}"))
    }

    fn check_dimension(&self, key: &str, rows: usize) -> Result<()> {
        let size = self.size();
        require(rows == size, || format!("{key} has the shape ({rows}, {rows}), but must have ({size}, {size})"))
    }

    fn checked(&self, key: &str, matrix: Matrix) -> Result<Matrix> {
        self.check_dimension(key, matrix.dimension())?;
        require_finite(key, matrix.triplets().map(|entry| entry.2)).map(|()| matrix)
    }
}

/// The real matrix of a complex one with so many rows: each entry a + ib becomes the block [[a, −b], [b, a]].
pub fn real_form(rows: usize, entries: impl Iterator<Item = Entry>) -> Result<Matrix> {
    let blocks = entries.flat_map(|(row, column, [a, b])| {
        let (i, j) = (2 * row, 2 * column);
        [(i, j, a), (i, j + 1, -b), (i + 1, j, b), (i + 1, j + 1, a)]
    });
    Ok(Matrix::from_triplets(2 * rows, blocks)?)
}

//! What every problem offers to a study: a [`Definition`], its starts and its interval.

mod definition;
mod derivatives;
pub(crate) mod equations;
mod error_measure;
pub(crate) mod foreign;
pub(crate) mod limits;
pub(crate) mod overrides;
mod own;
mod prices;
pub(crate) mod run_table;
pub(crate) mod standard;
mod start;
mod wrappers;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use wigner_integrators::internal::local;
use wigner_integrators::linear::{Structure, consistent_start};
use wigner_integrators::{Control, Settings, System, Vector, problems, suits_automatic_scales};

pub(crate) use self::definition::{CallbackError, Current, Definition, GENERAL_FIELD, Known, Observable, PhaseSpace};
pub use self::error_measure::ErrorMeasure;
pub(crate) use self::prices::{Prices, Usage};
pub(crate) use self::standard::STANDARD_START;
pub(crate) use self::start::{PendingStart, Purpose, Start};
pub(crate) use self::wrappers::Until;
use crate::{Error, Result, interrupt, memory, notice, ranks};

/// A system of ODEs with one or more named starts, and an interval of time.
pub struct Problem {
    definition: Box<dyn Definition>,
    starts: Vec<Start>,
    /// The starts that wait for the system to be built.
    pending: Vec<PendingStart>,
    t_start: f64,
    t_end: f64,
    /// The times at which a single run lands and saves its state.
    snapshots: Vec<f64>,
    /// Takes the place of the system's own scale.
    scale: Option<f64>,
    error: Option<ErrorMeasure>,
    is_complex: bool,
    interpreted: bool,
    user_key: Option<String>,
    structure: OnceLock<Arc<Structure>>,
    is_small_system: OnceLock<bool>,
    call_factor: OnceLock<f64>,
}

impl Problem {
    /// From t = 0, and without a start.
    pub(crate) fn of(definition: impl Definition, t_end: f64) -> Self {
        Self {
            definition: Box::new(definition),
            starts: Vec::new(),
            pending: Vec::new(),
            t_start: 0.0,
            t_end,
            snapshots: Vec::new(),
            scale: None,
            error: None,
            is_complex: false,
            interpreted: false,
            user_key: None,
            structure: OnceLock::new(),
            is_small_system: OnceLock::new(),
            call_factor: OnceLock::new(),
        }
    }

    /// With its starts at this time, and not at 0. If that is after the end time, the problem runs backward.
    pub fn with_start_time(self, t_start: f64) -> Self {
        Self { t_start, ..self }
    }

    /// With one more start, in the order of the problem's `.npy` files.
    pub fn with_start(self, name: &str, state: &[f64]) -> Result<Self> {
        let start = self.definition.start_from(name, self.import(state)?);
        self.push(start)
    }

    /// With one more start, whose exact state at the end time is known. Errors are then measured against that.
    pub fn with_solved_start(self, name: &str, state: &[f64], answer: &[f64]) -> Result<Self> {
        let start = Start { answer: Some(self.import(answer)?), ..Start::new(name, self.import(state)?) };
        self.push(start)
    }

    /// With one more start, whose exact solution is this function of time. Errors are then measured against that.
    pub fn with_exact_start(
        self,
        name: &str,
        state: &[f64],
        exact: impl Fn(f64) -> Vec<f64> + Send + Sync + 'static,
    ) -> Result<Self> {
        let (state, answer) = (self.import(state)?, Some(self.import(&exact(self.t_end))?));
        self.push(Start { name: name.into(), state, answer, exact: Some(Box::new(exact)) })
    }

    /// With errors measured in this way.
    pub fn with_error(self, error: ErrorMeasure) -> Self {
        Self { error: Some(error), ..self }
    }

    /// Says that a state holds complex numbers, each real part before its imaginary part. A component is then a pair.
    pub fn complex(self) -> Self {
        Self { is_complex: self.unknowns().is_multiple_of(2), ..self }
    }

    /// Lets reference solutions be cached on disk. The key must change whenever the equations or their parameters do.
    pub fn with_cache_key(self, key: &str) -> Self {
        let earlier = self.user_key.as_deref().unwrap_or_default();
        Self { user_key: Some(format!("{earlier}user's problem {:?}: {key}", self.name())), ..self }
    }

    /// Says that the right-hand side runs in an interpreter, so that a verdict can warn when that hides the methods' cost.
    pub fn interpreted(self) -> Self {
        Self { interpreted: true, ..self }
    }

    /// The equations.
    pub fn system(&self) -> &dyn System {
        self.definition.system()
    }

    pub(crate) fn with_snapshots(self, snapshots: Vec<f64>) -> Self {
        Self { snapshots, ..self }
    }

    /// With these starts once it is [built](Self::build).
    pub(crate) fn with_pending_starts(self, pending: Vec<PendingStart>) -> Self {
        Self { pending, ..self }
    }

    /// Builds the system and its starts. A start that is named twice counts once.
    pub(crate) fn build(&mut self) -> Result<()> {
        self.definition.build()?;
        for pending in std::mem::take(&mut self.pending) {
            let start = match pending {
                PendingStart::Named(name) => self.definition.start(name),
                PendingStart::Values { name, values, coefficients } => {
                    check_state(self.name(), &self.shape(), &values)?;
                    Some(self.definition.start_from(&name, self.definition.restored(&values, &coefficients)))
                }
            };
            let new = start.filter(|start| !self.has_start(&start.name));
            self.starts.extend(new);
        }
        Ok(())
    }

    pub(crate) fn definition(&self) -> &dyn Definition {
        &*self.definition
    }

    pub(crate) fn name(&self) -> &str {
        self.definition.name()
    }

    pub(crate) fn known(&self) -> Known {
        self.definition.known()
    }

    pub(crate) fn is_interpreted(&self) -> bool {
        self.interpreted
    }

    pub(crate) fn error_measure(&self) -> &ErrorMeasure {
        let has_scales = || self.system().scales().is_some();
        self.error
            .as_ref()
            .unwrap_or_else(|| if has_scales() { &ErrorMeasure::Components } else { &ErrorMeasure::Norm })
    }

    /// Whether it says how errors are measured, by name or by its scales.
    pub(crate) fn states_its_error(&self) -> bool {
        self.error.is_some() || self.system().scales().is_some()
    }

    /// The test set's significant correct digits of a final state, where they mean something.
    pub(crate) fn correct_digits(&self, start: &Start, y: &[f64]) -> Option<f64> {
        // A standard problem that is measured in the norm has components that are zero but for rounding.
        let is_meaningless = self.known().smooth && matches!(self.error_measure(), ErrorMeasure::Norm);
        let answer = start.answer.as_ref().filter(|_| !is_meaningless)?;
        let by_floors = self.error_above_floors(y, answer).map(|error| -error.max(1e-16).log10());
        Some(by_floors.unwrap_or_else(|| problems::correct_digits(y, answer)))
    }

    /// The largest relative error of a component, if the problem says down to which size each is relative.
    fn error_above_floors(&self, y: &[f64], truth: &[f64]) -> Option<f64> {
        let sizes = self.definition.error_floors()?.iter().zip(truth).map(|(floor, truth)| floor.max(truth.abs()));
        let errors = y.iter().zip(truth).zip(sizes).map(|((y, truth), size)| (y - truth).abs() / size);
        Some(errors.map(|error| if error.is_nan() { f64::INFINITY } else { error }).fold(0.0, f64::max))
    }

    /// Adds the latest [error of its functions](Definition::callback_error) to the cause of a failure, or else warns of it.
    pub(crate) fn report_callback_error(&self, failure: Option<&mut String>) {
        match (self.definition.callback_error(), failure) {
            (Some(error), Some(cause)) => *cause += &format!("; {}", error.text),
            (Some(CallbackError { text, is_routine: false }), None) => {
                notice::warn(format_args!("{text}; every step with such a call was rejected, or ended its run"));
            }
            _ => {}
        }
    }

    /// Whether this time lies past the end of the interval.
    pub(crate) fn is_past_end(&self, t: f64) -> bool {
        self.direction() * (t - self.t_end) > 0.0
    }

    pub(crate) fn reals_per_component(&self) -> usize {
        1 + usize::from(self.is_complex)
    }

    /// Whether a solution that lies far below the scale should give its own size instead.
    pub(crate) fn may_lower_scale(&self) -> bool {
        !self.known().scale && self.system().scales().is_none()
    }

    pub(crate) fn states_prices(&self) -> bool {
        self.definition.prices().is_some()
    }

    /// What is known of the Jacobian. It is found once, from the first start, by calls of `system`, which is this
    /// problem's or stands for it. Its matrices may take half of the memory that is free.
    pub(crate) fn structure(&self, system: &dyn System, halt: interrupt::Halt) -> Result<Option<Arc<Structure>>> {
        if self.structure.get().is_none() && !system.is_matrix_free() {
            let limit = memory::available_bytes().map_or(Structure::MEMORY_LIMIT, |bytes| bytes / 2);
            let found = Structure::find(system, (self.t_start, self.t_end), &self.starts[0].state, limit);
            // A search that was cut short has found nothing worth keeping.
            halt.check()?;
            let _ = self.structure.set(Arc::new(found?));
        }
        Ok(self.found_structure().cloned())
    }

    /// The [structure](Self::structure), if a method has needed it.
    pub(crate) fn found_structure(&self) -> Option<&Arc<Structure>> {
        self.structure.get()
    }

    /// Checks any Jacobian that the user has given. Until then, a wrong one is believed.
    pub(crate) fn check_derivatives(&self) -> Result<()> {
        let checked = self.definition.check_derivatives([self.t_start, self.t_end], &self.starts[0].state);
        interrupt::check().and(checked)
    }

    /// Refuses a start that cannot meet the algebraic equations of a singular mass matrix, and warns of one that must move.
    pub(crate) fn check_consistency(&self) -> Result<()> {
        for Start { name, state, .. } in self.starts.iter().filter(|_| self.system().mass().is_some()) {
            let corrected = consistent_start(self.system(), self.t_start, &mut state.clone());
            interrupt::check()?;
            if corrected? {
                notice::warn(format_args!(
                    "the start {name} does not meet the algebraic equations, so every run corrects it first"
                ));
            }
        }
        Ok(())
    }

    /// The prices that it states, or else those of a typical system of its size. No clock has entered them.
    pub(crate) fn prices(&self) -> Prices {
        self.definition.prices().unwrap_or_else(|| Prices::assumed(self.unknowns()))
    }

    /// The TOML that `run.toml` and checkpoints record.
    pub(crate) fn description(&self) -> String {
        self.definition.to_toml().unwrap_or_else(|| {
            let system = self.system();
            let (name, unknowns, t_start, t_end) = (self.name(), system.unknowns() as i64, self.t_start, self.t_end);
            let (discontinuities, max_step, error) =
                (system.discontinuities(), system.max_step(), self.error_measure().name());
            let scale =
                if system.scales().is_some() { toml::Value::from("for each component") } else { system.scale().into() };
            let document = toml::toml! {
                [problem]
                name = name
                unknowns = unknowns
                t_start = t_start
                t_end = t_end
                scale = scale
                discontinuities = discontinuities
                max_step = max_step
                error = error
            };
            document.to_string()
        })
    }

    /// The settings of a run over the whole interval.
    pub(crate) fn settings(&self, control: Control) -> Settings {
        let mut settings = Settings::new(self.t_end, control);
        (settings.t_start, settings.scale, settings.backward) = (self.t_start, self.scale, self.t_end < self.t_start);
        settings.automatic_scales = (matches!(control, Control::Tolerance(_)) && self.finds_scales()).then_some(1.0);
        settings
    }

    /// Whether its runs take a scale for each component from their own solution. The first start decides.
    pub(crate) fn finds_scales(&self) -> bool {
        self.definition.lacks_scale() && self.is_small_system()
    }

    /// Whether it is a few unlike quantities, and not the cells of a field.
    pub(crate) fn is_small_system(&self) -> bool {
        let suits = || suits_automatic_scales(self.system(), (self.t_start, self.t_end), &self.starts[0].state);
        *self.is_small_system.get_or_init(suits)
    }

    /// Whether its runs take so long, and so unknown a time, that a race must spend them sparingly.
    pub(crate) fn is_large(&self) -> bool {
        self.unknowns() >= Structure::LARGE && !self.known().even_steps
    }

    /// How many times as dear as a typical one its right-hand side is. It is measured once.
    pub(crate) fn call_factor(&self) -> f64 {
        *self.call_factor.get_or_init(|| prices::call_factor(self.system(), self.t_start, &self.starts[0].state))
    }

    pub(crate) fn scale(&self) -> Option<f64> {
        self.scale
    }

    /// The length of the interval.
    pub(crate) fn span(&self) -> f64 {
        (self.t_end - self.t_start).abs()
    }

    /// −1 if it runs backward in time, and otherwise 1.
    pub(crate) fn direction(&self) -> f64 {
        if self.t_end < self.t_start { -1.0 } else { 1.0 }
    }

    /// The share of the interval that lies before this time.
    pub(crate) fn fraction(&self, t: f64) -> f64 {
        (t - self.t_start) / (self.t_end - self.t_start)
    }

    /// The time before which this share of the interval lies.
    pub(crate) fn time_at(&self, share: f64) -> f64 {
        if share >= 1.0 { self.t_end } else { self.t_start + share * (self.t_end - self.t_start) }
    }

    pub(crate) fn t_start(&self) -> f64 {
        self.t_start
    }

    pub(crate) fn t_end(&self) -> f64 {
        self.t_end
    }

    pub(crate) fn snapshots(&self) -> &[f64] {
        &self.snapshots
    }

    pub(crate) fn starts(&self) -> &[Start] {
        &self.starts
    }

    /// The names of the starts, those that are still to be built included.
    pub(crate) fn start_names(&self) -> Vec<&str> {
        self.starts.iter().map(|start| start.name.as_str()).chain(self.pending.iter().map(PendingStart::name)).collect()
    }

    /// Refuses a problem that has no start.
    pub(crate) fn check_starts(&self) -> Result<()> {
        if self.start_names().is_empty() {
            return Err(Error::Input(format!("the problem {} has no start; add one with `with_start`", self.name())));
        }
        Ok(())
    }

    /// Refuses an interval that leaves nothing to measure.
    pub(crate) fn check_span(&self) -> Result<()> {
        let Self { t_start, t_end, .. } = *self;
        Err(Error::Input(match t_start {
            _ if self.span() > 0.0 && self.span().is_finite() => return Ok(()),
            0.0 => format!("the end time (run.t_end_fs) must be positive and finite here, not {t_end}"),
            _ => format!("the start time {t_start} must be finite, and differ from the end time {t_end}"),
        }))
    }

    /// Refuses a job that holds so many states beside the starts, if they would not fit in memory.
    pub(crate) fn check_memory(&self, states: usize, own_preconditioner: bool) -> Result<()> {
        self.definition.footprint(states + self.start_names().len(), own_preconditioner).check()
    }

    /// Everything that defines the equations, unless nothing may be cached.
    pub(crate) fn cache_key(&self) -> Option<String> {
        [self.definition.cache_key(), self.user_key.clone()].into_iter().flatten().reduce(|own, user| own + &user)
    }

    /// The shape of a state in a file.
    pub(crate) fn shape(&self) -> Vec<usize> {
        self.definition.shape()
    }

    /// The real numbers of a state. The system need not have been built.
    pub(crate) fn unknowns(&self) -> usize {
        self.shape().iter().fold(1, |count, &extent| count.saturating_mul(extent))
    }

    /// As in "600 unknowns" or "1 complex unknown".
    pub(crate) fn describe_size(&self) -> String {
        let count = self.unknowns() / self.reals_per_component();
        format!("{count} {}unknown{}", if self.is_complex { "complex " } else { "" }, if count == 1 { "" } else { "s" })
    }

    /// The places in a state's file of the values that this rank holds.
    pub(crate) fn own_places(&self) -> Range<usize> {
        ranks::own_places(&self.shape())
    }

    /// A state in file order.
    pub(crate) fn export(&self, state: &[f64]) -> Vec<f64> {
        self.definition.export(state)
    }

    /// A state from file order. Under MPI, this is a collective.
    pub(crate) fn import(&self, values: &[f64]) -> Result<Vector> {
        check_state(self.name(), &self.shape(), values).map(|()| self.definition.import(values))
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

/// Refuses values that are not this rank's share of a finite state of this shape. Under MPI, this is a collective.
pub(crate) fn check_state(problem: &str, shape: &[usize], values: &[f64]) -> Result<()> {
    let length = ranks::own_places(shape).len();
    if ranks::any(values.len() != length) {
        return Err(Error::Input(format!("a state of {problem} has {length} values, not {}", values.len())));
    }
    if ranks::any(!local::max_abs(values).is_finite()) {
        return Err(Error::Input(format!("a state of {problem} holds a value that is not finite")));
    }
    Ok(())
}

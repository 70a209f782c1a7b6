//! The wrapper through which methods reach a system, so that none keeps its own score.

mod allowance;
mod clock;
mod matrices;
mod noise;
mod poles;
mod scales;
mod tallied;
mod work;

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use crate::driver::mirror;
use crate::krylov::Convergence;
use crate::linear::{DividedSplit, IncompleteLu, Mass};
use crate::method::Error;
use crate::mirrored::MirroredSplit;
use crate::precondition::{FromParts, Preconditioner, Preconditioning};
use crate::system::{Split, System};
use crate::vector::{self, Term, Vector};
pub(crate) use allowance::Allowance;
use clock::Clock;
pub(crate) use clock::longest;
use matrices::Choices;
pub(crate) use scales::AutomaticScales;
pub use scales::suits_automatic_scales;
use tallied::Tallied;
pub use work::Work;

pub(crate) type MaybePreconditioner<'a> = Option<Box<dyn Preconditioner + 'a>>;

/// A system whose every use is counted and timed.
///
/// In a run backward in time it is the mirrored system y′ = −F(−t, y), so that a method always steps forward.
/// With a mass matrix it is y′ = M⁻¹F, in its right-hand side, products, parts and preconditioner alike.
pub struct Counted<'a> {
    system: &'a dyn System,
    mass: Option<Arc<Mass>>,
    choices: Choices,
    pub(crate) clock: Clock,
    work: RefCell<Work>,
    taken: Cell<Option<Preconditioning>>,
    scale: Cell<f64>,
    scales: Option<&'a [f64]>,
    /// Those of the settings, which take the place of the system's.
    given_scales: OnceCell<Vec<f64>>,
    pub(crate) automatic_scales: Rc<OnceCell<AutomaticScales>>,
    /// The components that may not cross zero, each with its start.
    poles: OnceCell<Vec<(usize, f64)>>,
    /// How often it was asked for, and its value.
    rounding: Cell<(u64, f64)>,
    max_step: Cell<f64>,
    backward: Cell<bool>,
    /// The earliest and the latest time at which the system is asked, which keeps a method within the span, and on its
    /// side of a jump.
    window: Cell<(f64, f64)>,
    /// Work space for differences and for times outside the window, allocated by the first of each.
    shifted: RefCell<Option<[Vector; 2]>>,
    extrapolated: RefCell<Option<[Vector; 2]>>,
    /// The system's nonlinear stiff part, with the same scales and times. Its calls count as products of a part.
    stiff_part: Option<Box<Self>>,
}

impl<'a> Counted<'a> {
    /// Starts counting from zero.
    pub fn new(system: &'a dyn System) -> Self {
        let whole = Self::alone(system);
        let part =
            |part| Self { scales: whole.scales, automatic_scales: whole.automatic_scales.clone(), ..Self::alone(part) };
        Self { stiff_part: system.stiff_part().map(part).map(Box::new), ..whole }
    }

    fn alone(system: &'a dyn System) -> Self {
        Self {
            system,
            // The driver refuses a mass matrix that makes no sense, before any method starts.
            mass: Mass::of(system).ok().flatten(),
            choices: Choices::default(),
            clock: Clock::new(),
            work: RefCell::default(),
            taken: Cell::default(),
            scale: Cell::new(system.scale()),
            scales: system.scales(),
            given_scales: OnceCell::new(),
            automatic_scales: Rc::default(),
            poles: OnceCell::new(),
            rounding: Cell::new((0, f64::EPSILON)),
            max_step: Cell::new(system.max_step()),
            backward: Cell::new(false),
            window: Cell::new((f64::NEG_INFINITY, f64::INFINITY)),
            shifted: RefCell::default(),
            extrapolated: RefCell::default(),
            stiff_part: None,
        }
    }

    pub(crate) fn system(&self) -> &'a dyn System {
        self.system
    }

    pub(crate) fn stiff_part(&self) -> Option<&Self> {
        self.stiff_part.as_deref()
    }

    /// Takes what the settings and the start of a run decide.
    pub(crate) fn begin(&self, scale: f64, scales: Option<Vec<f64>>, max_step: f64, backward: bool) {
        self.stiff_part.iter().for_each(|part| part.begin(scale, scales.clone(), max_step, backward));
        self.scale.set(scales.iter().flatten().copied().reduce(f64::min).unwrap_or(scale));
        if let Some(scales) = scales {
            self.given_scales.get_or_init(|| scales);
        }
        self.max_step.set(max_step);
        self.backward.set(backward);
    }

    /// The factor of the system's F and of all its derivatives by y: −1 in a backward run, and otherwise 1.
    pub(crate) fn direction(&self) -> f64 {
        if self.backward.get() { -1.0 } else { 1.0 }
    }

    /// Turns a slope of the system into that of the run.
    fn orient(&self, slope: &mut [f64]) {
        if self.backward.get() {
            vector::update(slope, -1.0, &[]);
        }
    }

    pub(crate) fn confine(&self, earliest: f64, latest: f64) {
        self.stiff_part.iter().for_each(|part| part.confine(earliest, latest));
        self.window.set((earliest, latest));
    }

    /// The time at which to ask the system, for this time of a method.
    pub(crate) fn inside(&self, t: f64) -> f64 {
        let (earliest, latest) = self.window.get();
        let t = t.max(earliest).min(latest);
        if self.backward.get() { mirror(t) } else { t }
    }

    /// By how much this time lies outside the window, unless that is rounding. A few tableaux have such a stage.
    fn overhang(&self, t: f64) -> Option<f64> {
        let (earliest, latest) = self.window.get();
        let overhang = t - t.max(earliest).min(latest);
        (overhang.abs() > 1e-13 * t.abs() + f64::MIN_POSITIVE && !self.system.is_matrix_free()).then_some(overhang)
    }

    /// Writes F(t, y) by this function of the system, which is never asked outside the window. There it is the parabola
    /// in t through three values inside, which keeps a method's order up to 4.
    fn evaluate(&self, call: fn(&dyn System, f64, &[f64], &mut [f64]), t: f64, y: &[f64], out: &mut [f64]) {
        if self.is_beyond_a_pole(y) {
            return out.fill(f64::NAN);
        }
        let at = |t: f64, out: &mut [f64]| {
            self.record(|work| work.rhs_evals += 1, || call(self.system, self.inside(t), y, out))
        };
        at(t, out);
        if let Some(overhang) = self.overhang(t) {
            let mut shifted = self.extrapolated.borrow_mut();
            let [near, far] = shifted.get_or_insert_with(|| std::array::from_fn(|_| Vector::zeros(y.len())));
            at(t - 2.0 * overhang, near);
            at(t - 3.0 * overhang, far);
            vector::map(out, [near, far], |edge, [near, far]| edge + (2.0 * (edge - near) - (near - far)));
        }
        self.orient(out);
    }

    /// The work so far.
    pub fn work(&self) -> Work {
        let mut work = *self.work.borrow();
        if let Some(part) = self.stiff_part.as_ref().map(|part| part.work()) {
            work.add(&Work { rhs_evals: 0, part_applies: part.rhs_evals, ..part });
        }
        work
    }

    /// The length of a state.
    pub fn dimension(&self) -> usize {
        self.system.dimension()
    }

    /// The number of unknowns: see [`System::unknowns`].
    pub fn unknowns(&self) -> usize {
        self.system.unknowns()
    }

    /// The size below which a component is of no interest: see [`System::scale`]. With a stated scale
    /// for each component it is the smallest of them.
    pub fn scale(&self) -> f64 {
        self.scale.get()
    }

    /// The scale of each component, if the run has them: see [`System::scales`]. Automatic ones change from step to step.
    pub fn scales(&self) -> Option<&[f64]> {
        self.automatic_scales.get().map(AutomaticScales::current).or(self.stated_scales())
    }

    /// Those that say how large a component is, which automatic ones do not.
    pub(crate) fn stated_scales(&self) -> Option<&[f64]> {
        self.given_scales.get().map(Vec::as_slice).or(self.scales)
    }

    /// The longest step of the run: the smaller of the system's limit and that of the settings.
    pub fn max_step(&self) -> f64 {
        self.max_step.get()
    }

    /// outᵢ ← `rule`(the error that yᵢ may have at this tolerance).
    pub(crate) fn map_allowed(&self, y: &[f64], tolerance: f64, out: &mut [f64], rule: impl Fn(f64) -> f64 + Sync) {
        let absolute = tolerance * self.scale();
        match self.scales() {
            Some(scales) => vector::map(out, [y, scales], move |_, [y, scale]| rule(tolerance * (scale + y.abs()))),
            None => vector::map(out, [y], move |_, [y]| rule(absolute + tolerance * y.abs())),
        }
    }

    /// The growth that counts as divergence: see [`System::max_growth`].
    pub(crate) fn max_growth(&self) -> f64 {
        self.system.max_growth()
    }

    /// The norm in which achieved errors are measured.
    pub fn norm(&self, y: &[f64]) -> f64 {
        self.system.norm(y)
    }

    /// The size of a step's error in units of the tolerance: a root mean square over the unknowns.
    pub fn error_norm(&self, error: &[f64], y: &[f64], next: &[f64], tolerance: f64) -> f64 {
        if let Some(scales) = self.scales() {
            let square = |[error, y, next, scale]: [f64; 4]| (error / (scale + y.abs().max(next.abs()))).powi(2);
            let squares = vector::reduce([error, y, next, scales], square, |a, b| a + b);
            return (squares / self.unknowns().max(1) as f64).sqrt() / tolerance;
        }
        let padding = (vector::spread::whole_len(self.dimension()) as f64 / self.unknowns().max(1) as f64).sqrt();
        padding * vector::error_norm(error, y, next, tolerance, tolerance * self.scale())
    }

    /// Writes F(t, y) to `out`.
    pub fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.undivided_rhs(t, y, out);
        self.divide(out);
    }

    /// Writes `rate`·F(t, y) + Σ c·v to `out`.
    pub fn stage(&self, t: f64, y: &[f64], rate: f64, terms: &[Term], out: &mut [f64]) {
        if self.mass.is_some() || self.overhang(t).is_some() {
            self.rhs(t, y, out);
            return vector::update(out, rate, terms);
        }
        let rate = self.direction() * rate;
        self.record(|work| work.rhs_evals += 1, || self.system.stage(self.inside(t), y, rate, terms, out));
    }

    /// Writes J(t, y)·v to `out`: exactly if the system can, and otherwise by a central difference.
    pub fn jac_vec(&self, t: f64, y: &[f64], v: &[f64], out: &mut [f64]) {
        self.linearised(t, y, None, v, out);
    }

    /// [`jac_vec`](Self::jac_vec) for a caller that has `slope` = F(t, y), which halves the cost of a difference.
    pub fn jac_vec_with_slope(&self, t: f64, y: &[f64], slope: &[f64], v: &[f64], out: &mut [f64]) {
        self.linearised(t, y, Some(slope), v, out);
    }

    /// The additive parts, counted.
    pub fn split(&self) -> Result<Box<dyn Split + '_>, Error> {
        let inner = self.record(|_| (), || self.system.split()).ok_or_else(|| lacks("additive parts"))?;
        let inner = if self.backward.get() { Box::new(MirroredSplit::new(inner)) } else { inner };
        let split = Box::new(Tallied::new(self, inner));
        Ok(match self.mass() {
            Some(mass) => Box::new(DividedSplit::new(self, mass, split)),
            None => split,
        })
    }

    /// The chosen preconditioner, counted. It is an error to name one that the system does not offer.
    pub fn preconditioner(&self, choice: Preconditioning) -> Result<Option<Box<dyn Preconditioner + '_>>, Error> {
        self.chosen_preconditioner(choice, true)
    }

    /// The same up to a factor, which does not matter to GMRES.
    pub(crate) fn unscaled_preconditioner(&self, choice: Preconditioning) -> Result<MaybePreconditioner<'_>, Error> {
        self.chosen_preconditioner(choice, false)
    }

    fn chosen_preconditioner(
        &self,
        choice: Preconditioning,
        is_scaled: bool,
    ) -> Result<MaybePreconditioner<'_>, Error> {
        self.taken.set(Some(choice));
        Ok(Some(match choice {
            Preconditioning::None => return Ok(None),
            Preconditioning::Auto => {
                let mut ranking = [Preconditioning::Parts, Preconditioning::System, Preconditioning::None];
                if self.system.prefers_own_preconditioner() {
                    ranking.swap(0, 1);
                }
                let offered = |choice| self.chosen_preconditioner(choice, is_scaled).ok();
                return Ok(ranking.into_iter().find_map(offered).flatten());
            }
            Preconditioning::Stiff => Box::new(FromParts::new(self.split()?, true, is_scaled)),
            Preconditioning::Parts => Box::new(FromParts::new(self.split()?, false, is_scaled)),
            Preconditioning::Ilu if self.system.is_matrix_free() => return Err(lacks("matrix for an incomplete LU")),
            Preconditioning::Ilu => Box::new(IncompleteLu::new(self)),
            Preconditioning::System => {
                let inner = self.record(|_| (), || self.system.preconditioner());
                Box::new(Tallied::new(self, inner.ok_or_else(|| lacks("preconditioner of its own"))?))
            }
        }))
    }

    /// For a run that has moved on from GMRES to a direct solver.
    pub(crate) fn take_no_preconditioner(&self) {
        self.taken.set(None);
    }

    /// The last preconditioner that was taken.
    pub(crate) fn preconditioner_taken(&self) -> Option<Preconditioning> {
        self.taken.get()
    }

    /// Adds to the count of Krylov iterations, which the system itself cannot see.
    pub fn add_linear_iters(&self, iterations: u64) {
        self.tally(|work| work.linear_iters += iterations);
    }

    /// Counts Krylov iterations that began at this residual, and tells their preconditioner.
    pub(crate) fn note_iterations(&self, preconditioner: &mut MaybePreconditioner, initial: f64, end: Convergence) {
        self.add_linear_iters(end.iterations as u64);
        let gain = (initial / end.residual).ln().clamp(0.0, -f64::EPSILON.ln());
        preconditioner.iter_mut().filter(|_| end.iterations > 0).for_each(|chosen| chosen.note(end.iterations, gain));
    }

    /// Whether a Jacobian-vector product is exact, so that it has no use for the slope.
    pub(crate) fn has_jacobian(&self) -> bool {
        self.system.jacobian().is_some()
    }

    fn linearised(&self, t: f64, y: &[f64], slope: Option<&[f64]>, v: &[f64], out: &mut [f64]) {
        if self.has_jacobian() {
            self.undivided_jac_vec(t, y, v, out);
            return self.divide(out);
        }
        let mut shifted = self.shifted.borrow_mut();
        let [point, behind] = shifted.get_or_insert_with(|| std::array::from_fn(|_| Vector::zeros(y.len())));
        let rounding = self.rounding(t, y, [point, behind, out]);
        // The step moves each component by a small share of its own size, which balances truncation and rounding.
        let share = if slope.is_some() { rounding.sqrt() } else { rounding.cbrt() };
        let step = share / self.error_norm(v, y, y, 1.0);
        if step.is_infinite() {
            return vector::combine(out, &[]);
        }
        let (base, width) = slope.map(|slope| (slope, step)).unwrap_or_else(|| {
            vector::combine(point, &[(1.0, y), (-step, v)]);
            self.rhs(t, point, behind);
            (behind, 2.0 * step)
        });
        vector::combine(point, &[(1.0, y), (step, v)]);
        self.rhs(t, point, out);
        let inverse = 1.0 / width;
        let [sum] = vector::pass([&mut *out], [base], &[], move |[value], [base], _| {
            *value = (*value - base) * inverse;
            [*value]
        });
        if sum.is_finite() {
            return;
        }
        // The step may have left the domain of F, as where a concentration is all but zero. So v is taken as the
        // difference of two vectors that each move every component away from zero, or failing that, toward it.
        for outward in [1.0, -1.0] {
            if vector::max_abs(out).is_finite() {
                return;
            }
            let step = step * rounding.sqrt() / share;
            let moved = |y: f64, by: f64| if (y < 0.0) == (outward * by < 0.0) { y + by } else { y };
            vector::map(point, [y, v], |_, [y, v]| moved(y, -step * v));
            self.rhs(t, point, behind);
            vector::map(point, [y, v], |_, [y, v]| moved(y, step * v));
            self.stage(t, point, 1.0, &[(-1.0, behind)], out);
            vector::update(out, 1.0 / step, &[]);
        }
    }

    fn record<T>(&self, count: impl FnOnce(&mut Work), call: impl FnOnce() -> T) -> T {
        let clock = Instant::now();
        let result = call();
        self.tally(|work| {
            work.system_time += clock.elapsed();
            count(work);
        });
        result
    }

    pub(crate) fn tally(&self, count: impl FnOnce(&mut Work)) {
        count(&mut self.work.borrow_mut());
    }
}

fn lacks(what: &str) -> Error {
    Error::Unsupported(format!("this system offers no {what}"))
}

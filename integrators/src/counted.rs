//! The wrapper through which methods reach a system, so that none keeps its own score.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use crate::driver::mirror;
use crate::fusion::{Fusion, Lead};
use crate::method::Error;
use crate::mirrored::MirroredSplit;
use crate::precondition::{FromParts, Preconditioner, Preconditioning};
use crate::system::{Part, Split, System};
use crate::vector::{self, Term, Vector};

/// The work that a run asked of its system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Right-hand sides, frozen ones and fused stages included.
    pub rhs_evals: u64,
    /// Exact Jacobian-vector products. One found by differences counts as its right-hand sides.
    pub jac_vecs: u64,
    /// Products of one part with a vector.
    pub part_applies: u64,
    /// Solves of one part, or of the system's own preconditioner.
    pub part_solves: u64,
    /// Krylov iterations.
    pub linear_iters: u64,
    /// The time spent inside the system.
    pub system_time: Duration,
}

/// A system whose every use is counted and timed.
///
/// In a run backward in time it is the mirrored system y′ = −F(−t, y), so that a method always steps forward.
pub struct Counted<'a> {
    system: &'a dyn System,
    work: Cell<Work>,
    taken: Cell<Option<Preconditioning>>,
    scale: Cell<f64>,
    scales: Option<&'a [f64]>,
    max_step: Cell<f64>,
    backward: Cell<bool>,
    /// The earliest and the latest time at which the system is asked, which keeps a method on its side of a jump.
    window: Cell<(f64, f64)>,
    /// Work space for differences, allocated by the first one.
    shifted: RefCell<Option<[Vector; 2]>>,
}

impl<'a> Counted<'a> {
    /// Starts counting from zero.
    pub fn new(system: &'a dyn System) -> Self {
        Self {
            system,
            work: Cell::default(),
            taken: Cell::default(),
            scale: Cell::new(system.scale()),
            scales: system.scales(),
            max_step: Cell::new(system.max_step()),
            backward: Cell::new(false),
            window: Cell::new((f64::NEG_INFINITY, f64::INFINITY)),
            shifted: RefCell::default(),
        }
    }

    pub(crate) fn system(&self) -> &'a dyn System {
        self.system
    }

    /// Takes what the settings and the start of a run decide.
    pub(crate) fn begin(&self, scale: f64, max_step: f64, backward: bool) {
        self.scale.set(scale);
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
        self.window.set((earliest, latest));
    }

    /// The time at which to ask the system, for this time of a method.
    fn inside(&self, t: f64) -> f64 {
        let (earliest, latest) = self.window.get();
        let t = t.max(earliest).min(latest);
        if self.backward.get() { mirror(t) } else { t }
    }

    /// The work so far.
    pub fn work(&self) -> Work {
        self.work.get()
    }

    /// The length of a state.
    pub fn dimension(&self) -> usize {
        self.system.dimension()
    }

    /// The number of unknowns: see [`System::unknowns`].
    pub fn unknowns(&self) -> usize {
        self.system.unknowns()
    }

    /// The size below which a component is of no interest: see [`System::scale`]. In a run with
    /// [`scales`](Self::scales) it is the smallest of them.
    pub fn scale(&self) -> f64 {
        self.scale.get()
    }

    /// The scale of each component, if the system has them: see [`System::scales`].
    pub fn scales(&self) -> Option<&'a [f64]> {
        self.scales
    }

    /// The longest step of the run: the smaller of the system's limit and that of the settings.
    pub fn max_step(&self) -> f64 {
        self.max_step.get()
    }

    /// outᵢ ← `rule`(the error that yᵢ may have at this tolerance).
    pub(crate) fn map_allowed(&self, y: &[f64], tolerance: f64, out: &mut [f64], rule: impl Fn(f64) -> f64 + Sync) {
        let absolute = tolerance * self.scale();
        match self.scales {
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
        if let Some(scales) = self.scales {
            let square = |[error, y, next, scale]: [f64; 4]| (error / (scale + y.abs().max(next.abs()))).powi(2);
            let squares = vector::reduce([error, y, next, scales], square, |a, b| a + b);
            return (squares / self.unknowns().max(1) as f64).sqrt() / tolerance;
        }
        let padding = (vector::spread::whole_len(self.dimension()) as f64 / self.unknowns().max(1) as f64).sqrt();
        padding * vector::error_norm(error, y, next, tolerance, tolerance * self.scale())
    }

    /// Writes F(t, y) to `out`.
    pub fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.record(|work| work.rhs_evals += 1, || self.system.rhs(self.inside(t), y, out));
        self.orient(out);
    }

    /// Writes `rate`·F(t, y) + Σ c·v to `out`.
    pub fn stage(&self, t: f64, y: &[f64], rate: f64, terms: &[Term], out: &mut [f64]) {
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
        Ok(Box::new(Tallied { counted: self, inner }))
    }

    /// The chosen preconditioner, counted. It is an error to name one that the system does not offer.
    pub fn preconditioner(&self, choice: Preconditioning) -> Result<Option<Box<dyn Preconditioner + '_>>, Error> {
        self.taken.set(Some(choice));
        Ok(Some(match choice {
            Preconditioning::None => return Ok(None),
            Preconditioning::Auto => {
                let ranking = [Preconditioning::Parts, Preconditioning::System, Preconditioning::None];
                return Ok(ranking.into_iter().find_map(|choice| self.preconditioner(choice).ok()).flatten());
            }
            Preconditioning::Stiff => Box::new(FromParts::new(self.split()?, true)),
            Preconditioning::Parts => Box::new(FromParts::new(self.split()?, false)),
            Preconditioning::System => {
                let inner = self.record(|_| (), || self.system.preconditioner());
                Box::new(Tallied { counted: self, inner: inner.ok_or_else(|| lacks("preconditioner of its own"))? })
            }
        }))
    }

    /// The last preconditioner that was taken.
    pub(crate) fn preconditioner_taken(&self) -> Option<Preconditioning> {
        self.taken.get()
    }

    /// Adds to the count of Krylov iterations, which the system itself cannot see.
    pub fn add_linear_iters(&self, iterations: u64) {
        let work = self.work.get();
        self.work.set(Work { linear_iters: work.linear_iters + iterations, ..work });
    }

    /// Whether a Jacobian-vector product is exact, so that it has no use for the slope.
    pub(crate) fn has_jacobian(&self) -> bool {
        self.system.jacobian().is_some()
    }

    fn linearised(&self, t: f64, y: &[f64], slope: Option<&[f64]>, v: &[f64], out: &mut [f64]) {
        if let Some(jacobian) = self.system.jacobian() {
            self.record(|work| work.jac_vecs += 1, || jacobian.apply(self.inside(t), y, v, out));
            return self.orient(out);
        }
        // The step moves each component by a small share of its own size, which balances truncation and rounding.
        let share = if slope.is_some() { f64::EPSILON.sqrt() } else { f64::EPSILON.cbrt() };
        let step = share / self.error_norm(v, y, y, 1.0);
        if step.is_infinite() {
            return vector::combine(out, &[]);
        }
        let mut shifted = self.shifted.borrow_mut();
        let [point, behind] = shifted.get_or_insert_with(|| std::array::from_fn(|_| Vector::zeros(y.len())));
        let (base, width) = slope.map(|slope| (slope, step)).unwrap_or_else(|| {
            vector::combine(point, &[(1.0, y), (-step, v)]);
            self.rhs(t, point, behind);
            (behind, 2.0 * step)
        });
        vector::combine(point, &[(1.0, y), (step, v)]);
        self.stage(t, point, 1.0, &[(-1.0, base)], out);
        vector::update(out, 1.0 / width, &[]);
        // The step may have left the domain of F, as where a concentration is all but zero. So v is taken as the
        // difference of two vectors that each move every component away from zero, or failing that, toward it.
        for outward in [1.0, -1.0] {
            if vector::max_abs(out).is_finite() {
                return;
            }
            let step = step * f64::EPSILON.sqrt() / share;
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
        let mut work = self.work.get();
        work.system_time += clock.elapsed();
        count(&mut work);
        self.work.set(work);
        result
    }
}

fn lacks(what: &str) -> Error {
    Error::Unsupported(format!("this system offers no {what}"))
}

/// A system's parts or preconditioner, on the same score as the system.
struct Tallied<'a, T: ?Sized> {
    counted: &'a Counted<'a>,
    inner: Box<T>,
}

impl Split for Tallied<'_, dyn Split + '_> {
    fn parts(&self) -> &[Part] {
        self.inner.parts()
    }

    fn freeze(&mut self, t: f64, y: &[f64]) {
        self.counted.record(|_| (), || self.inner.freeze(self.counted.inside(t), y));
    }

    fn apply(&mut self, part: usize, x: &[f64], out: &mut [f64]) {
        self.counted.record(|work| work.part_applies += 1, || self.inner.apply(part, x, out));
    }

    fn add_source(&mut self, part: usize, factor: f64, out: &mut [f64]) {
        self.counted.record(|_| (), || self.inner.add_source(part, factor, out));
    }

    fn has_source(&self, part: usize) -> bool {
        self.inner.has_source(part)
    }

    fn solve(&mut self, part: usize, a: f64, x: &mut [f64]) {
        self.counted.record(|work| work.part_solves += 1, || self.inner.solve(part, a, x));
    }

    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]) {
        self.counted.record(|work| work.rhs_evals += 1, || self.inner.frozen_rhs(x, out));
    }

    fn fused_stage(&mut self, t: f64, y: &[f64], rates: [f64; 2], terms: &[Term], out: &mut [f64]) -> bool {
        let done = self.counted.record(|_| (), || self.inner.fused_stage(self.counted.inside(t), y, rates, terms, out));
        self.counted.record(|work| work.rhs_evals += u64::from(done), || done)
    }

    fn fuse(&mut self, fusion: &Fusion, out: &mut [f64]) -> bool {
        let (mut fusion, mut slopes) = (*fusion, 0);
        if let Lead::Slope { t, .. } = &mut fusion.lead {
            (*t, slopes) = (self.counted.inside(*t), 1);
        }
        let done = self.counted.record(|_| (), || self.inner.fuse(&fusion, out));
        if done {
            let mut work = self.counted.work.get();
            work.rhs_evals += slopes;
            work.part_solves += u64::from(fusion.solve.is_some());
            self.counted.work.set(work);
        }
        done
    }

    fn spectral_bound(&self, part: usize) -> Option<f64> {
        self.counted.record(|_| (), || self.inner.spectral_bound(part))
    }

    fn diagonal(&self) -> Option<&[f64]> {
        self.inner.diagonal()
    }

    fn complex_diagonal(&self) -> Option<&[f64]> {
        self.inner.complex_diagonal()
    }
}

/// In a backward run, (σ·I + J)⁻¹ = −(−σ·I − J)⁻¹.
impl Preconditioner for Tallied<'_, dyn Preconditioner + '_> {
    fn setup(&mut self, t: f64, y: &[f64], shift: f64) {
        let shift = self.counted.direction() * shift;
        self.counted.record(|_| (), || self.inner.setup(self.counted.inside(t), y, shift));
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.counted.record(|work| work.part_solves += 1, || self.inner.solve(x));
        self.counted.orient(x);
    }
}

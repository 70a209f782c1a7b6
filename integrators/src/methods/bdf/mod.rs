//! Shampine and Reichelt's variable-order NDF, with three passes over memory for a step beside those of GMRES.
//!
//! Its rules for the step, the order and Newton's iteration are those of `diffsol-bdf`, which is its check. Only a
//! step that keeps failing, and a large system of amounts, are treated differently.
//!
//! L. F. Shampine and M. W. Reichelt, "The MATLAB ODE suite", SIAM Journal on Scientific Computing 18 (1997) 1–22.

mod corrector;
mod history;

use super::amounts::may_hold_amounts;
use crate::driver::first_step;
use crate::linear::{Backend, gmres, make_consistent};
use crate::{Control, Counted, Error, Info, Method, Settings, Solver, Started, Stepping, Vector, vector};
use corrector::{Before, Corrected, Corrector, MOST_ITERATIONS};
use history::{HIGHEST_ORDER, History, error_constant};

const SAFETY: f64 = 0.9;
const MOST_SHRINK: f64 = 0.2;
const MOST_GROWTH: f64 = 10.0;
/// A new step size costs a pass and delays the next choice of the order, so a factor in this range is not taken.
const NOT_WORTH_A_CHANGE: std::ops::Range<f64> = 0.9..1.2;
const SHRINK_FOR_NEWTON: f64 = 0.3;
/// The failures that one step may have.
const MOST_ERROR_TEST_FAILURES: u32 = 40;
const MOST_NEWTON_FAILURES: u32 = 20;
/// Two faults outlast any shortening of a step: a Jacobian from a wild prediction, and the defect that Newton's iteration
/// left in an algebraic equation. So each time that a step has failed this often, both are mended.
const FAILURES_BEFORE_REPAIR: u32 = 3;
/// A start that lies this many spans from t = 0 is the origin of the method's own clock.
const FAR_START: f64 = 10.0;
const MOST_HIDDEN_STEPS: u32 = 2000;

pub struct Bdf;

impl Method for Bdf {
    fn info(&self) -> Info {
        let info = Info::new("bdf", "the BDF in Shampine and Reichelt's NDF form, of orders 1 to 5", 0);
        // The state, its differences, and the iterate with its correction and its slope.
        let work_vectors = 1 + (HIGHEST_ORDER + 1) + 3 + gmres::WORK_VECTORS;
        let info = Info { takes_linear_solver: true, takes_singular_mass: true, ..info };
        Info { stepping: Stepping::VariableOrder, order: None, explicit: false, work_vectors, ..info }
    }

    fn start<'a>(&self, system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        let Control::Tolerance(tolerance) = settings.control else {
            return Err(Error::Unsupported("bdf takes a tolerance, not a fixed step".into()));
        };
        let corrector = Corrector::new(system, Backend::new(system, t, y, settings)?, tolerance);
        let mut change = Vector::zeros(y.len());
        let h = first_step(system, y, settings, 2, &mut change)?;
        system.rhs(t, y, &mut change);
        vector::update(&mut change, h, &[]);
        let (history, max_step) = (History::new(y, h, change), system.max_step());
        let origin = if t.abs() > FAR_START * (settings.t_end - t) { t } else { 0.0 };
        Ok(Started::Solver(Box::new(Steps {
            system,
            settings: settings.clone(),
            origin,
            t: t - origin,
            history,
            corrector,
            next: (1, h),
            max_step,
            holds_amounts: may_hold_amounts(system, y),
            is_new: true,
            equal_steps: 0,
            rejected: 0,
        })))
    }
}

struct Steps<'a> {
    system: &'a Counted<'a>,
    settings: Settings,
    /// Far from t = 0 the time is too coarse for the first steps, so it is kept as what has passed since `origin`.
    origin: f64,
    t: f64,
    history: History,
    corrector: Corrector<'a>,
    /// The order and the size of the next step. The history keeps those of the last one until then, to interpolate.
    next: (usize, f64),
    max_step: f64,
    /// If so, then after one failure Newton's iteration starts from no negative prediction again.
    holds_amounts: bool,
    is_new: bool,
    /// The steps since the size or the order changed.
    equal_steps: usize,
    rejected: u64,
}

impl Steps<'_> {
    fn change(&mut self, order: usize, h: f64) -> Result<(), Error> {
        if h < f64::MIN_POSITIVE {
            return Err(Error::Failed("the step underflowed".into()));
        }
        if (order, h) != (self.history.order(), self.history.h()) {
            self.history.change(order, h);
            self.corrector.note_new_step_size();
            self.equal_steps = 0;
        }
        Ok(())
    }

    fn meet_constraints(&mut self) {
        self.settings.t_start = self.origin + self.t;
        // If it fails, the state is as it was, and shorter steps may still succeed.
        let _ = make_consistent(self.system, self.history.y_mut(), &self.settings);
    }

    /// Takes the order that allows the longest step, of the present one and its two neighbours.
    fn choose(&self, corrected: &Corrected) -> (usize, f64) {
        let (present, h) = (self.history.order(), self.history.h());
        let candidates = (present - 1..).zip(corrected.sizes).filter(|(order, _)| (1..=HIGHEST_ORDER).contains(order));
        let factors = candidates.map(|(order, size)| (order, step_factor(order, size, corrected.iterations)));
        let better = |best: (usize, f64), other: (usize, f64)| if other.1 >= best.1 { other } else { best };
        let (order, factor) = factors.fold((present, 0.0), better);
        let is_kept = order == present && NOT_WORTH_A_CHANGE.contains(&factor);
        (order, if is_kept { h } else { self.max_step.min(h * factor.clamp(MOST_SHRINK, MOST_GROWTH)) })
    }
}

/// The change of the step that this size of ∇ᵏ⁺¹y asks for at order k, with more caution after more iterations.
fn step_factor(order: usize, size: f64, iterations: u32) -> f64 {
    let caution = f64::from(2 * MOST_ITERATIONS + 1) / f64::from(2 * MOST_ITERATIONS + iterations);
    SAFETY * caution * (error_constant(order) * size).powf(-1.0 / (order + 1) as f64)
}

impl Steps<'_> {
    /// At order k, the correction d = ∇ᵏ⁺¹y of the prediction solves (1 − κ)γₖ·d + Σⱼ γⱼ·∇ʲyₙ = h·y′ at the new point.
    fn step(&mut self, t_end: f64) -> Result<f64, Error> {
        let ((order, h), span) = (self.next, t_end - self.t);
        let rounding = 100.0 * f64::EPSILON * (self.t.abs() + h.min(span));
        if span <= rounding {
            self.t = t_end;
            return Ok(t_end);
        }
        // The last two steps are made equal, so that neither is a sliver.
        let steps_left = if h >= span - rounding { 1.0 } else { 2.0 };
        self.change(order, if steps_left * h > span + rounding { span / steps_left } else { h })?;

        let mut before = if std::mem::take(&mut self.is_new) { Before::Start } else { Before::Step };
        let (mut newton_failures, mut error_test_failures) = (0, 0);
        loop {
            let h = self.history.h();
            let t = if h >= span - rounding { t_end } else { self.t + h };
            // The estimate for the next higher order needs k + 1 equal steps.
            let compares_orders = self.equal_steps >= order;
            let factor = match self.corrector.solve(self.origin + t, &mut self.history, before, compares_orders) {
                Ok(corrected) if error_constant(order) * corrected.sizes[1] <= 1.0 => {
                    self.next = if compares_orders { self.choose(&corrected) } else { (order, h) };
                    self.history.accept(&mut self.corrector.iterate, &mut self.corrector.correction);
                    (self.t, self.equal_steps) = (t, self.equal_steps + 1);
                    return Ok(t);
                }
                Ok(Corrected { sizes, iterations }) => {
                    (before, error_test_failures) = (Before::ErrorTestFailure, error_test_failures + 1);
                    if error_test_failures >= MOST_ERROR_TEST_FAILURES {
                        return Err(Error::Failed("the error test kept failing".into()));
                    }
                    step_factor(order, sizes[1], iterations).max(MOST_SHRINK)
                }
                Err(cause @ (Error::NotConverged(_) | Error::NotFinite | Error::Singular)) => {
                    newton_failures += 1;
                    self.corrector.keeps_signs = self.holds_amounts;
                    if newton_failures > MOST_NEWTON_FAILURES {
                        let stuck = Error::Failed("Newton's iteration kept failing".into());
                        return Err(if cause == Error::Singular { cause } else { stuck });
                    }
                    // A new matrix is tried before a shorter step.
                    before = if newton_failures == 1 { Before::FirstNewtonFailure } else { Before::LaterNewtonFailure };
                    if newton_failures == 1 { 1.0 } else { SHRINK_FOR_NEWTON }
                }
                Err(cause) => return Err(cause),
            };
            self.rejected += 1;
            if (newton_failures + error_test_failures).is_multiple_of(FAILURES_BEFORE_REPAIR) {
                self.meet_constraints();
                before = Before::Repair;
            }
            self.change(order, factor * h)?;
        }
    }
}

impl Solver for Steps<'_> {
    /// Steps that are too short for the driver's time to show are taken together.
    fn advance(&mut self, t_end: f64) -> Result<f64, Error> {
        let (start, end) = (self.t, t_end - self.origin);
        for _ in 0..MOST_HIDDEN_STEPS {
            if self.step(end)? == end {
                return Ok(t_end);
            } else if self.t - start > 8.0 * f64::EPSILON * self.origin.abs() {
                break;
            }
        }
        Ok(self.origin + self.t)
    }

    fn state(&self) -> &[f64] {
        self.history.y()
    }

    fn interpolate(&mut self, t: f64, out: &mut [f64]) -> Result<(), Error> {
        self.history
            .interpolate(((t - self.origin - self.t) / self.history.h()).max(-(self.history.order() as f64)), out);
        Ok(())
    }

    fn interpolant_degree(&self) -> usize {
        self.history.order()
    }

    fn rejected(&self) -> u64 {
        self.rejected
    }

    fn keeps_state(&self) -> bool {
        true
    }
}

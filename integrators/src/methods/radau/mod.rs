//! The Radau IIA method of order 5, with the simplified Newton iteration and the step control of Hairer and Wanner.
//!
//! E. Hairer and G. Wanner, "Stiff differential equations solved by Radau methods", Journal of Computational and
//! Applied Mathematics 111 (1999) 93–111.

mod coefficients;
mod stages;

use crate::linear::{Linearised, Mass};
use crate::vector::{self, Vector};
use crate::{Counted, Error, Info, Method, Settings, Started, Stepper, Stepping, TakenStep};
use stages::Stages;

/// At fixed steps nothing says how small the step's own error is, so stages are solved to rounding.
const TIGHTEST_TOLERANCE: f64 = 1e-13;
/// An iteration that stalls below this relative size has met the rounding of a stiff system.
const ROUNDING: f64 = 1e-10;
const MOST_ITERATIONS: i32 = 7;
const MOST_ITERATIONS_AT_FIXED_STEPS: i32 = 60;
const SAFETY: f64 = 0.9;
const MOST_SHRINK: f64 = 0.2;
const MOST_GROWTH: f64 = 8.0;
/// Factors that cost more solves than this are kept for longer.
const COSTLY_FACTORS: f64 = 6.0;

pub struct Radau5;

impl Method for Radau5 {
    fn info(&self) -> Info {
        Info {
            stepping: Stepping::Adaptive,
            explicit: false,
            // With GMRES, the complex system has a basis of twice the length beside the real one.
            work_vectors: Stages::VECTORS + 9 + 3 * Linearised::WORK_VECTORS,
            serial_library: Some("its complex solver"),
            takes_linear_solver: true,
            takes_singular_mass: true,
            ..Info::new("radau5", "the three-stage Radau IIA method, as in Hairer and Wanner's RADAU5", 5)
        }
    }

    fn start<'a>(&self, system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        let linear = Linearised::new(system, t, y, settings)?;
        let asked = settings.control.tolerance();
        // The estimate falls as h⁴ and a step's true error as h⁶, so the estimate is held to a power of the tolerance.
        let tolerance = asked.map_or(TIGHTEST_TOLERANCE, |asked| 0.1 * asked.powf(2.0 / 3.0));
        let newton_error = asked.map_or(0.05, |_| tolerance.sqrt().min(0.03).max(10.0 * f64::EPSILON / tolerance));
        let reuse = match linear.solves_per_factorisation() {
            None => Reuse { rate: -1.0, growth: 1.0 },
            Some(solves) if solves < COSTLY_FACTORS => Reuse { rate: 1e-3, growth: 1.2 },
            Some(_) => Reuse { rate: 0.1, growth: 1.6 },
        };
        let zeros = || Vector::zeros(y.len());
        Ok(Started::Stepper(Box::new(Steps {
            system,
            stages: Stages::new(linear, y.len()),
            asked,
            tolerance,
            newton_error,
            reuse,
            slopes: [zeros(), zeros()],
            weights: zeros(),
            error: zeros(),
            last_increments: [zeros(), zeros(), zeros()],
            last: None,
            present: Attempt { h: 0.0, error: 0.0 },
            jacobian: Age::Due,
            factored_for: f64::NAN,
            convergence: Convergence { iterations: 0, rate: 0.0, remainder: 1.0 },
            is_retry: false,
            watches_for_jumps: settings.automatic_scales.is_some() && system.mass().is_some_and(Mass::is_singular),
        })))
    }
}

/// When the Jacobian and the factors serve another step.
struct Reuse {
    /// The Jacobian does if the corrections shrank at least by this factor.
    rate: f64,
    /// The factors then do too, unless the step could grow by more than this.
    growth: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum Age {
    Due,
    /// The Jacobian is that of this step's start.
    Fresh,
    Old,
}

#[derive(Clone, Copy)]
struct Attempt {
    h: f64,
    /// The estimate, in units of the tolerance.
    error: f64,
}

/// How the latest iteration went.
struct Convergence {
    iterations: i32,
    /// The factor θ by which its corrections shrank, or 0 if one was enough.
    rate: f64,
    /// θ/(1 − θ): the error that a correction leaves, as a multiple of itself.
    remainder: f64,
}

struct Steps<'a> {
    system: &'a Counted<'a>,
    stages: Stages<'a>,
    /// The tolerance of the run. None at fixed steps.
    asked: Option<f64>,
    /// The tolerance of the estimate, and the share of it that Newton's iteration may leave.
    tolerance: f64,
    newton_error: f64,
    reuse: Reuse,
    /// F at the start and at the end of the step.
    slopes: [Vector; 2],
    /// The reciprocals of the errors that the components may have.
    weights: Vector,
    error: Vector,
    last_increments: [Vector; 3],
    /// The last accepted step.
    last: Option<Attempt>,
    present: Attempt,
    jacobian: Age,
    /// The step that the factors belong to.
    factored_for: f64,
    convergence: Convergence,
    /// Whether a step from this state has been tried before.
    is_retry: bool,
    /// The estimate does not see an algebraic unknown, and so would let a step pass over its jump.
    watches_for_jumps: bool,
}

impl Stepper for Steps<'_> {
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        let is_retry = std::mem::replace(&mut self.is_retry, true);
        if !is_retry {
            if self.last.is_none() || self.asked.is_none() {
                self.stages.linear.rhs(t, y, &mut self.slopes[0]);
                finite(&self.slopes[0]).ok_or(Error::NotFinite)?;
            }
            self.system.map_allowed(y, self.tolerance, &mut self.weights, f64::recip);
        } else if self.jacobian == Age::Old {
            self.jacobian = Age::Due;
        }
        self.present = Attempt { h, error: f64::INFINITY };
        let mut solved = self.solve_stages(t, h, y);
        if solved.is_err() && self.asked.is_none() {
            // No shorter step will come, so the iteration gets one more try, with nothing inherited.
            (self.jacobian, self.last) = (Age::Due, None);
            solved = self.solve_stages(t, h, y);
        }
        solved?;
        vector::combine(next, &[(1.0, y), (1.0, &self.stages.increments[2])]);
        let Some(asked) = self.asked else { return Ok(()) };

        let [slope, next_slope] = &mut self.slopes;
        self.stages.estimate(h, slope, &mut self.error)?;
        let mut error = self.system.error_norm(&self.error, y, next, self.tolerance);
        if error > 1.0 && (is_retry || self.last.is_none()) {
            // The estimate of a very stiff component tends to its value, and one more solve damps it.
            vector::update(&mut self.error, 1.0, &[(1.0, y)]);
            self.stages.linear.rhs(t, &self.error, next_slope);
            self.stages.estimate(h, next_slope, &mut self.error)?;
            error = self.system.error_norm(&self.error, y, next, self.tolerance);
        }
        if error <= 1.0 && self.watches_for_jumps && self.stages.holds_a_jump(&self.weights) {
            return Err(Error::NEWTON);
        }
        // The driver must not accept a step whose slope is missing, should its own norm differ by rounding.
        if error <= 1.0 + 1e-9 {
            self.stages.linear.rhs(t + h, next, next_slope);
            finite(next_slope).ok_or(Error::NEWTON)?;
        }
        self.present.error = error;
        vector::update(&mut self.error, asked / self.tolerance, &[]);
        Ok(())
    }

    fn error(&self) -> Option<&[f64]> {
        self.asked.map(|_| &self.error[..])
    }

    /// The classical factor, or that of Gustafsson's predictive controller if it is smaller.
    fn step_factor(&self) -> Option<f64> {
        let Attempt { h, error } = self.present;
        if !error.is_finite() {
            return Some(0.5);
        }
        let most = f64::from(MOST_ITERATIONS);
        let safety = SAFETY * (2.0 * most + 1.0) / (2.0 * most + f64::from(self.convergence.iterations));
        let mut factor = safety / error.sqrt().sqrt();
        if let Some(last) = self.last.filter(|last| error <= 1.0 && h < 1.01 * MOST_GROWTH * last.h) {
            factor = factor.min(SAFETY * h / last.h * (last.error.max(1e-2) / (error * error)).sqrt().sqrt());
        }
        let keeps_factors = self.convergence.rate <= self.reuse.rate && (1.0..=self.reuse.growth).contains(&factor);
        Some(if keeps_factors { 1.0 } else { factor.clamp(MOST_SHRINK, MOST_GROWTH) })
    }

    fn interpolant_degree(&self) -> Option<usize> {
        Some(3)
    }

    fn interpolate(&mut self, step: TakenStep, theta: f64, out: &mut [f64]) {
        let increments = self.stages.increments.iter().map(|increment| &increment[..]);
        vector::accumulate(
            out,
            0.0,
            coefficients::collocation(theta).into_iter().zip(increments).chain([(1.0, step.y)]),
        );
    }

    fn shift(&self) -> Option<f64> {
        Some(1.0 / coefficients::REAL_EIGENVALUE)
    }

    fn solve_shifted(&mut self, _: TakenStep, x: &mut [f64]) -> Result<(), Error> {
        self.stages.linear.solve_aside(x)
    }

    fn end_slope(&self) -> Option<&[f64]> {
        self.asked.filter(|_| self.stages.linear.is_direct()).map(|_| &self.slopes[1][..])
    }

    fn accept(&mut self) {
        std::mem::swap(&mut self.last_increments, &mut self.stages.increments);
        self.slopes.swap(0, 1);
        (self.last, self.is_retry) = (Some(self.present), false);
        self.jacobian = if self.convergence.rate <= self.reuse.rate { Age::Old } else { Age::Due };
    }
}

impl Steps<'_> {
    fn solve_stages(&mut self, t: f64, h: f64, y: &[f64]) -> Result<(), Error> {
        if self.jacobian == Age::Due || self.stages.linear.is_outgrown(h / coefficients::REAL_EIGENVALUE) {
            self.stages.linear.linearise(t, y, &self.slopes[0])?;
            (self.jacobian, self.factored_for) = (Age::Fresh, f64::NAN);
        }
        // A step that is meant to stay the same still changes by the rounding of the time.
        if (h / self.factored_for - 1.0).abs() > 1e-6 || self.factored_for.is_nan() {
            self.factored_for = f64::NAN;
            self.stages.factorise(h)?;
            self.factored_for = h;
        }
        // After a sliver before a stop, the polynomial of the last step says nothing.
        let ratio = self.last.map(|last| h / last.h).filter(|&ratio| ratio < 1.01 * MOST_GROWTH);
        let weights = ratio.map_or([[0.0; 3]; 3], coefficients::extrapolation);
        for (increment, weights) in self.stages.increments.iter_mut().zip(weights) {
            vector::combine(increment, &std::array::from_fn::<_, 3, _>(|j| (weights[j], &self.last_increments[j][..])));
        }
        self.iterate(t, h, y)
    }

    fn iterate(&mut self, t: f64, h: f64, y: &[f64]) -> Result<(), Error> {
        let Self { convergence, newton_error, .. } = self;
        let most = if self.asked.is_some() { MOST_ITERATIONS } else { MOST_ITERATIONS_AT_FIXED_STEPS };
        let limit = 0.1 * *newton_error * self.tolerance / self.asked.unwrap_or(self.tolerance);
        // A rate that is not measured again is trusted less and less.
        *convergence = Convergence { iterations: 0, rate: 0.0, remainder: convergence.remainder.max(1e-8).powf(0.8) };
        let (mut before, mut last_ratio) = (f64::NAN, None);
        for iteration in 1..=most {
            let squares = self.stages.improve((t, h, y), &self.weights, limit)?;
            let size = (squares / (3 * self.system.unknowns()) as f64).sqrt();
            if !size.is_finite() {
                return Err(if self.asked.is_some() { Error::NEWTON } else { Error::NotFinite });
            }
            convergence.iterations = iteration;
            if iteration > 1 {
                let ratio = size / before;
                if ratio > 0.5 && size * self.tolerance <= ROUNDING && size <= 1e3 * *newton_error {
                    return Ok(());
                }
                let rate = last_ratio.replace(ratio).map_or(ratio, |last| (last * ratio).sqrt());
                (convergence.rate, convergence.remainder) = (rate, if rate < 1.0 { rate / (1.0 - rate) } else { 1.0 });
                let is_hopeless = convergence.remainder * size * rate.powi(most - iteration) > *newton_error;
                if rate >= 0.99 || is_hopeless && self.asked.is_some() {
                    break;
                }
            }
            if convergence.remainder * size <= *newton_error {
                return Ok(());
            }
            before = size;
        }
        Err(Error::NEWTON)
    }
}

fn finite(values: &[f64]) -> Option<()> {
    vector::max_abs(values).is_finite().then_some(())
}

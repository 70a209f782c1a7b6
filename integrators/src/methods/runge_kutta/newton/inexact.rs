//! Newton's iteration with the Jacobian of each iterate, which GMRES gets for nothing.

use super::{ERROR, ROUNDING, TIGHTEST_TOLERANCE, lift_to_zero};
use crate::linear::gmres::{Point, Shifted};
use crate::vector::{self, Vector};
use crate::{Counted, Error};

/// A stage whose whole change is below [`ERROR`] passes that test without being solved, and a long row of short steps
/// would leave the state frozen. So once such stages have left this many tolerances unsolved in all, every stage must
/// also cut its first residual to the share [`STRICT_FALL`].
const MOST_UNSOLVED: f64 = 2.0;
const STRICT_FALL: f64 = 1e-3;
/// A linear solve goes no further than this share of its residual: the rest is lost to the nonlinearity.
const FORCING: f64 = 1e-6;

pub struct Inexact<'a> {
    system: &'a Counted<'a>,
    pub linear: Shifted<'a>,
    tolerance: f64,
    /// An adaptive step gives up early, since a shorter one converges faster.
    adaptive: bool,
    /// The sum of the residuals that were accepted before they had fallen by half, in units of the tolerance.
    unsolved: f64,
    /// F at the iterate, kept only for products by differences.
    slope: Option<Vector>,
}

impl<'a> Inexact<'a> {
    pub fn new(system: &'a Counted<'a>, linear: Shifted<'a>, tolerance: f64, adaptive: bool) -> Self {
        let slope = (!system.has_jacobian()).then(|| Vector::zeros(system.dimension()));
        Self { system, linear, tolerance, adaptive, unsolved: 0.0, slope }
    }

    pub fn solve(&mut self, t: f64, gamma: f64, known: &[f64], value: &mut [f64]) -> Result<(), Error> {
        self.linear.weigh(value, self.tolerance);
        let Self { system, linear, slope, .. } = self;
        let (mut before, mut first, mut allowed) = (f64::INFINITY, 0.0, ERROR);
        for iteration in 0..if self.adaptive { 5 } else { 40 } {
            // Most stages end on the second residual, which then needs no solve.
            let mut residual_at = |value: &[f64], linear: &mut Shifted| match slope {
                Some(slope) => {
                    system.rhs(t, value, slope);
                    linear.complete(0.0, &[(gamma, slope), (1.0, known), (-1.0, value)], iteration == 0)
                }
                None => {
                    system.stage(t, value, gamma, &[(1.0, known), (-1.0, value)], linear.right_side());
                    linear.complete(1.0, &[], iteration == 0)
                }
            };
            let mut residual = residual_at(value, linear);
            if !residual.is_finite() && self.adaptive {
                // A quantity that runs out may have overshot zero. The residual judges this iterate like any other.
                lift_to_zero(value, linear.weights(), f64::recip);
                residual = residual_at(value, linear);
            }
            if !residual.is_finite() {
                return Err(Error::NotFinite);
            }
            if iteration == 0 {
                first = residual;
                if self.unsolved > MOST_UNSOLVED {
                    allowed = ERROR.min(STRICT_FALL * first);
                }
            }
            let unsolved = |left: f64| if left > 0.5 * first { left } else { 0.0 };
            if residual <= allowed {
                self.unsolved += unsolved(residual);
                return Ok(());
            }
            let at = Point { t, y: value, slope: slope.as_deref() };
            let left = linear.solve(at, gamma, (0.7 * allowed).max(FORCING * residual));
            let [squares] =
                vector::pass([value], [linear.weights()], &linear.solution(), |[value], [weight], change| {
                    *value += change;
                    [(change * weight).powi(2)]
                });
            let mut size = system.allowance(self.tolerance).mean(squares);
            if size == 0.0 {
                // The Jacobian is not finite here. A fixed-point step needs none, and converges if the step is short.
                system.stage(t, value, gamma, &[(1.0, known), (-1.0, value)], linear.right_side());
                vector::update(value, 1.0, &linear.loaded());
                size = residual;
            }
            // Stiffness inflates a residual, but not the correction that it calls for.
            let error = size + left;
            let rounding = ROUNDING * TIGHTEST_TOLERANCE / self.tolerance;
            if error <= 2.0 * allowed || error > 0.5 * before && error <= rounding {
                self.unsolved += unsolved(left);
                return Ok(());
            }
            if self.adaptive && error > before {
                break;
            }
            before = error;
        }
        Err(Error::NEWTON)
    }

    /// Replaces an error estimate with (1 − γJ)⁻¹ times it, unless it is too small to matter.
    pub fn filter(&mut self, t: f64, gamma: f64, y: &[f64], error: &mut [f64]) {
        const LEFT: f64 = 0.1;
        let size = self.linear.load(error);
        if size > 3.0 * LEFT && size.is_finite() {
            let left = self.linear.solve_into(Point { t, y, slope: None }, gamma, LEFT, error);
            if left > 1.0 || left.is_nan() {
                error.fill(f64::MAX.sqrt());
            }
        }
    }
}

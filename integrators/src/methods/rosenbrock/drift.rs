//! ∂F/∂t, by a difference that looks only forward, into the step.

use crate::linear::Linearised;
use crate::vector::{self, Vector};

/// Below this tolerance the error of a difference of first order would show, so it gets one more point.
const TIGHT_TOLERANCE: f64 = 1e-7;
/// The width of a difference as a share of the step, for first and for second order.
const SHARES: [f64; 2] = [1e-6, 1e-4];
/// It is at least this times the root of the rounding of F, which matters only where that is noisy.
const NOISE_WIDTH: f64 = 50.0;
/// A difference is taken anew once rejections have cut the step to this share, since it may span a kink.
const STALE_BELOW: f64 = 0.1;

pub struct TimeDerivative {
    values: Vector,
    /// The factor that makes the values ∂F/∂t. It is 0 where F does not depend on t.
    factor: f64,
    /// The step that it was taken for.
    h: f64,
    is_second_order: bool,
}

impl TimeDerivative {
    pub fn new(dimension: usize, tolerance: Option<f64>) -> Self {
        let is_second_order = tolerance.is_none_or(|tolerance| tolerance < TIGHT_TOLERANCE);
        Self { values: Vector::zeros(dimension), factor: 0.0, h: f64::INFINITY, is_second_order }
    }

    /// Called when the run has moved on.
    pub fn forget(&mut self) {
        self.h = f64::INFINITY;
    }

    /// Takes it at (t, y), where F is `slope`, unless it is known there.
    pub fn find(&mut self, linear: &Linearised, (t, h): (f64, f64), y: &[f64], slope: &[f64], work: &mut [f64]) {
        if h >= STALE_BELOW * self.h {
            return;
        }
        // Late in a run, F rounds the time more coarsely than a share of the step.
        let width = (SHARES[usize::from(self.is_second_order)] * h).max((f64::EPSILON * t.abs() / h).sqrt() * h);
        let width = width.max(NOISE_WIDTH * linear.rounding().sqrt() * h);
        let near = (t + width.min(0.25 * h)).max(t.next_up());
        linear.rhs(near, y, &mut self.values);
        (self.h, self.factor) = (h, 0.0);
        if self.values[..] == *slope {
            return;
        }
        let (a, far) = (near - t, (near + (near - t)).max(near.next_up()));
        self.factor = 1.0 / a;
        if self.is_second_order {
            // The slope at t of the parabola through the three values.
            linear.rhs(far, y, work);
            let (b, ratio) = (far - t, a / (far - t));
            self.factor *= b / (b - a);
            vector::map(&mut self.values, [work, slope], |near, [far, now]| near - now - ratio * ratio * (far - now));
        } else {
            vector::update(&mut self.values, 1.0, &[(-1.0, slope)]);
        }
    }

    /// The term `weight`·∂F/∂t, unless it is zero.
    pub fn term(&self, weight: f64) -> Option<vector::Term<'_>> {
        (weight != 0.0 && self.factor != 0.0).then(|| (weight * self.factor, &self.values[..]))
    }
}

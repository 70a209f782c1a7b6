//! ∂F/∂t, by a difference that looks only forward, into the step.

use crate::linear::Linearised;
use crate::vector::{self, Vector};

/// Below each tolerance, the order of the difference and the spacing of its points as a share of the step.
///
/// A stiff component inherits the rounding of F over that share whatever the step, so a tight tolerance needs a wide one.
const RULES: [(f64, usize, f64); 3] = [(5e-10, 4, 0.02), (1e-7, 2, 1e-4), (f64::INFINITY, 1, 1e-6)];
const AT_FIXED_STEPS: usize = 1;
const HIGHEST_ORDER: usize = RULES[0].1;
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
    order: usize,
    share: f64,
}

impl TimeDerivative {
    pub fn new(dimension: usize, tolerance: Option<f64>) -> Self {
        let rule = |tolerance: f64| RULES.iter().position(|rule| tolerance < rule.0);
        let (_, order, share) = RULES[tolerance.and_then(rule).unwrap_or(AT_FIXED_STEPS)];
        Self { values: Vector::zeros(dimension), factor: 0.0, h: f64::INFINITY, order, share }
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
        let width = (self.share * h).max((f64::EPSILON * t.abs() / h).sqrt() * h);
        let width = width.max(NOISE_WIDTH * linear.rounding().sqrt() * h);
        let near = (t + width.min(0.25 * h)).max(t.next_up());
        linear.rhs(near, y, &mut self.values);
        (self.h, self.factor) = (h, 0.0);
        if self.values[..] == *slope {
            return;
        }
        let mut times = [near; HIGHEST_ORDER];
        (1..self.order).for_each(|k| times[k] = (times[k - 1] + (near - t)).max(times[k - 1].next_up()));
        let times = &times[..self.order];
        // The weight of F(time) − F(t) in the slope at t of the polynomial through all the values.
        let weight = |time: f64| {
            let others = times.iter().filter(|&&other| other != time);
            others.map(|other| (other - t) / (other - time)).product::<f64>() / (time - t)
        };
        self.factor = weight(near);
        vector::update(&mut self.values, 1.0, &[(-1.0, slope)]);
        for &time in &times[1..] {
            linear.rhs(time, y, work);
            let ratio = weight(time) / self.factor;
            vector::map(&mut self.values, [work, slope], |sum, [later, now]| sum + ratio * (later - now));
        }
    }

    /// The term `weight`·∂F/∂t, unless it is zero.
    pub fn term(&self, weight: f64) -> Option<vector::Term<'_>> {
        (weight != 0.0 && self.factor != 0.0).then(|| (weight * self.factor, &self.values[..]))
    }
}

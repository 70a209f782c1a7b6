//! The choice of adaptive steps.

use super::Settings;
use crate::counted::Counted;
use crate::method::Error;
use crate::vector::{self, Vector};

const SAFETY: f64 = 0.9;
const MOST_SHRINK: f64 = 0.2;
const MOST_GROWTH: f64 = 10.0;

/// A proportional-integral controller. Errors are in units of the tolerance.
pub(super) struct Controller {
    /// The step to try next.
    pub h: f64,
    order: f64,
    last_error: f64,
    /// Rejections since the last accepted step.
    pub failures: u32,
}

impl Controller {
    /// For an error estimate that falls as h to the power `order`.
    pub fn new(h: f64, order: u32) -> Self {
        Self { h, order: f64::from(order.max(1)), last_error: 1.0, failures: 0 }
    }

    /// h ← 0.9·h·error^(−0.7/k)·last_error^(0.4/k), with no growth straight after a rejection.
    ///
    /// A step that was `cut_short` by a stop time says little, so it shrinks the next one only if its error asks for it.
    pub fn accept(&mut self, h: f64, error: f64, cut_short: bool, own_factor: Option<f64>) {
        let most = if self.failures > 0 { 1.0 } else { MOST_GROWTH };
        let factor = || SAFETY * error.powf(-0.7 / self.order) * self.last_error.powf(0.4 / self.order);
        let factor = own_factor.unwrap_or_else(factor).clamp(MOST_SHRINK, most);
        self.failures = 0;
        if cut_short && factor >= 1.0 {
            self.h = self.h.max(h * factor);
        } else {
            (self.h, self.last_error) = (h * factor, error.max(1e-4));
        }
    }

    /// h ← 0.9·h·error^(−1/k). An error that is not finite gets the largest cut.
    pub fn reject(&mut self, h: f64, error: f64, own_factor: Option<f64>) {
        let factor = own_factor.map_or_else(|| SAFETY * error.powf(-1.0 / self.order), |factor| factor.min(SAFETY));
        self.h = h * factor.max(MOST_SHRINK);
        self.failures += 1;
    }
}

/// A first step for an error that falls as h to the power `order`. `probe` is work space.
///
/// It is tolerance^(1/order) of half the time in which y′ or y″ changes the state by its size plus the scale.
/// So it does not depend on the units, and needs no special case for a state that is zero or at rest.
pub(crate) fn first_step(
    system: &Counted,
    y: &[f64],
    settings: &Settings,
    order: u32,
    probe: &mut [f64],
) -> Result<f64, Error> {
    let (t, span, tolerance) =
        (settings.t_start, settings.t_end - settings.t_start, settings.control.tolerance().unwrap_or(1.0));
    let relative_size = |v: &[f64]| system.error_norm(v, y, y, 1.0);
    system.rhs(t, y, probe);
    if !vector::max_abs(probe).is_finite() {
        return Err(Error::NotFinite);
    }
    if let Some(h) = settings.first_step {
        return Ok(h.min(span).min(system.max_step()));
    }
    let rate = relative_size(probe);
    // After an Euler step, dt·(F(probe) − F(y)) = dt·F(probe) − (probe − y).
    let dt = (0.01 / rate).min(0.01 * span).max(f64::MIN_POSITIVE);
    let mut change = Vector::zeros(y.len());
    vector::update(probe, dt, &[(1.0, y)]);
    system.stage(t + dt, probe, dt, &[(-1.0, probe), (1.0, y)], &mut change);
    let bending = relative_size(&change).sqrt() / dt;
    let h = 0.5 * tolerance.powf(1.0 / f64::from(order.max(1))) / rate.max(bending);
    Ok(h.min(0.1 * span)
        .min(settings.longest_first_step)
        .max(1e-13 * t.abs())
        .min(system.max_step())
        .max(f64::MIN_POSITIVE))
}

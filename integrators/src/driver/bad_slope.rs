//! Finds out, after a run has broken down, whether the right-hand side gave no number.

use crate::System;
use crate::vector::{self, Vector};

/// The probes of an adaptive run stay within this share of each component's size.
const NEARBY: f64 = 1e-3;
const BISECTIONS: usize = 30;

pub(super) struct BadSlope {
    pub component: usize,
    pub value: f64,
    pub t: f64,
}

/// Where a run broke down, in the system's own time.
pub(super) struct Breakdown<'a> {
    pub system: &'a dyn System,
    pub t: f64,
    pub y: &'a [f64],
    /// The step that it could not take, with its sign.
    pub h: f64,
    pub scale: f64,
    pub is_start: bool,
    pub is_adaptive: bool,
}

impl Breakdown<'_> {
    /// The first bad slope along an Euler step. An infinite one counts only at the start, since later it is an overflow.
    pub fn bad_slope(&self) -> Option<BadSlope> {
        let Self { system, t, y, h, .. } = *self;
        let [mut slope, mut point, mut ahead] = std::array::from_fn(|_| Vector::zeros(y.len()));
        let first_bad = |t: f64, slope: &[f64], is_bad: &dyn Fn(f64) -> bool| {
            let mut values = vec![0.0; system.unknowns()];
            system.export_to(slope, &mut values);
            values.iter().position(|&value| is_bad(value)).map(|component| BadSlope {
                component,
                value: values[component],
                t,
            })
        };
        system.probe_nearby(t, y, &mut slope);
        if !vector::max_abs(&slope).is_finite() {
            return first_bad(t, &slope, &|value| value.is_nan() || self.is_start && value.is_infinite());
        }
        // A long Euler step on a stiff system leaves the domain of F, although the solution does not.
        let reach = if self.is_adaptive { NEARBY } else { 1.0 };
        let mut probe = |dt: f64| {
            vector::map(&mut point, [y, &slope], |_, [y, slope]| {
                let most = reach * (self.scale + y.abs());
                y + (dt * slope).clamp(-most, most)
            });
            system.probe_nearby(t + dt, &point, &mut ahead);
            first_bad(t + dt, &ahead, &f64::is_nan)
        };
        let (mut found, mut bounds) = (probe(h)?, [0.0, h]);
        for _ in 0..BISECTIONS {
            let middle = bounds[0].midpoint(bounds[1]);
            match probe(middle) {
                Some(earlier) => (found, bounds[1]) = (earlier, middle),
                None => bounds[0] = middle,
            }
        }
        Some(found)
    }
}

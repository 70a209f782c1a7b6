//! The Runge-Kutta-Chebyshev method of order 2, whose real stability interval is 0.65 times the square of its stages.
//!
//! B. P. Sommeijer, L. F. Shampine and J. G. Verwer, "RKC: an explicit solver for parabolic PDEs", Journal of
//! Computational and Applied Mathematics 88 (1998) 315–326.

use super::radius::Radius;
use crate::vector::{self, Vector};
use crate::{Counted, Error, Info, Method, Settings, Started, Stepper, Stepping, TakenStep};

/// It keeps the stability polynomial below 0.95 along the interval.
const DAMPING: f64 = 2.0 / 13.0;
/// s stages are stable up to h·ρ = (s² − 1) over this.
const SQUARES_PER_REACH: f64 = 1.54;
/// Rounding grows as the square of the stages, and must stay below a tenth of the tolerance too.
const MOST_STAGES: f64 = 1000.0;

/// The tolerance of one step. The estimate is of the method's own error, so a run errs as this to the power 2/3.
fn local_tolerance(tolerance: f64) -> f64 {
    (10.0 * tolerance.powf(1.5)).max(1e-13).min(tolerance)
}

pub struct Rkc;

impl Method for Rkc {
    fn info(&self) -> Info {
        let info = Info::new("rkc", "the stabilised Runge-Kutta-Chebyshev method, with 2 to 1000 stages", 2);
        Info { stepping: Stepping::Adaptive, work_vectors: 8, ..info }
    }

    fn start<'a>(&self, system: &'a Counted<'a>, t: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        let (tolerance, zeros) = (settings.control.tolerance(), || Vector::zeros(y.len()));
        let rounding_allows = |tolerance: f64| (0.1 * local_tolerance(tolerance) / f64::EPSILON).sqrt().floor();
        let mut slopes = [zeros(), zeros()];
        system.rhs(t, y, &mut slopes[0]);
        Ok(Started::Stepper(Box::new(Steps {
            system,
            most_stages: tolerance.map_or(MOST_STAGES, rounding_allows).clamp(5.0, MOST_STAGES),
            strictness: tolerance.map_or(1.0, |tolerance| tolerance / local_tolerance(tolerance)),
            radius: Radius::new(y.len()),
            slopes,
            work: std::array::from_fn(|_| zeros()),
        })))
    }
}

struct Steps<'a> {
    system: &'a Counted<'a>,
    most_stages: f64,
    /// The factor on the estimate that holds a step to its local tolerance.
    strictness: f64,
    radius: Radius,
    /// F at the start of a step and at its end.
    slopes: [Vector; 2],
    /// The latest two stages and room for the next. After a step, the first may hold the error estimate.
    work: [Vector; 3],
}

/// Tⱼ, Tⱼ′ and Tⱼ″ at w₀, for j = 0, 1, 2, …
fn chebyshev(w0: f64) -> impl Iterator<Item = [f64; 3]> + Clone {
    let next = move |&([a, da, dda], [b, db, ddb]): &([f64; 3], [f64; 3])| {
        Some(([b, db, ddb], [2.0 * w0 * b - a, 2.0 * (w0 * db + b) - da, 2.0 * (w0 * ddb + 2.0 * db) - dda]))
    };
    std::iter::successors(Some(([1.0, 0.0, 0.0], [w0, 1.0, 0.0])), next).map(|pair| pair.0)
}

impl Steps<'_> {
    fn radius(&mut self, t: f64, y: &[f64]) -> f64 {
        self.radius.review(&self.slopes[1]);
        self.radius.at(self.system, (t, y, &self.slopes[0]), &mut self.work)
    }

    /// Yⱼ = (1 − μⱼ − νⱼ)·y + μⱼ·Yⱼ₋₁ + νⱼ·Yⱼ₋₂ + h·μⱼ·(w₁/w₀)·(F(Yⱼ₋₁) − aⱼ₋₁·F(y)), where μⱼ = 2w₀·bⱼ/bⱼ₋₁,
    /// νⱼ = −bⱼ/bⱼ₋₂, bⱼ = Tⱼ″/Tⱼ′² and aⱼ = 1 − bⱼ·Tⱼ.
    fn advance(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) {
        let count = ((1.0 + SQUARES_PER_REACH * h * self.radius(t, y)).sqrt().floor() + 1.0).min(self.most_stages);
        let (stages, w0) = (count as usize, 1.0 + DAMPING / (count * count));
        self.radius.begin_step(stages);
        let w1 = chebyshev(w0).nth(stages).map_or(0.0, |[_, first, second]| first / second);
        let (mut b, [slope, end_slope]) = ([0.25 / (w0 * w0); 2], &mut self.slopes);
        let (mut a, mut times) = (1.0 - b[0] * w0, [b[0] * w1, 0.0]);
        vector::combine(&mut self.work[0], &[(1.0, y), (h * times[0], slope)]);
        for (j, [value, first, second]) in chebyshev(w0).enumerate().take(stages + 1).skip(2) {
            let ([last, before, new], own) = (&mut self.work, second / (first * first));
            // Rounded like this the three weights sum to exactly 1, so that a fixed point does not creep.
            let [mu, nu] = [2.0 * w0 * own / b[0], -own / b[1]].map(|weight| (weight + 8.0) - 8.0);
            let rate = mu * w1 / w0;
            let terms =
                [(mu, &last[..]), (nu, if j == 2 { y } else { before }), (1.0 - mu - nu, y), (-a * rate * h, slope)];
            self.system.stage(t + times[0] * h, last, rate * h, &terms, if j == stages { &mut *next } else { new });
            self.work.rotate_right(1);
            times = [mu * times[0] + nu * times[1] + rate * (1.0 - a), times[0]];
            (a, b) = (1.0 - own * value, [own, b[0]]);
        }
        self.system.rhs(t + h, next, end_slope);
    }
}

impl Stepper for Steps<'_> {
    /// The estimate is 0.8·(y − next) + 0.4·h·(the sum of the slopes at both ends).
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        self.advance(t, h, y, next);
        let ([start, end], strictness) = (&self.slopes, self.strictness);
        vector::map(&mut self.work[0], [y, next, start, end], |_, [y, next, start, end]| {
            strictness * (0.8 * (y - next) + 0.4 * h * (start + end))
        });
        Ok(())
    }

    fn error(&self) -> Option<&[f64]> {
        Some(&self.work[0])
    }

    fn error_power(&self) -> Option<u32> {
        Some(3)
    }

    fn step_limit(&mut self, t: f64, y: &[f64]) -> f64 {
        (self.most_stages.powi(2) - 1.0) / (SQUARES_PER_REACH * self.radius(t, y))
    }

    fn interpolant_degree(&self) -> Option<usize> {
        Some(3)
    }

    /// Hermite's cubic. The error estimate bounds what a stiff component's slopes add to it.
    fn interpolate(&mut self, TakenStep { h, y, next, .. }: TakenStep, theta: f64, out: &mut [f64]) {
        let ([start, end], rest) = (&self.slopes, 1.0 - theta);
        let (share, bulge) = (theta * theta * (3.0 - 2.0 * theta), h * theta * rest);
        vector::combine(out, &[(1.0 - share, y), (share, next), (bulge * rest, start), (-bulge * theta, end)]);
    }

    fn accept(&mut self) {
        self.slopes.swap(0, 1);
        self.radius.accept();
    }
}

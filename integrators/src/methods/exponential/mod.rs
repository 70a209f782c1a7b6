//! The exponential Rosenbrock pair exprb32 of Hochbruck, Ostermann and Schweitzer.
//!
//! M. Hochbruck, A. Ostermann and J. Schweitzer, "Exponential Rosenbrock-type methods", SIAM Journal on Numerical
//! Analysis 47 (2009) 786–803.

mod dense;
mod phi;

use crate::linear::gmres::Point;
use crate::vector::{self, Vector};
use crate::{Counted, Error, Info, Method, Settings, Started, Stepper, Stepping};
use phi::{Phi, Source};

/// The error of a φ-function, as a share of the step's tolerance.
const KRYLOV_SHARE: f64 = 0.2;
/// Its tolerance at fixed steps, where nothing says how small the step's own error is.
const TIGHTEST_TOLERANCE: f64 = 1e-14;
/// ∂F/∂t is a difference over this share of the step.
const TIME_SHARE: f64 = 1e-5;

/// The most h·‖J‖. Past it the rounding of a projection swamps the slow modes, and the error estimate does not show that.
const MOST_STIFFNESS: f64 = 1e14;
/// A run fails where that limit leaves a step shorter than this share of the time that has passed.
const SHORTEST_SHARE: f64 = 1e-6;

pub struct Exprb32;

impl Method for Exprb32 {
    fn info(&self) -> Info {
        let info = Info::new("exprb32", "an exponential Rosenbrock 3(2) pair, with adaptive Krylov φ-functions", 3);
        Info { stepping: Stepping::FixedOrAdaptive, explicit: false, work_vectors: phi::MOST_VECTORS + 8, ..info }
    }

    fn start<'a>(
        &self,
        system: &'a Counted<'a>,
        t_start: f64,
        y: &[f64],
        settings: &Settings,
    ) -> Result<Started<'a>, Error> {
        let tolerance = settings.control.tolerance().unwrap_or(0.0);
        let [slope, drift, change, correction] = std::array::from_fn(|_| Vector::zeros(y.len()));
        let phi = Phi::new(system, (KRYLOV_SHARE * tolerance).max(TIGHTEST_TOLERANCE));
        Ok(Started::Stepper(Box::new(Steps { system, phi, slope, drift, change, correction, t_start })))
    }
}

struct Steps<'a> {
    system: &'a Counted<'a>,
    phi: Phi<'a>,
    slope: Vector,
    /// A multiple of ∂F/∂t.
    drift: Vector,
    /// U − y, and then D.
    change: Vector,
    /// J·(U − y), and then the correction.
    correction: Vector,
    t_start: f64,
}

impl Stepper for Steps<'_> {
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        self.measured_step(t, h, y, next, 1.0).map(|_| ())
    }

    /// U = y + hφ₁(hJ)·F + h²φ₂(hJ)·∂F/∂t is of second order. With D = F(t + h, U) − F − J·(U − y) − h·∂F/∂t, the
    /// correction 2hφ₃(hJ)·D makes it of third, and is also the error estimate.
    fn measured_step(
        &mut self,
        t: f64,
        h: f64,
        y: &[f64],
        next: &mut [f64],
        tolerance: f64,
    ) -> Result<Option<f64>, Error> {
        let Self { system, phi, slope, drift, change, correction, t_start } = self;
        if MOST_STIFFNESS < std::mem::take(&mut phi.stiffness) * SHORTEST_SHARE * (t - *t_start) {
            return Err(Error::Failed("the system is too stiff for a Krylov projection in double precision".into()));
        }
        let later = (t + TIME_SHARE * h).max(t.next_up());
        system.rhs(t, y, slope);
        system.rhs(later, y, drift);
        let squares = vector::pass([drift], [slope], &[], |[drift], [slope], _| {
            *drift -= slope;
            [slope * slope, *drift * *drift]
        });
        let [slope_length, drift_length] = squares.map(f64::sqrt);
        if !slope_length.is_finite() && !vector::max_abs(slope).is_finite() {
            return Err(Error::NotFinite);
        }
        let over_step = if drift_length == 0.0 { 0.0 } else { h / (later - t) };

        let at = Point { t, y, slope: Some(slope) };
        let sources =
            [Source::new(h, slope, slope_length), Source::new(h * over_step, drift, drift_length), Source::ZERO];
        vector::pass([change, next], [y], &phi.sum(at, h, sources)?, |[change, next], [y], sum| {
            (*change, *next) = (sum, y + sum);
            []
        });
        system.jac_vec_with_slope(t, y, slope, change, correction);
        let linear = [(-1.0, &slope[..]), (-1.0, &correction[..]), (-over_step, &drift[..])];
        system.stage(t + h, next, 1.0, &linear[..if over_step == 0.0 { 2 } else { 3 }], change);

        let terms = phi.sum(at, h, [Source::ZERO, Source::ZERO, Source::new(2.0 * h, change, vector::norm(change))])?;
        let allowance = system.allowance(tolerance);
        let [squares] = vector::sweep(y.len(), [correction, next], &|piece, outs| {
            piece.zip(
                outs,
                [allowance.scales(piece), piece.of(y)],
                &terms,
                move |[correction, next], [scale, y], sum| {
                    (*correction, *next) = (sum, *next + sum);
                    [allowance.square(scale, [y, *next], sum)]
                },
            )
        });
        Ok(Some(allowance.mean(squares)))
    }

    fn step_limit(&mut self, _: f64, _: &[f64]) -> f64 {
        MOST_STIFFNESS / self.phi.stiffness
    }

    fn error(&self) -> Option<&[f64]> {
        Some(&self.correction)
    }
}

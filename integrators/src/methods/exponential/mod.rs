//! The exponential Rosenbrock pair exprb32 of Hochbruck, Ostermann and Schweitzer.

mod dense;
mod phi;

use crate::linear::gmres::Point;
use crate::vector::{self, Vector};
use crate::{Control, Counted, Error, Info, Method, Settings, Started, Stepper, Stepping};
use phi::Phi;

/// The error of a φ-function, as a share of the step's tolerance.
const KRYLOV_SHARE: f64 = 0.2;
/// Its tolerance at fixed steps, where nothing says how small the step's own error is.
const TIGHTEST_TOLERANCE: f64 = 1e-14;
/// ∂F/∂t is a difference over this share of the step.
const TIME_SHARE: f64 = 1e-5;

pub struct Exprb32;

impl Method for Exprb32 {
    fn info(&self) -> Info {
        let info = Info::new("exprb32", "an exponential Rosenbrock 3(2) pair, with adaptive Krylov φ-functions", 3);
        Info { stepping: Stepping::FixedOrAdaptive, explicit: false, work_vectors: phi::MOST_VECTORS + 8, ..info }
    }

    fn start<'a>(&self, system: &'a Counted<'a>, _: f64, y: &[f64], settings: &Settings) -> Result<Started<'a>, Error> {
        let tolerance = if let Control::Tolerance(tolerance) = settings.control { tolerance } else { 0.0 };
        let [slope, drift, defect, correction] = std::array::from_fn(|_| Vector::zeros(y.len()));
        let phi = Phi::new(system, (KRYLOV_SHARE * tolerance).max(TIGHTEST_TOLERANCE));
        Ok(Started::Stepper(Box::new(Steps { system, phi, slope, drift, defect, correction })))
    }
}

struct Steps<'a> {
    system: &'a Counted<'a>,
    phi: Phi<'a>,
    slope: Vector,
    /// A multiple of ∂F/∂t.
    drift: Vector,
    defect: Vector,
    correction: Vector,
}

impl Stepper for Steps<'_> {
    /// U = y + hφ₁(hJ)·F + h²φ₂(hJ)·∂F/∂t is of second order. With D = F(t + h, U) − F − J·(U − y) − h·∂F/∂t, the
    /// correction 2hφ₃(hJ)·D makes it of third, and is also the error estimate.
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        let Self { system, phi, slope, drift, defect, correction } = self;
        system.rhs(t, y, slope);
        if !vector::max_abs(slope).is_finite() {
            return Err(Error::NotFinite);
        }
        let later = (t + TIME_SHARE * h).max(t.next_up());
        system.rhs(later, y, drift);
        vector::update(drift, 1.0, &[(-1.0, slope)]);
        let over_step = if vector::max_abs(drift) == 0.0 { 0.0 } else { h / (later - t) };

        let at = Point { t, y, slope: Some(slope) };
        phi.sum(at, h, [(h, slope), (h * over_step, drift), (0.0, &[])], correction)?;
        vector::combine(next, &[(1.0, y), (1.0, correction)]);
        system.jac_vec_with_slope(t, y, slope, correction, defect);
        vector::update(drift, over_step, &[(1.0, slope), (1.0, defect)]);
        system.stage(t + h, next, 1.0, &[(-1.0, drift)], defect);
        phi.sum(at, h, [(0.0, &[]), (0.0, &[]), (2.0 * h, defect)], correction)?;
        vector::update(next, 1.0, &[(1.0, correction)]);
        Ok(())
    }

    fn error(&self) -> Option<&[f64]> {
        Some(&self.correction)
    }
}

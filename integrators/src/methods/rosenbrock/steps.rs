//! Runs the plan of a Rosenbrock step.

use std::sync::Arc;

use super::drift::TimeDerivative;
use super::plan::{Plan, Point, Sum};
use crate::dense::NodeWeights;
use crate::linear::Linearised;
use crate::vector::{self, Term, Vector};
use crate::{Error, Stepper, TakenStep};

/// The residual that GMRES may leave, in units of the tolerance. No iteration corrects it, and later stages amplify it.
const RESIDUAL: f64 = 1e-3;
/// The cosine from which two vectors count as parallel.
const PARALLEL: f64 = 0.99;

pub struct Steps<'a> {
    plan: Plan,
    /// Only a run that interpolates has one. The weights are its work space.
    interpolant: Option<Arc<NodeWeights>>,
    weights: Vec<f64>,
    linear: Linearised<'a>,
    drift: TimeDerivative,
    /// Only an adaptive run has one.
    error_power: Option<u32>,
    /// The uᵢ.
    stages: Vec<Vector>,
    /// F at the start of the step, and at the latest point, each with the time at which it was taken.
    start: Slope,
    latest: Slope,
    /// Whether the Jacobian is that at the start, as it still is after a rejected step.
    is_linearised: bool,
    /// The error estimate, and before that work space.
    error: Vector,
}

struct Slope {
    t: f64,
    values: Vector,
}

impl Slope {
    fn take(&mut self, linear: &Linearised, t: f64, y: &[f64]) {
        self.t = t;
        linear.rhs(t, y, &mut self.values);
    }

    fn is_finite(&self) -> bool {
        vector::max_abs(&self.values).is_finite()
    }
}

impl<'a> Steps<'a> {
    pub fn new(
        plan: Plan,
        interpolant: Option<Arc<NodeWeights>>,
        linear: Linearised<'a>,
        dimension: usize,
        adaptive: Option<(f64, u32)>,
    ) -> Self {
        let [start, latest] = std::array::from_fn(|_| Slope { t: f64::NAN, values: Vector::zeros(dimension) });
        Self {
            interpolant,
            weights: Vec::new(),
            linear,
            drift: TimeDerivative::new(dimension, adaptive.map(|(tolerance, _)| tolerance)),
            error_power: adaptive.map(|(_, power)| power),
            stages: plan.stages.iter().map(|_| Vector::zeros(dimension)).collect(),
            start,
            latest,
            is_linearised: false,
            error: Vector::zeros(dimension),
            plan,
        }
    }

    /// Takes F, J and ∂F/∂t at the start of a step, as far as they are not known.
    fn linearise(&mut self, t: f64, h: f64, y: &[f64]) -> Result<(), Error> {
        // Differences magnify any error of the slope, even that of a time which is off by rounding.
        if self.start.t != t {
            self.start.take(&self.linear, t, y);
            if !self.start.is_finite() {
                return Err(Error::NotFinite);
            }
        }
        if !self.is_linearised {
            self.linear.linearise(t, y, &self.start.values)?;
            self.is_linearised = true;
        }
        self.drift.find(&self.linear, (t, h), y, &self.start.values, &mut self.error);
        Ok(())
    }
}

impl Stepper for Steps<'_> {
    /// (M − γhJ)·uᵢ = γh·F(t + αᵢh, y + Σ aᵢⱼuⱼ) + γ·M·Σ cᵢⱼuⱼ + γγᵢh²·∂F/∂t, and the result is y + Σ mᵢuᵢ.
    fn step(&mut self, t: f64, h: f64, y: &[f64], next: &mut [f64]) -> Result<(), Error> {
        self.linearise(t, h, y)?;
        let Self { plan, linear, drift, stages, start, latest, error, .. } = self;
        linear.factorise(plan.gamma * h)?;
        let mut has_moved = false;
        for (i, stage) in plan.stages.iter().enumerate() {
            let (earlier, rest) = stages.split_at_mut(i);
            if let Some(point) = &stage.point {
                move_to(point, y, earlier, next);
                latest.take(linear, t + stage.time * h, next);
                has_moved = true;
            }
            let slope = if has_moved { &latest.values } else { &start.values };
            let forcing = std::iter::once((plan.gamma * h, &slope[..])).chain(drift.term(stage.drift * h * h));
            if linear.has_mass() && i > 0 {
                vector::accumulate(&mut rest[0], 0.0, forcing);
                vector::accumulate(error, 0.0, terms(&stage.coupling, earlier));
                linear.add_mass(1.0, error, &mut rest[0]);
            } else {
                vector::accumulate(&mut rest[0], 0.0, forcing.chain(terms(&stage.coupling, earlier)));
            }
            linear.solve(&mut rest[0], RESIDUAL)?;
            // No estimate guards a fixed step, which can jump over a blow-up and go on from the other side.
            if i == 0 && self.error_power.is_none() && vector::dot(&rest[0], slope) < 0.0 {
                check_growth(linear, &rest[0], [error, &mut latest.values])?;
            }
        }
        if let Some(result) = &plan.result {
            move_to(result, y, stages, next);
            latest.t = f64::NAN;
        }
        if self.error_power.is_some() {
            // The next step needs F at the result anyway. Taken now, it rejects a result outside the domain of F.
            if plan.result.is_some() {
                latest.take(linear, t + h, next);
            }
            vector::accumulate(error, 0.0, terms(&plan.error, stages));
            if !latest.is_finite() {
                error.fill(f64::NAN);
            }
        }
        Ok(())
    }

    fn error(&self) -> Option<&[f64]> {
        self.error_power.map(|_| &self.error[..])
    }

    fn error_power(&self) -> Option<u32> {
        self.error_power
    }

    fn interpolant_degree(&self) -> Option<usize> {
        self.interpolant.as_ref().map(|interpolant| interpolant.degree())
    }

    fn interpolate(&mut self, step: TakenStep, theta: f64, out: &mut [f64]) {
        self.interpolant.iter().for_each(|interpolant| interpolant.write(theta, &mut self.weights));
        let terms = self.weights.iter().zip(&self.stages).map(|(&weight, stage)| (weight, &stage[..]));
        vector::accumulate(out, 0.0, terms.chain([(1.0, step.y)]));
    }

    fn shift(&self) -> Option<f64> {
        Some(self.plan.gamma)
    }

    fn solve_shifted(&mut self, _: TakenStep, x: &mut [f64]) -> Result<(), Error> {
        self.linear.solve_aside(x)
    }

    fn end_slope(&self) -> Option<&[f64]> {
        self.error_power.filter(|_| self.linear.is_direct()).map(|_| &self.latest.values[..])
    }

    fn accept(&mut self) {
        std::mem::swap(&mut self.start, &mut self.latest);
        self.is_linearised = false;
        self.drift.forget();
    }
}

/// Ends the run if a first stage that goes against the slope is a mode with γhλ > 1, which grows too fast for the step.
///
/// Such a mode has a negative eigenvalue in (M − γhJ)⁻¹·M, and a mode that decays has a positive one.
fn check_growth(linear: &mut Linearised, stage: &[f64], [mut mode, mut image]: [&mut [f64]; 2]) -> Result<(), Error> {
    vector::copy(mode, stage);
    for _ in 0..2 {
        vector::combine(image, &[]);
        linear.add_mass(1.0, mode, image);
        linear.solve(image, RESIDUAL)?;
        if vector::dot(mode, image) >= -PARALLEL * vector::norm(mode) * vector::norm(image) {
            return Ok(());
        }
        std::mem::swap(&mut mode, &mut image);
    }
    Err(Error::NotFinite)
}

fn terms<'v>(sum: &'v Sum, stages: &'v [Vector]) -> impl Iterator<Item = Term<'v>> {
    sum.iter().map(|&(weight, stage)| (weight, &stages[stage][..]))
}

fn move_to(point: &Point, y: &[f64], stages: &[Vector], out: &mut [f64]) {
    // y comes last, so that the small terms are summed before they meet its rounding.
    let start = (!point.continues).then_some((1.0, y));
    vector::accumulate(out, f64::from(point.continues), terms(&point.sum, stages).chain(start));
}

//! The factors of M − γJ.

use std::sync::Arc;
use std::time::{Duration, Instant};

use faer::c64;

use super::kept_jacobian::KeptJacobian;
use super::lu::{Estimate, Lu, Scalar};
use super::zeros::Zeros;
use super::{Matrix, Structure};
use crate::{Counted, Error, Settings};

/// A Jacobian from a time of far shorter steps may be stiffer than the system now is. It would then damp Newton's
/// corrections to nothing, which looks like convergence. So it serves until γ has grown this much.
const MOST_GAMMA_GROWTH: f64 = 20.0;
/// A factorisation that is expected to take less is begun whatever time is left.
const BRIEF_NS: f64 = 1e8;

pub(crate) struct Direct<'a> {
    system: &'a Counted<'a>,
    jacobian: KeptJacobian<'a>,
    zeros: Zeros,
    /// The γ that this Jacobian first served.
    first_gamma: Option<f64>,
    real: Factors<f64>,
    complex: Factors<c64>,
}

struct Factors<T: Scalar> {
    lu: Lu<T>,
    estimate: Estimate,
    /// The time of a factorisation: the estimate, until one has been measured.
    expected_ns: f64,
    values: Vec<T>,
    /// The γ of the factors, if they are those of the present Jacobian.
    gamma: Option<T>,
}

impl<'a> Direct<'a> {
    /// The inner error is the reason why this system gets no direct solver.
    pub(super) fn new(
        system: &'a Counted<'a>,
        t: f64,
        y: &[f64],
        settings: &Settings,
    ) -> Result<Result<Self, String>, Error> {
        let (structure, choice) = (Structure::of_run(system, t, y, settings)?, settings.linear_solver);
        // Laying out a large dense matrix takes seconds itself.
        structure.dense_estimate(choice).map_or(Ok(()), |dense| check_time(system, dense.factorise_ns))?;
        Ok(KeptJacobian::new(system, structure, choice, settings.control.tolerance()).map(|jacobian| {
            system.take_linear_solver(jacobian.solver);
            let (real, complex) = (Factors::new(&jacobian), Factors::new(&jacobian));
            Self { system, jacobian, zeros: Zeros::default(), first_gamma: None, real, complex }
        }))
    }

    /// Forms the Jacobian at (t, y), where the undivided F is `slope`. A factorisation must come before the next solve.
    pub fn linearise(&mut self, t: f64, y: &[f64], slope: &[f64]) -> Result<(), Error> {
        if self.jacobian.is_final {
            return Ok(());
        }
        check_time(self.system, self.real.expected_ns)?;
        (self.real.gamma, self.complex.gamma, self.first_gamma) = (None, None, None);
        let layout = self.jacobian.layout.clone();
        let formed = self.jacobian.renew(t, y, slope);
        if !Arc::ptr_eq(&layout, &self.jacobian.layout) {
            self.system.take_linear_solver(self.jacobian.solver);
            (self.real, self.complex) = (Factors::new(&self.jacobian), Factors::new(&self.jacobian));
        }
        self.system.needs_restart().set(self.jacobian.is_too_full);
        self.zeros.find(self.jacobian.entries(), y, slope);
        formed
    }

    /// The Jacobian of the latest [`linearise`](Self::linearise).
    pub(super) fn jacobian(&self) -> Matrix {
        Matrix::new(self.jacobian.layout.pattern().clone(), self.jacobian.values.clone())
    }

    /// The γ of the real factors, if a solve may use them.
    pub fn gamma(&self) -> Option<f64> {
        self.real.gamma
    }

    /// Whether the Jacobian is too old for this γ.
    pub fn is_outgrown(&self, gamma: f64) -> bool {
        !self.jacobian.is_final && self.first_gamma.is_some_and(|first| gamma > MOST_GAMMA_GROWTH * first)
    }

    /// About how many solves take as long as one factorisation.
    pub fn solves_per_factorisation(&self) -> f64 {
        self.real.estimate.factorise_ns / self.real.estimate.solve_ns
    }

    pub fn factorise(&mut self, gamma: f64) -> Result<(), Error> {
        self.first_gamma.get_or_insert(gamma);
        self.jacobian.differences.gamma = gamma;
        self.real.factorise(self.system, &self.jacobian, gamma)
    }

    pub fn factorise_complex(&mut self, gamma: c64) -> Result<(), Error> {
        self.complex.factorise(self.system, &self.jacobian, gamma)
    }

    /// Replaces b with (M − γJ)⁻¹·b.
    pub fn solve(&mut self, b: &mut [f64]) {
        self.zeros.keep(self.jacobian.entries(), b, |b| self.real.solve(self.system, b));
    }

    pub fn solve_complex(&mut self, b: &mut [c64]) {
        self.zeros.keep(self.jacobian.entries(), b, |b| self.complex.solve(self.system, b));
    }
}

impl<T: Scalar> Factors<T> {
    fn new(&KeptJacobian { ref layout, solver, .. }: &KeptJacobian) -> Self {
        let (lu, estimate) = (Lu::new(layout.plan.clone(), solver), layout.plan.estimate(solver));
        Self { lu, estimate, expected_ns: T::COST * estimate.factorise_ns, values: Vec::new(), gamma: None }
    }

    fn factorise(&mut self, system: &Counted, jacobian: &KeptJacobian, gamma: T) -> Result<(), Error> {
        if self.gamma == Some(gamma) {
            return Ok(());
        }
        check_time(system, self.expected_ns)?;
        let (clock, (_, mass, jacobian)) = (Instant::now(), jacobian.entries());
        self.values.clear();
        self.values.extend(mass.iter().zip(jacobian).map(|(&mass, &entry)| T::of(mass) - gamma.times(entry)));
        self.gamma = self.lu.factorise(&self.values).then_some(gamma);
        let elapsed = clock.elapsed();
        // A pause of the process must not make a brief factorisation count as a long one.
        if self.expected_ns > 0.1 * BRIEF_NS {
            self.expected_ns = elapsed.as_nanos() as f64;
        }
        system.tally(|work| {
            work.factorisations += 1;
            work.factorisation_time += elapsed;
            work.matrix_cost += nanoseconds(T::COST * self.estimate.factorise_ns);
        });
        self.gamma.map(|_| ()).ok_or(Error::Singular)
    }

    fn solve(&mut self, system: &Counted, b: &mut [T]) {
        self.lu.solve(b);
        system.tally(|work| {
            work.matrix_solves += 1;
            work.matrix_cost += nanoseconds(T::COST * self.estimate.solve_ns);
        });
    }
}

/// A factorisation cannot be left once it has begun.
fn check_time(system: &Counted, expected_ns: f64) -> Result<(), Error> {
    let is_late = expected_ns > BRIEF_NS && system.clock.is_over_after(nanoseconds(expected_ns));
    if is_late { Err(Error::OverBudget) } else { Ok(()) }
}

pub(super) fn nanoseconds(time: f64) -> Duration {
    Duration::from_nanos(time as u64)
}

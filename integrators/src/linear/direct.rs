//! A run's Jacobian as a matrix, and the factors of M − γJ.

use std::sync::Arc;
use std::time::{Duration, Instant};

use faer::c64;

use super::jacobian::{Differences, ProbePoint, Probed, probe};
use super::lu::{Estimate, Lu, Scalar};
use super::structure::Layout;
use super::zeros::Zeros;
use super::{LinearSolver, Matrix, Structure};
use crate::vector::local;
use crate::{Counted, Error, Settings};

/// A Jacobian is tested against a product once in so many calls, which bounds what the tests cost.
const CALLS_PER_TEST: u64 = 48;
/// A Jacobian from a time of far shorter steps may be stiffer than the system now is. It would then damp Newton's
/// corrections to nothing, which looks like convergence. So it serves until γ has grown this much.
const MOST_GAMMA_GROWTH: f64 = 20.0;
/// The time to store one entry of a Jacobian.
const ENTRY_NS: f64 = 2.5;
/// A factorisation that is expected to take less is begun whatever time is left.
const BRIEF_NS: f64 = 1e8;

pub(crate) struct Direct<'a> {
    system: &'a Counted<'a>,
    structure: Arc<Structure>,
    choice: LinearSolver,
    layout: Arc<Layout>,
    differences: Differences<'a>,
    jacobian: Vec<f64>,
    zeros: Zeros,
    /// Whether the Jacobian is constant and already known.
    is_final: bool,
    /// The γ that this Jacobian first served.
    first_gamma: Option<f64>,
    real: Factors<f64>,
    complex: Factors<c64>,
    /// The count of calls from which the next Jacobian is tested, and how many lie between two tests.
    test_from: u64,
    test_every: u64,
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
        let structure = match settings.structure.as_ref().or(system.own_structure().get()) {
            Some(structure) => structure.clone(),
            None => {
                let found = Structure::find_counted(system, (t, settings.t_end), y, Structure::MEMORY_LIMIT)?;
                system.own_structure().get_or_init(|| Arc::new(found)).clone()
            }
        };
        if structure.dimension() != y.len() {
            let size = structure.dimension();
            return Err(Error::Input(format!("the structure is for {size} unknowns, and the system has {}", y.len())));
        }
        let tolerance = settings.control.tolerance();
        let choice = settings.linear_solver;
        // Laying out a large dense matrix takes seconds itself.
        structure.dense_estimate(choice).map_or(Ok(()), |dense| check_time(system, dense.factorise_ns))?;
        Ok(structure.resolve(system, choice).map(|(solver, layout)| {
            system.take_linear_solver(solver);
            Self {
                system,
                structure,
                choice,
                differences: Differences::new(system, tolerance),
                jacobian: vec![0.0; layout.pattern().count()],
                zeros: Zeros::default(),
                is_final: false,
                first_gamma: None,
                real: Factors::new(&layout, solver),
                complex: Factors::new(&layout, solver),
                layout,
                test_from: 0,
                test_every: CALLS_PER_TEST,
            }
        }))
    }

    /// Forms the Jacobian at (t, y), where the undivided F is `slope`. A factorisation must come before the next solve.
    pub fn linearise(&mut self, t: f64, y: &[f64], slope: &[f64]) -> Result<(), Error> {
        if self.is_final {
            return Ok(());
        }
        if self.system.needs_restart().get() {
            return Err(outgrown());
        }
        check_time(self.system, self.real.expected_ns)?;
        (self.real.gamma, self.complex.gamma, self.first_gamma) = (None, None, None);
        let clock = Instant::now();
        let formed = match self.system.jacobian_matrix(t, y) {
            Some(matrix) => self.take(&matrix),
            None => self.take_differences((t, y, slope)),
        };
        self.zeros.find((self.layout.pattern(), &self.layout.mass, &self.jacobian), y, slope);
        self.system.tally(|work| {
            work.jacobians += 1;
            work.jacobian_time += clock.elapsed();
            work.matrix_cost += nanoseconds(ENTRY_NS * (self.jacobian.len() + y.len()) as f64);
        });
        formed
    }

    fn take(&mut self, matrix: &Matrix) -> Result<(), Error> {
        matrix.check_dimension("the Jacobian", self.system.dimension())?;
        while !matrix.spread_over(self.layout.pattern(), &mut self.jacobian) {
            self.mend(Probed::Sparse(matrix.pattern().clone()))?;
        }
        if !local::max_abs(&self.jacobian).is_finite() {
            return Err(Error::NotFinite);
        }
        self.is_final = self.system.system().jacobian_matrix().is_some_and(|given| given.is_constant());
        Ok(())
    }

    fn take_differences(&mut self, at @ (t, y, _): (f64, &[f64], &[f64])) -> Result<(), Error> {
        let fill = |Self { differences, layout, jacobian, .. }: &mut Self| {
            let is_finite = differences.fill(layout.colouring(), at, jacobian);
            is_finite
                .then(|| differences.refine(layout.pattern(), layout.colouring(), at, jacobian))
                .ok_or(Error::NotFinite)
        };
        fill(self)?;
        let calls = self.system.work().rhs_evals + self.system.work().jac_vecs;
        if calls < self.test_from || self.layout.is_full() {
            return Ok(());
        }
        if !self.differences.explain_product(self.layout.pattern(), at, &self.jacobian) {
            let most_entries = self.structure.most_entries();
            let found = ProbePoint::at(self.system, t, y).and_then(|mut site| probe(&mut site, most_entries));
            if found.map_or(Ok(false), |found| self.mend(found))? {
                fill(self)?;
            } else {
                // It was a kink, and there will be more. Probes that find nothing must stay a small share of the work.
                self.test_every =
                    2 * self.test_every + 4 * (self.system.work().rhs_evals + self.system.work().jac_vecs - calls);
            }
        } else {
            self.test_every = (self.test_every - self.test_every / 16).max(CALLS_PER_TEST);
        }
        self.test_from = calls + self.test_every;
        Ok(())
    }

    /// Moves to a pattern that holds what was found. False if nothing was new.
    fn mend(&mut self, found: Probed) -> Result<bool, Error> {
        if !self.structure.mend(self.system, &self.layout, found) {
            return Ok(false);
        }
        let Ok((solver, layout)) = self.structure.resolve(self.system, self.choice) else {
            self.system.needs_restart().set(true);
            return Err(outgrown());
        };
        self.system.take_linear_solver(solver);
        self.jacobian = vec![0.0; layout.pattern().count()];
        (self.real, self.complex) = (Factors::new(&layout, solver), Factors::new(&layout, solver));
        self.layout = layout;
        Ok(true)
    }

    /// The Jacobian of the latest [`linearise`](Self::linearise).
    pub(super) fn jacobian(&self) -> Matrix {
        Matrix::new(self.layout.pattern().clone(), self.jacobian.clone())
    }

    /// The γ of the real factors, if a solve may use them.
    pub fn gamma(&self) -> Option<f64> {
        self.real.gamma
    }

    /// Whether the Jacobian is too old for this γ.
    pub fn is_outgrown(&self, gamma: f64) -> bool {
        !self.is_final && self.first_gamma.is_some_and(|first| gamma > MOST_GAMMA_GROWTH * first)
    }

    /// About how many solves take as long as one factorisation.
    pub fn solves_per_factorisation(&self) -> f64 {
        self.real.estimate.factorise_ns / self.real.estimate.solve_ns
    }

    pub fn factorise(&mut self, gamma: f64) -> Result<(), Error> {
        self.first_gamma.get_or_insert(gamma);
        self.differences.gamma = gamma;
        self.real.factorise(self.system, &self.layout.mass, &self.jacobian, gamma)
    }

    pub fn factorise_complex(&mut self, gamma: c64) -> Result<(), Error> {
        self.complex.factorise(self.system, &self.layout.mass, &self.jacobian, gamma)
    }

    /// Replaces b with (M − γJ)⁻¹·b.
    pub fn solve(&mut self, b: &mut [f64]) {
        self.zeros
            .keep((self.layout.pattern(), &self.layout.mass, &self.jacobian), b, |b| self.real.solve(self.system, b));
    }

    pub fn solve_complex(&mut self, b: &mut [c64]) {
        self.zeros.keep((self.layout.pattern(), &self.layout.mass, &self.jacobian), b, |b| {
            self.complex.solve(self.system, b)
        });
    }
}

impl<T: Scalar> Factors<T> {
    fn new(layout: &Layout, solver: LinearSolver) -> Self {
        let (lu, estimate) = (Lu::new(layout.plan.clone(), solver), layout.plan.estimate(solver));
        Self { lu, estimate, expected_ns: T::COST * estimate.factorise_ns, values: Vec::new(), gamma: None }
    }

    fn factorise(&mut self, system: &Counted, mass: &[f64], jacobian: &[f64], gamma: T) -> Result<(), Error> {
        if self.gamma == Some(gamma) {
            return Ok(());
        }
        check_time(system, self.expected_ns)?;
        let clock = Instant::now();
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

/// The driver answers this by starting the method again, which then gets GMRES.
fn outgrown() -> Error {
    Error::Failed("the Jacobian grew too full for a direct solver".into())
}

pub(super) fn nanoseconds(time: f64) -> Duration {
    Duration::from_nanos(time as u64)
}

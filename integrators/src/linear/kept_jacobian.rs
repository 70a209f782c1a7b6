//! A run's Jacobian as a matrix, on a pattern that is mended when it proves to lack an entry.

use std::sync::Arc;
use std::time::Instant;

use super::direct::nanoseconds;
use super::jacobian::{Differences, ProbePoint, Probed, probe};
use super::structure::Layout;
use super::{LinearSolver, Matrix, Structure};
use crate::vector::local;
use crate::{Counted, Error};

/// A Jacobian is tested against a product once in so many calls, which bounds what the tests cost.
const CALLS_PER_TEST: u64 = 48;
/// The time to store one entry of a Jacobian.
const ENTRY_NS: f64 = 2.5;

pub(super) struct KeptJacobian<'a> {
    system: &'a Counted<'a>,
    structure: Arc<Structure>,
    /// The solver that was asked for, and the one that this pattern gets.
    choice: LinearSolver,
    pub solver: LinearSolver,
    pub layout: Arc<Layout>,
    pub differences: Differences<'a>,
    pub values: Vec<f64>,
    /// Whether it is constant and already known.
    pub is_final: bool,
    /// Whether the pattern has grown too full for the solver.
    pub is_too_full: bool,
    /// The count of calls from which the next Jacobian is tested, and how many lie between two tests.
    test_from: u64,
    test_every: u64,
}

impl<'a> KeptJacobian<'a> {
    /// The error is the reason why this solver can have no matrix.
    pub fn new(
        system: &'a Counted<'a>,
        structure: Arc<Structure>,
        choice: LinearSolver,
        tolerance: Option<f64>,
    ) -> Result<Self, String> {
        let (solver, layout) = structure.resolve(system, choice)?;
        Ok(Self {
            system,
            structure,
            choice,
            solver,
            differences: Differences::new(system, tolerance),
            values: vec![0.0; layout.pattern().count()],
            layout,
            is_final: false,
            is_too_full: false,
            test_from: 0,
            test_every: CALLS_PER_TEST,
        })
    }

    /// Forms it at (t, y), where the undivided F is `slope`. That may change the layout, even if it fails.
    pub fn renew(&mut self, t: f64, y: &[f64], slope: &[f64]) -> Result<(), Error> {
        if self.is_too_full {
            return Err(too_full());
        }
        let clock = Instant::now();
        let formed = match self.system.jacobian_matrix(t, y) {
            Some(matrix) => self.take(&matrix),
            None => self.take_differences((t, y, slope)),
        };
        self.system.tally(|work| {
            work.jacobians += 1;
            work.jacobian_time += clock.elapsed();
            work.matrix_cost += nanoseconds(ENTRY_NS * (self.values.len() + y.len()) as f64);
        });
        formed
    }

    /// The values of M and of J on the pattern.
    pub fn entries(&self) -> super::zeros::Entries<'_> {
        (self.layout.pattern(), &self.layout.mass, &self.values)
    }

    fn take(&mut self, matrix: &Matrix) -> Result<(), Error> {
        matrix.check_dimension("the Jacobian", self.system.dimension())?;
        while !matrix.spread_over(self.layout.pattern(), &mut self.values) {
            self.mend(Probed::Sparse(matrix.pattern().clone()))?;
        }
        if !local::max_abs(&self.values).is_finite() {
            return Err(Error::NotFinite);
        }
        self.is_final = self.system.system().jacobian_matrix().is_some_and(|given| given.is_constant());
        Ok(())
    }

    fn take_differences(&mut self, at @ (t, y, _): (f64, &[f64], &[f64])) -> Result<(), Error> {
        let fill = |Self { differences, layout, values, .. }: &mut Self| {
            let is_finite = differences.fill(layout.colouring(), at, values);
            is_finite
                .then(|| differences.refine(layout.pattern(), layout.colouring(), at, values))
                .ok_or(Error::NotFinite)
        };
        fill(self)?;
        let calls = self.system.work().rhs_evals + self.system.work().jac_vecs;
        if calls < self.test_from || self.layout.is_full() {
            return Ok(());
        }
        if !self.differences.explain_product(self.layout.pattern(), at, &self.values) {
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
        let resolved = self.structure.resolve(self.system, self.choice);
        self.is_too_full = resolved.is_err();
        (self.solver, self.layout) = resolved.map_err(|_| too_full())?;
        self.values = vec![0.0; self.layout.pattern().count()];
        Ok(true)
    }
}

/// The driver answers this by starting the method again, which then gets GMRES.
fn too_full() -> Error {
    Error::Failed("the Jacobian grew too full for a direct solver".into())
}

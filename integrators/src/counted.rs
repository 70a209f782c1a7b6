//! The wrapper through which methods reach a system, so that none keeps its own score.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::system::System;
use crate::vector::Term;

/// The work that a run asked of its system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Right-hand sides, frozen ones and fused stages included.
    pub rhs_evals: u64,
    /// Jacobian-vector products.
    pub jac_vecs: u64,
    /// Solves of one part, or of the system's own preconditioner.
    pub part_solves: u64,
    /// Krylov iterations.
    pub linear_iters: u64,
    /// The time spent inside the system.
    pub system_time: Duration,
}

/// A system whose every use is counted and timed.
pub struct Counted<'a> {
    system: &'a dyn System,
    work: Cell<Work>,
}

impl<'a> Counted<'a> {
    /// Starts counting from zero.
    pub fn new(system: &'a dyn System) -> Self {
        Self { system, work: Cell::default() }
    }

    /// The work so far.
    pub fn work(&self) -> Work {
        self.work.get()
    }

    /// The length of a state.
    pub fn dimension(&self) -> usize {
        self.system.dimension()
    }

    /// Writes F(t, y) to `out`.
    pub fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.record(|work| work.rhs_evals += 1, || self.system.rhs(t, y, out));
    }

    /// Writes `rate`·F(t, y) + Σ c·v to `out`.
    pub fn stage(&self, t: f64, y: &[f64], rate: f64, terms: &[Term], out: &mut [f64]) {
        self.record(|work| work.rhs_evals += 1, || self.system.stage(t, y, rate, terms, out));
    }

    fn record(&self, count: impl FnOnce(&mut Work), call: impl FnOnce()) {
        let clock = Instant::now();
        call();
        let mut work = self.work.get();
        work.system_time += clock.elapsed();
        count(&mut work);
        self.work.set(work);
    }
}

//! The score of a run.

use std::time::Duration;

/// The work that a run asked of its system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Right-hand sides, frozen ones and fused stages included.
    pub rhs_evals: u64,
    /// Exact Jacobian-vector products. One found by differences counts as its right-hand sides.
    pub jac_vecs: u64,
    /// Products of one part with a vector.
    pub part_applies: u64,
    /// Solves of one part, or of the system's own preconditioner.
    pub part_solves: u64,
    /// Krylov iterations.
    pub linear_iters: u64,
    /// The time spent inside the system.
    pub system_time: Duration,
    /// Jacobians formed as matrices. The calls that they take are among the right-hand sides or the products.
    pub jacobians: u64,
    /// LU factorisations of M − γJ, real or complex.
    pub factorisations: u64,
    /// Solves with those factors, or with a mass matrix.
    pub matrix_solves: u64,
    /// The time spent forming Jacobians, with their calls of the system.
    pub jacobian_time: Duration,
    /// The time spent assembling and factorising M − γJ.
    pub factorisation_time: Duration,
    /// What assembling, factorising and solving take on a typical core, without the calls of the system. It is
    /// estimated from operation counts, so it is the same in every run.
    pub matrix_cost: Duration,
}

impl Work {
    pub(crate) fn add(&mut self, more: &Self) {
        self.rhs_evals += more.rhs_evals;
        self.jac_vecs += more.jac_vecs;
        self.part_applies += more.part_applies;
        self.part_solves += more.part_solves;
        self.linear_iters += more.linear_iters;
        self.system_time += more.system_time;
        self.jacobians += more.jacobians;
        self.factorisations += more.factorisations;
        self.matrix_solves += more.matrix_solves;
        self.jacobian_time += more.jacobian_time;
        self.factorisation_time += more.factorisation_time;
        self.matrix_cost += more.matrix_cost;
    }
}

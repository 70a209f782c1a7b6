//! LU factorisations, real and complex. All run on the calling thread, so their bits do not depend on the pool.

mod band;
mod dense;
mod narrow;
mod ordering;
mod plan;
mod sparse;
mod unpivoted;

use std::ops::{Add, Mul, Sub};
use std::sync::Arc;

use faer::c64;

use super::LinearSolver;
pub(super) use plan::{Estimate, Plan};

/// Elimination without row exchanges is trusted while the updates of each diagonal entry stay within this many times
/// that entry. Unlike a bound on the multipliers, this test does not depend on the units of the unknowns.
const MOST_GROWTH: f64 = 1e4;

/// A real or a complex number.
pub(crate) trait Scalar:
    faer::traits::ComplexField + Copy + Default + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    /// The time of its arithmetic, in units of that of real numbers.
    const COST: f64;

    fn of(real: f64) -> Self;
    fn times(self, real: f64) -> Self;
    /// The modulus, within a factor of √2.
    fn size(self) -> f64;
    fn inverse(self) -> Self;
}

impl Scalar for f64 {
    const COST: f64 = 1.0;

    #[inline(always)]
    fn of(real: f64) -> Self {
        real
    }

    #[inline(always)]
    fn times(self, real: f64) -> Self {
        self * real
    }

    #[inline(always)]
    fn size(self) -> f64 {
        self.abs()
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        1.0 / self
    }
}

impl Scalar for c64 {
    const COST: f64 = 2.2;

    #[inline(always)]
    fn of(real: f64) -> Self {
        Self::new(real, 0.0)
    }

    #[inline(always)]
    fn times(self, real: f64) -> Self {
        self * real
    }

    #[inline(always)]
    fn size(self) -> f64 {
        self.re.abs() + self.im.abs()
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        let square = self.norm_sqr();
        if square.is_normal() {
            return self.conj() * (1.0 / square);
        }
        let scaled = self / self.size();
        scaled.conj() / scaled.norm_sqr() / self.size()
    }
}

/// y ← y − a·x.
#[inline(always)]
fn subtract<T: Scalar>(y: &mut [T], a: T, x: &[T]) {
    for (y, &x) in y.iter_mut().zip(x) {
        *y -= a * x;
    }
}

/// Whether a pivot can be divided by.
#[inline(always)]
fn is_usable<T: Scalar>(pivot: T) -> bool {
    pivot.size().is_normal()
}

/// The factors of one matrix on the pattern of a [`Plan`]. Each kind is allocated when it is first needed.
pub(super) struct Lu<T: Scalar> {
    plan: Arc<Plan>,
    solver: LinearSolver,
    /// Whether the latest matrix needed row exchanges, or has no kernel without them.
    pivoted: bool,
    dense: dense::Dense<T>,
    narrow: narrow::Narrow<T>,
    band: band::Band<T>,
    unpivoted: unpivoted::Unpivoted<T>,
    sparse: sparse::Sparse<T>,
    /// A right-hand side in the order of elimination.
    reordered: Vec<T>,
}

impl<T: Scalar> Lu<T> {
    pub fn new(plan: Arc<Plan>, solver: LinearSolver) -> Self {
        let (dense, narrow, band, unpivoted, sparse, reordered) = Default::default();
        Self { plan, solver, pivoted: false, dense, narrow, band, unpivoted, sparse, reordered }
    }

    /// Takes the values in the order of the pattern. False if the matrix is singular or not finite.
    pub fn factorise(&mut self, values: &[T]) -> bool {
        let (plan, pattern) = (&*self.plan, &self.plan.pattern);
        match self.solver {
            LinearSolver::Band => {
                self.pivoted = !self.narrow.factorise(pattern, plan.band(), values);
                !self.pivoted || self.band.factorise(pattern, plan.band(), values)
            }
            LinearSolver::Sparse => {
                self.pivoted = !plan.elimination().is_some_and(|steps| self.unpivoted.factorise(steps, values));
                !self.pivoted
                    || plan.symbolic().is_some_and(|symbolic| self.sparse.factorise(pattern, symbolic, values))
            }
            _ => self.dense.factorise(pattern, values),
        }
    }

    /// Replaces b with A⁻¹·b. The latest factorisation must have succeeded.
    pub fn solve(&mut self, b: &mut [T]) {
        let Self { plan, dense, narrow, band, unpivoted, sparse, reordered, .. } = self;
        match (self.solver, self.pivoted) {
            (LinearSolver::Band, false) => in_order(&plan.band().rank, reordered, b, |b| narrow.solve(b)),
            (LinearSolver::Band, true) => in_order(&plan.band().rank, reordered, b, |b| band.solve(b)),
            (LinearSolver::Sparse, false) => plan.elimination().into_iter().for_each(|steps| {
                in_order(&steps.rank, reordered, b, |b| unpivoted.solve(steps, b));
            }),
            (LinearSolver::Sparse, true) => plan.symbolic().into_iter().for_each(|symbolic| sparse.solve(symbolic, b)),
            _ => dense.solve(b),
        }
    }
}

/// Solves with unknown i moved to `rank[i]`. An empty list leaves the order alone.
fn in_order<T: Scalar>(rank: &[u32], reordered: &mut Vec<T>, b: &mut [T], solve: impl FnOnce(&mut [T])) {
    if rank.is_empty() {
        return solve(b);
    }
    reordered.resize(b.len(), T::default());
    rank.iter().zip(&*b).for_each(|(&rank, &value)| reordered[rank as usize] = value);
    solve(reordered);
    rank.iter().zip(b).for_each(|(&rank, value)| *value = reordered[rank as usize]);
}

/// Makes the vector hold this many zeros.
fn zero<T: Scalar>(values: &mut Vec<T>, len: usize) {
    values.clear();
    values.resize(len, T::default());
}

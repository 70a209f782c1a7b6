//! What a system of ODEs offers to the methods.

use crate::fusion::Fusion;
use crate::linear::{Matrix, Pattern};
use crate::precondition::Preconditioner;
use crate::trigger::Trigger;
use crate::vector::{self, Term};

/// A system y′ = F(t, y), or M·y′ = F(t, y). Only [`dimension`](Self::dimension) and [`rhs`](Self::rhs) are required.
pub trait System: Sync {
    /// The length of a state.
    fn dimension(&self) -> usize;

    /// Writes F(t, y) to `out`.
    fn rhs(&self, t: f64, y: &[f64], out: &mut [f64]);

    /// Writes `rate`·F(t, y) + Σ c·v to `out`: one Runge-Kutta stage.
    ///
    /// A system that works tile by tile overrides this to add the terms while the tile is in cache.
    fn stage(&self, t: f64, y: &[f64], rate: f64, terms: &[Term], out: &mut [f64]) {
        self.rhs(t, y, out);
        vector::update(out, rate, terms);
    }

    /// The number of unknowns. It is below the dimension when states hold padding, which must stay zero.
    fn unknowns(&self) -> usize {
        self.dimension()
    }

    /// Writes the state that has these `values`, which are the unknowns in the order that the system documents.
    ///
    /// Only a system that pads or reorders its states overrides this. A solver in another language then sees that order.
    fn import_to(&self, values: &[f64], state: &mut [f64]) {
        let (unknowns, padding) = state.split_at_mut(values.len());
        unknowns.copy_from_slice(values);
        padding.fill(0.0);
    }

    /// The inverse of [`import_to`](Self::import_to).
    fn export_to(&self, state: &[f64], values: &mut [f64]) {
        values.copy_from_slice(&state[..values.len()]);
    }

    /// The size below which a component is of no interest: the absolute tolerance is the relative one times this.
    ///
    /// A start that is far smaller throughout gives its own size instead.
    fn scale(&self) -> f64 {
        1.0
    }

    /// A scale for each component. It takes the place of [`scale`](Self::scale) and of
    /// [`Settings::scale`](crate::Settings::scale), whatever the start.
    fn scales(&self) -> Option<&[f64]> {
        None
    }

    /// The longest step that any method may take, so that none steps over a short feature.
    fn max_step(&self) -> f64 {
        f64::INFINITY
    }

    /// The range that the solution stays in. A run that leaves it by far more than its tolerance fails.
    fn bounds(&self) -> Option<Bounds> {
        None
    }

    /// A quantity that the solution conserves, for each index from 0 until there is none. A run fails that changes
    /// one by far more than its tolerance.
    fn invariant(&self, _index: usize, _y: &[f64]) -> Option<f64> {
        None
    }

    /// The times at which F jumps, in any order. Every method lands there and starts afresh, and never sees the
    /// value of the other side.
    fn discontinuities(&self) -> Vec<f64> {
        Vec::new()
    }

    /// The conditions whose crossings of zero are its events, which are recorded, end the run or reset the state.
    fn triggers(&self) -> &[Trigger] {
        &[]
    }

    /// A run at fixed steps has diverged when its largest value passes this many times the larger of the scale and
    /// the largest value up to its first step. A system whose solutions are bounded should lower it.
    fn max_growth(&self) -> f64 {
        1e8
    }

    /// The norm in which achieved errors are measured.
    fn norm(&self, y: &[f64]) -> f64 {
        vector::norm(y)
    }

    /// The exact Jacobian-vector product. Without it, differences of the right-hand side are used.
    fn jacobian(&self) -> Option<&dyn Jacobian> {
        None
    }

    /// The Jacobian as a matrix, for direct solvers. Without it, the matrix is built from products or differences.
    fn jacobian_matrix(&self) -> Option<&dyn JacobianMatrix> {
        None
    }

    /// Where the Jacobian may have entries. Without this or the matrix itself, they are found by probing.
    fn sparsity(&self) -> Option<&Pattern> {
        None
    }

    /// Writes F(t, y) at a state that the solution need not come to, while a Jacobian or its pattern is sought.
    ///
    /// A system whose right-hand side can fail overrides this to write NaN instead, and another state is then tried.
    fn probe(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.rhs(t, y, out);
    }

    /// As [`probe`](Self::probe), at a state that is only a finite difference away from one of the run.
    fn probe_nearby(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.probe(t, y, out);
    }

    /// Whether the Jacobian must never be formed. Such a system is not probed, and always gets GMRES.
    fn is_matrix_free(&self) -> bool {
        self.unknowns() != self.dimension()
    }

    /// The constant matrix M of M·y′ = F(t, y). A singular one makes a differential-algebraic system, of index 1.
    ///
    /// The Jacobian and the parts are still those of F, and M takes the place of I in every solve of the parts and of
    /// the preconditioner.
    fn mass(&self) -> Option<&Matrix> {
        None
    }

    /// The additive parts, with fresh work space. Split and IMEX methods need them.
    fn split(&self) -> Option<Box<dyn Split + '_>> {
        None
    }

    /// A stiff part of F that is nonlinear, as a system of its own with the same mass matrix.
    ///
    /// Where there is no [`split`](Self::split), the IMEX methods solve for it by Newton's iteration, on its own pattern.
    fn stiff_part(&self) -> Option<&dyn System> {
        None
    }

    /// A preconditioner that knows more about the system than its parts tell.
    fn preconditioner(&self) -> Option<Box<dyn Preconditioner + '_>> {
        None
    }

    /// Whether [`Preconditioning::Auto`](crate::Preconditioning::Auto) takes that preconditioner before the parts.
    fn prefers_own_preconditioner(&self) -> bool {
        true
    }
}

/// The least and the greatest value of each component. Either may be infinite.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds(pub(crate) Vec<(f64, f64)>);

impl Bounds {
    /// The same for every component.
    pub fn all(least: f64, greatest: f64) -> Self {
        Self(vec![(least, greatest)])
    }

    /// One pair for each component.
    pub fn each(pairs: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self(pairs.into_iter().collect())
    }
}

/// The exact derivative J = ∂F/∂y of a [`System`], as an operator.
pub trait Jacobian: Sync {
    /// Writes J(t, y)·v to `out`.
    fn apply(&self, t: f64, y: &[f64], v: &[f64], out: &mut [f64]);
}

/// The exact derivative J = ∂F/∂y of a [`System`], as a matrix.
pub trait JacobianMatrix: Sync {
    /// J(t, y). Its pattern may differ from call to call.
    fn matrix(&self, t: f64, y: &[f64]) -> Matrix;

    /// Whether it depends on neither t nor y, so that a run need not ask for it again.
    fn is_constant(&self) -> bool {
        false
    }
}

/// A constant Jacobian.
impl JacobianMatrix for Matrix {
    fn matrix(&self, _: f64, _: &[f64]) -> Matrix {
        self.clone()
    }

    fn is_constant(&self) -> bool {
        true
    }
}

/// How split and IMEX methods treat a part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// The part that limits an explicit step, and that IMEX methods take implicitly. It is the first, and the only one.
    Stiff,
    /// A part that acts within a cell, such as a force or a reaction.
    Local,
    /// A slow coupling between blocks, which a split may advance in a step of its own.
    Exchange,
}

/// The name and role of one additive part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part {
    /// A short name for messages.
    pub name: &'static str,
    /// How methods treat it.
    pub role: Role,
}

impl Part {
    /// A part with this name and role.
    pub const fn new(name: &'static str, role: Role) -> Self {
        Self { name, role }
    }
}

/// A right-hand side as a sum of affine parts, F(t, y) = Σₖ Aₖ·y + bₖ, whose coefficients may depend on t and y.
///
/// [`freeze`](Self::freeze) fixes the coefficients, and must be called before anything that uses them.
pub trait Split {
    /// The parts, in the order in which a factorisation solves them.
    fn parts(&self) -> &[Part];

    /// Takes every Aₖ and bₖ from this time and state.
    fn freeze(&mut self, t: f64, y: &[f64]);

    /// Writes Aₖ·x to `out`.
    fn apply(&mut self, part: usize, x: &[f64], out: &mut [f64]);

    /// Adds `factor`·bₖ to `out`.
    fn add_source(&mut self, part: usize, factor: f64, out: &mut [f64]);

    /// False if bₖ is always zero.
    fn has_source(&self, _part: usize) -> bool {
        true
    }

    /// Replaces x with (I − a·Aₖ)⁻¹·x. The factor a is negative only in a run backward in time.
    fn solve(&mut self, part: usize, a: f64, x: &mut [f64]);

    /// Writes Σₖ Aₖ·x + bₖ to `out`. At the frozen state this is the right-hand side.
    fn frozen_rhs(&mut self, x: &[f64], out: &mut [f64]);

    /// Writes `rates[0]`·F(t, y) + `rates[1]`·A₀·y + Σ c·v to `out` in one pass, where F is the system's own right-hand
    /// side, not the frozen one, and `rates[0]` is not zero. False, with nothing written, if the system cannot.
    fn fused_stage(&mut self, _t: f64, _y: &[f64], _rates: [f64; 2], _terms: &[Term], _out: &mut [f64]) -> bool {
        false
    }

    /// Does all of this in one go. False, with nothing written, if the system cannot.
    #[doc(hidden)]
    fn fuse(&mut self, _work: &Fusion, _out: &mut [f64]) -> bool {
        false
    }

    /// An upper bound on the spectral radius of the frozen Aₖ, if one is known cheaply.
    fn spectral_bound(&self, _part: usize) -> Option<f64> {
        None
    }

    /// The diagonal of the stiff part A₀, if that is a diagonal matrix which depends on neither t nor y.
    fn diagonal(&self) -> Option<&[f64]> {
        None
    }

    /// The same for a state of complex numbers. Both it and the diagonal hold each real part before its imaginary part.
    fn complex_diagonal(&self) -> Option<&[f64]> {
        None
    }
}

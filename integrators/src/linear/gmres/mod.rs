//! The linear systems (I − γJ)·x = b of Newton's iteration, by matrix-free, preconditioned GMRES. A solve that
//! one cycle does not finish goes on with BiCGStab.
//!
//! GMRES weighs each value by the reciprocal of the error that it may have, so that it minimises the norm that counts.
//! Sizes are root mean squares in those units.

mod complex;

use crate::counted::MaybePreconditioner;
use crate::krylov::{BiCgStab, Combination, Convergence, Gmres, Operator};
use crate::vector::{self, Term, Vector};
use crate::{Counted, Error};

const RESTART: usize = 20;
/// Work vectors: the GMRES basis, the weights, those of BiCGStab, and two for finite-difference products.
pub const WORK_VECTORS: usize = RESTART + 6 + 1 + 7 + 2;
/// The preconditioner is set up again when γ has changed by this share, or after this many solves.
const STALE_CHANGE: f64 = 0.3;
const STALE_SOLVES: u32 = 30;
/// What a solve for an interpolant may leave, in units of the tolerance and as a share of its right-hand side.
const ASIDE_RESIDUAL: f64 = 0.1;

/// Where the Jacobian is taken. With F there, a product by differences costs half.
#[derive(Clone, Copy)]
pub struct Point<'v> {
    pub t: f64,
    pub y: &'v [f64],
    pub slope: Option<&'v [f64]>,
}

impl Point<'_> {
    /// Writes J·v.
    fn multiply(self, system: &Counted, v: &[f64], out: &mut [f64]) {
        match self.slope {
            Some(slope) => system.jac_vec_with_slope(self.t, self.y, slope, v, out),
            None => system.jac_vec(self.t, self.y, v, out),
        }
    }

    /// Lends I − γJ at this point to `job`, with the norm of these weights.
    pub fn with_operator<R>(
        self,
        system: &Counted,
        gamma: f64,
        preconditioner: &mut MaybePreconditioner,
        weights: &[f64],
        job: impl FnOnce(&mut Operator) -> R,
    ) -> R {
        let mut solve = preconditioner.as_mut().filter(|_| gamma > 0.0).map(|chosen| |v: &mut [f64]| chosen.solve(v));
        job(&mut Operator {
            multiply: &mut |v, out| self.multiply(system, v, out),
            identity: 1.0,
            factor: -gamma,
            precondition: solve.as_mut().map(|solve| solve as _),
            weights: Some(weights),
        })
    }
}

pub struct Shifted<'a> {
    system: &'a Counted<'a>,
    preconditioner: MaybePreconditioner<'a>,
    /// γ at the preconditioner's set-up, and the solves since then. None if a set-up is due.
    prepared: Option<(f64, u32)>,
    gmres: Gmres,
    weights: Vector,
    /// What goes on after a cycle of GMRES, allocated by the first solve that needs it, and whether the latest did.
    rest: Option<BiCgStab>,
    is_continued: bool,
    /// The work space of complex systems, allocated by the first one.
    complex: Option<complex::Doubled>,
}

impl<'a> Shifted<'a> {
    pub fn new(system: &'a Counted<'a>, preconditioner: MaybePreconditioner<'a>) -> Self {
        Self {
            system,
            preconditioner,
            prepared: None,
            gmres: Gmres::new(system.dimension(), RESTART),
            weights: Vector::zeros(system.dimension()),
            rest: None,
            is_continued: false,
            complex: None,
        }
    }

    /// Takes the errors that are allowed from this state.
    pub fn weigh(&mut self, y: &[f64], tolerance: f64) {
        let allowance = self.system.allowance(tolerance);
        vector::sweep(y.len(), [&mut self.weights], &|piece, weights| {
            piece.zip(weights, [allowance.scales(piece), piece.of(y)], &[], move |[weight], [scale, y], _| {
                *weight = allowance.weight(scale, y);
                []
            })
        });
    }

    /// The reciprocal of the error that each component may have.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// For a method that finds the weights in a pass of its own.
    pub fn weights_mut(&mut self) -> &mut [f64] {
        &mut self.weights
    }

    /// Room for the right-hand side of the next solve, which [`complete`](Self::complete) then takes.
    pub fn right_side(&mut self) -> &mut [f64] {
        self.gmres.right_side()
    }

    /// The right-hand side ← `keep` times itself + Σ c·v. Gives its size. It is fastest if `will_solve` proves right.
    pub fn complete(&mut self, keep: f64, terms: &[Term], will_solve: bool) -> f64 {
        let copies = will_solve && self.preconditioner.is_some();
        self.gmres.load(keep, terms, Some(&self.weights), copies) / self.root_count()
    }

    /// Takes the right-hand side of the next solve, and gives its size.
    pub fn load(&mut self, b: &[f64]) -> f64 {
        self.complete(0.0, &[(1.0, b)], true)
    }

    /// Finds the [`solution`](Self::solution), and gives the size of its residual, which is within `limit` if GMRES
    /// converged.
    pub fn solve(&mut self, at: Point, gamma: f64, limit: f64) -> f64 {
        let root_count = self.root_count();
        self.prepare(at, gamma);
        let initial = self.gmres.loaded_norm();
        let Self { system, preconditioner, gmres, weights, .. } = self;
        let first = at.with_operator(system, gamma, preconditioner, weights, |operator| {
            gmres.cycle(operator, limit * root_count, RESTART + 1)
        });
        let mut best = first.convergence;
        system.note_iterations(preconditioner, initial, best);
        self.is_continued = false;
        if first.wants_restart {
            if self.preconditioner.as_mut().is_some_and(|chosen| chosen.wants_setup(at.t)) {
                self.prepare(at, gamma);
            }
            let Self { system, preconditioner, gmres, weights, rest, .. } = self;
            let rest = rest.get_or_insert_with(|| BiCgStab::new(weights.len()));
            vector::combine(&mut rest.solution, &gmres.correction());
            let last = at.with_operator(system, gamma, preconditioner, weights, |operator| {
                rest.improve(operator, gmres.loaded(), weights, limit * root_count)
            });
            system.note_iterations(preconditioner, best.residual, last);
            // Its residual need not fall, so the first cycle may have left the better solution.
            self.is_continued = last.residual < best.residual;
            best = Convergence {
                iterations: best.iterations + last.iterations,
                ..if self.is_continued { last } else { best }
            };
        }
        self.system.escalation().record(best);
        self.prepared = self.prepared.filter(|_| best.converged);
        let left = best.residual / root_count;
        if best.converged { left.min(limit) } else { left }
    }

    /// The x of the last solve, as terms that the caller adds up in the pass that uses it.
    pub fn solution(&self) -> Combination<'_> {
        match self.rest.as_ref().filter(|_| self.is_continued) {
            Some(rest) => Combination::of([(1.0, &rest.solution[..])]),
            None => self.gmres.correction(),
        }
    }

    /// The right-hand side itself, for a caller that takes it for the solution.
    pub fn loaded(&self) -> Combination<'_> {
        Combination::of([(1.0, self.gmres.loaded())])
    }

    /// [`solve`](Self::solve), and then x is written.
    pub fn solve_into(&mut self, at: Point, gamma: f64, limit: f64, x: &mut [f64]) -> f64 {
        let left = self.solve(at, gamma, limit);
        vector::combine(x, &self.solution());
        left
    }

    /// Replaces x with (I − γJ)⁻¹·M⁻¹·x to a few digits, and leaves the preconditioner due when it was.
    pub fn solve_aside(&mut self, at: Point, gamma: f64, x: &mut [f64]) -> Result<(), Error> {
        self.system.divide(x);
        let (prepared, size) = (self.prepared, self.load(x));
        if size == 0.0 || !size.is_finite() {
            return Ok(());
        }
        self.prepared = prepared.map(|_| (gamma, 0));
        let limit = ASIDE_RESIDUAL.min(ASIDE_RESIDUAL * size).max(1e-10 * size);
        let left = self.solve_into(at, gamma, limit, x);
        self.prepared = prepared;
        if left <= limit { Ok(()) } else { Err(Error::NotConverged("GMRES")) }
    }

    fn root_count(&self) -> f64 {
        (self.system.unknowns().max(1) as f64).sqrt()
    }

    fn prepare(&mut self, Point { t, y, .. }: Point, gamma: f64) {
        let fresh =
            |&(earlier, solves): &(f64, u32)| (gamma / earlier - 1.0).abs() < STALE_CHANGE && solves < STALE_SOLVES;
        let is_worn = self.preconditioner.as_mut().is_some_and(|chosen| chosen.wants_setup(t));
        let (earlier, solves) = self.prepared.filter(fresh).filter(|_| !is_worn).unwrap_or_else(|| {
            if let Some(preconditioner) = self.preconditioner.as_mut().filter(|_| gamma > 0.0) {
                preconditioner.setup(t, y, 1.0 / gamma);
            }
            (gamma, 0)
        });
        self.prepared = Some((earlier, solves + 1));
    }
}

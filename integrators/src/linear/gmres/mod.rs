//! The linear systems (I − γJ)·x = b of Newton's iteration, by matrix-free, preconditioned GMRES.
//!
//! GMRES works on values divided by the errors that they may have, so that it minimises the norm that counts. Sizes
//! are root mean squares in those units.

mod complex;

use crate::krylov::Gmres;
use crate::vector::{self, Vector};
use crate::{Counted, Preconditioner};

const RESTART: usize = 20;
const MOST_ITERATIONS: usize = 40;
/// Work vectors: the GMRES basis, two for scaling, and two for finite-difference products.
pub const WORK_VECTORS: usize = RESTART + 6 + 4;
/// The preconditioner is set up again when γ has changed by this share, or after this many solves.
const STALE_CHANGE: f64 = 0.3;
const STALE_SOLVES: u32 = 30;

/// Where the Jacobian is taken. With F there, a product by differences costs half.
#[derive(Clone, Copy)]
pub struct Point<'v> {
    pub t: f64,
    pub y: &'v [f64],
    pub slope: Option<&'v [f64]>,
}

pub struct Shifted<'a> {
    system: &'a Counted<'a>,
    preconditioner: Option<Box<dyn Preconditioner + 'a>>,
    /// γ at the preconditioner's set-up, and the solves since then. None if a set-up is due.
    prepared: Option<(f64, u32)>,
    gmres: Gmres,
    allowed: Vector,
    /// The right-hand side in those units.
    scaled: Vector,
    /// The work space of complex systems, allocated by the first one.
    complex: Option<complex::Doubled>,
}

impl<'a> Shifted<'a> {
    pub fn new(system: &'a Counted<'a>, preconditioner: Option<Box<dyn Preconditioner + 'a>>) -> Self {
        let [allowed, scaled] = std::array::from_fn(|_| Vector::zeros(system.dimension()));
        Self {
            system,
            preconditioner,
            prepared: None,
            gmres: Gmres::new(system.dimension(), RESTART),
            allowed,
            scaled,
            complex: None,
        }
    }

    /// Takes the errors that are allowed from this state.
    pub fn weigh(&mut self, y: &[f64], tolerance: f64) {
        self.system.map_allowed(y, tolerance, &mut self.allowed, |allowed| allowed);
    }

    /// The error that each component may have.
    pub fn allowed(&self) -> &[f64] {
        &self.allowed
    }

    pub fn size(&self, v: &[f64]) -> f64 {
        vector::reduce([v, &self.allowed], |[v, allowed]| (v / allowed).powi(2), |a, b| a + b).sqrt()
            / self.root_count()
    }

    /// Takes the right-hand side of the next solve, and gives its size.
    pub fn load(&mut self, b: &[f64]) -> f64 {
        vector::map(&mut self.scaled, [b, &self.allowed], |_, [b, allowed]| b / allowed);
        vector::norm(&self.scaled) / self.root_count()
    }

    /// Writes x, and gives the size of its residual, which is within `limit` if GMRES converged.
    pub fn solve(&mut self, at @ Point { t, y, slope }: Point, gamma: f64, limit: f64, x: &mut [f64]) -> f64 {
        let root_count = self.root_count();
        self.prepare(at, gamma);
        let Self { system, preconditioner, allowed, scaled, .. } = self;
        let precondition = |v: &mut [f64]| {
            vector::map(v, [allowed], |v, [allowed]| v * allowed);
            preconditioner.iter_mut().filter(|_| gamma > 0.0).for_each(|preconditioner| preconditioner.solve(v));
        };
        let apply = |v: &[f64], out: &mut [f64]| {
            match slope {
                Some(slope) => system.jac_vec_with_slope(t, y, slope, v, out),
                None => system.jac_vec(t, y, v, out),
            }
            vector::map(out, [v, allowed], move |product, [v, allowed]| (v - gamma * product) / allowed);
        };
        let convergence = self.gmres.solve(apply, precondition, scaled, x, limit * root_count, MOST_ITERATIONS);
        system.add_linear_iters(convergence.iterations as u64);
        self.prepared = self.prepared.filter(|_| convergence.converged);
        let left = convergence.residual / root_count;
        if convergence.converged { left.min(limit) } else { left }
    }

    fn root_count(&self) -> f64 {
        (self.system.unknowns().max(1) as f64).sqrt()
    }

    fn prepare(&mut self, Point { t, y, .. }: Point, gamma: f64) {
        let fresh =
            |&(earlier, solves): &(f64, u32)| (gamma / earlier - 1.0).abs() < STALE_CHANGE && solves < STALE_SOLVES;
        let (earlier, solves) = self.prepared.filter(fresh).unwrap_or_else(|| {
            if let Some(preconditioner) = self.preconditioner.as_mut().filter(|_| gamma > 0.0) {
                preconditioner.setup(t, y, 1.0 / gamma);
            }
            (gamma, 0)
        });
        self.prepared = Some((earlier, solves + 1));
    }
}

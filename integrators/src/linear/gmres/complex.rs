//! Complex systems, as real ones of twice the size.

use faer::c64;

use super::{Point, RESTART, Shifted};
use crate::krylov::Gmres;
use crate::vector::{self, Vector};

const MOST_ITERATIONS: usize = 2 * RESTART;

/// Each vector holds the real parts, and then the imaginary parts.
pub(super) struct Doubled {
    gmres: Gmres,
    scaled: Vector,
    solution: Vector,
}

impl Shifted<'_> {
    /// Takes the right-hand side of the next complex solve, and gives its size.
    pub fn load_complex(&mut self, b: &[c64]) -> f64 {
        let (n, root_count) = (b.len(), self.root_count());
        let Doubled { scaled, .. } = self.complex.get_or_insert_with(|| Doubled {
            gmres: Gmres::new(2 * n, RESTART),
            scaled: Vector::zeros(2 * n),
            solution: Vector::zeros(2 * n),
        });
        for (i, (b, weight)) in b.iter().zip(&*self.weights).enumerate() {
            (scaled[i], scaled[n + i]) = (b.re * weight, b.im * weight);
        }
        vector::norm(scaled) / root_count
    }

    /// [`solve`](Self::solve) for the complex γ. Both halves get the preconditioner of the real γ, whose size is alike.
    pub fn solve_complex(&mut self, at: Point, (real, gamma): (f64, c64), limit: f64, x: &mut [c64]) -> f64 {
        let (n, root_count) = (x.len(), self.root_count());
        self.prepare(at, real);
        let Self { system, preconditioner, weights, complex: Some(Doubled { gmres, scaled, solution }), .. } = self
        else {
            return f64::NAN;
        };
        let precondition = |v: &mut [f64]| {
            for half in v.chunks_mut(n) {
                vector::map(half, [weights], |v, [weight]| v / weight);
                preconditioner.iter_mut().for_each(|preconditioner| preconditioner.solve(half));
            }
        };
        let apply = |v: &[f64], out: &mut [f64]| {
            for (v, out) in v.chunks(n).zip(out.chunks_mut(n)) {
                at.multiply(system, v, out);
            }
            for (i, weight) in weights.iter().enumerate() {
                let image = (c64::new(v[i], v[n + i]) - gamma * c64::new(out[i], out[n + i])) * weight;
                (out[i], out[n + i]) = (image.re, image.im);
            }
        };
        let convergence = gmres.solve(apply, precondition, scaled, solution, limit * root_count, MOST_ITERATIONS);
        // Each iteration takes two products and two solves, as two real ones would.
        system.add_linear_iters(2 * convergence.iterations as u64);
        system.escalation().record(convergence);
        x.iter_mut().enumerate().for_each(|(i, x)| *x = c64::new(solution[i], solution[n + i]));
        self.prepared = self.prepared.filter(|_| convergence.converged);
        let left = convergence.residual / root_count;
        if convergence.converged { left.min(limit) } else { left }
    }
}

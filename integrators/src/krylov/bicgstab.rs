//! Van der Vorst's BiCGStab, for a solve that one cycle of GMRES has not finished.
//!
//! On diffusion, restarted GMRES takes iterations in proportion to the step, so a longer step saves nothing. A short
//! recurrence takes them in proportion to its root, and each has fewer passes.

use super::{Convergence, Operator};
use crate::vector::{self, Vector};

/// It is given up when the residual has not halved in so many products, beside as many as came before.
const PATIENCE: usize = 80;
const MOST_ITERATIONS: usize = 2000;

pub(crate) struct BiCgStab {
    pub solution: Vector,
    residual: Vector,
    /// The first residual times the squares of the weights.
    shadow: Vector,
    direction: Vector,
    preconditioned: Vector,
    /// The operator's products with the direction and with the residual.
    images: [Vector; 2],
}

impl BiCgStab {
    pub fn new(dimension: usize) -> Self {
        let [solution, residual, shadow, direction, preconditioned, a, b] =
            std::array::from_fn(|_| Vector::zeros(dimension));
        Self { solution, residual, shadow, direction, preconditioned, images: [a, b] }
    }

    /// Improves the [`solution`](Self::solution) of A·x = b, in the norm of these weights. Each product is an iteration.
    pub fn improve(&mut self, operator: &mut Operator, b: &[f64], weights: &[f64], tolerance: f64) -> Convergence {
        let Self { solution, residual, shadow, direction, preconditioned, images: [image, second_image] } = self;
        let (identity, factor) = (operator.identity, operator.factor);
        (operator.multiply)(solution, residual);
        let [mut overlap] =
            vector::pass([residual, shadow], [b, solution, weights], &[], move |[r, shadow], [b, x, weight], _| {
                *r = b - identity * x - factor * *r;
                *shadow = *r * weight * weight;
                [*r * *shadow]
            });
        vector::copy(direction, residual);
        let (mut iterations, mut size) = (1, overlap.sqrt());
        let (mut halved, mut halved_at, mut alpha) = (size, 0, 0.0);
        while size > tolerance && size.is_finite() && iterations < MOST_ITERATIONS.min(2 * halved_at + PATIENCE) {
            // Each half of an iteration moves along one vector: first the direction, and then the residual.
            let is_first_half = iterations % 2 == 1;
            vector::copy(preconditioned, if is_first_half { direction } else { residual });
            operator.precondition.iter_mut().for_each(|precondition| precondition(preconditioned));
            let product = if is_first_half { &mut *image } else { &mut *second_image };
            (operator.multiply)(preconditioned, product);
            let inputs = [&preconditioned[..], shadow, residual, weights];
            let [with_shadow, with_residual, with_itself] =
                vector::pass([product], inputs, &[], move |[v], [p, shadow, r, weight], _| {
                    *v = identity * p + factor * *v;
                    let weighted = *v * weight * weight;
                    [*v * shadow, weighted * r, weighted * *v]
                });
            let length = if is_first_half { overlap / with_shadow } else { with_residual / with_itself };
            iterations += 1;
            if !length.is_normal() {
                break;
            }
            let inputs = [&preconditioned[..], product, shadow, weights];
            let [squares, new_overlap] =
                vector::pass([solution, residual], inputs, &[], move |[x, r], [p, v, shadow, weight], _| {
                    (*x, *r) = (*x + length * p, *r - length * v);
                    [(*r * weight).powi(2), *r * shadow]
                });
            size = squares.sqrt();
            if size < 0.5 * halved {
                (halved, halved_at) = (size, iterations);
            }
            if is_first_half {
                alpha = length;
            } else {
                let beta = new_overlap / std::mem::replace(&mut overlap, new_overlap) * alpha / length;
                vector::update(direction, beta, &[(1.0, residual), (-beta * length, image)]);
            }
        }
        Convergence { iterations, residual: size, converged: size <= tolerance }
    }
}

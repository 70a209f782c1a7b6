//! Levenberg and Marquardt's iteration, with derivatives by differences.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

const DIFFERENCE: f64 = 1e-7;
/// So many steps in a row that each gain less than this share end the iteration.
const STALL: (usize, f64) = (6, 1e-4);

pub fn squares(residuals: &[f64]) -> f64 {
    residuals.iter().map(|residual| residual * residual).sum()
}

/// The derivative of the residuals, which have these `values` at `x`.
pub fn jacobian(x: &[f64], values: &[f64], residuals: impl Fn(&[f64]) -> Vec<f64>) -> Mat<f64> {
    let (mut moved, mut matrix) = (x.to_vec(), Mat::zeros(values.len(), x.len()));
    for k in 0..x.len() {
        moved[k] += DIFFERENCE;
        let entries = matrix.col_as_slice_mut(k).iter_mut().zip(residuals(&moved)).zip(values);
        entries.for_each(|((entry, after), before)| *entry = (after - before) / DIFFERENCE);
        moved[k] = x[k];
    }
    matrix
}

/// Lowers `cost` from `x` on, and returns it. Near a point, the cost is the sum of the squares of the residuals that
/// `near` gives for that point, which lets it leave out the constraints that hold there.
pub fn minimise<R: Fn(&[f64]) -> Vec<f64>>(
    x: &mut Vec<f64>,
    most_steps: usize,
    cost: impl Fn(&[f64]) -> f64,
    near: impl Fn(&[f64]) -> R,
) -> f64 {
    let (mut least, mut damping, mut stalled) = (cost(x), 1e-2, 0);
    for _ in (0..most_steps).take_while(|_| !crate::interrupt::requested()) {
        let residuals = near(x);
        let values = residuals(x);
        let matrix = jacobian(x, &values, residuals);
        let (normal, slope) = (matrix.transpose() * &matrix, matrix.transpose() * Col::from_iter(values));
        loop {
            let mut damped = normal.clone();
            (0..x.len()).for_each(|k| damped[(k, k)] += damping);
            let step = damped.llt(Side::Lower).ok().map(|factors| factors.solve(&slope));
            let trial = step.map(|step| x.iter().zip(step.iter()).map(|(x, step)| x - step).collect::<Vec<_>>());
            if let Some((lower, trial)) = trial.map(|trial| (cost(&trial), trial)).filter(|found| found.0 < least) {
                stalled = if lower > (1.0 - STALL.1) * least { stalled + 1 } else { 0 };
                (*x, least, damping) = (trial, lower, (damping / 3.0).max(1e-14));
                break;
            }
            damping *= 4.0;
            if damping > 1e12 {
                return least;
            }
        }
        if stalled >= STALL.0 {
            break;
        }
    }
    least
}

//! Sums over a vector that is no state, which every process therefore holds whole.

use super::reduce::{larger, reduce_local};

/// Σ xᵢ·yᵢ.
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    reduce_local([x, y], |[x, y]| x * y, |a, b| a + b)
}

/// The Euclidean norm.
pub fn norm(x: &[f64]) -> f64 {
    dot(x, x).sqrt()
}

/// The largest magnitude, or NaN if any value is NaN.
pub fn max_abs(x: &[f64]) -> f64 {
    reduce_local([x], |[x]| x.abs(), larger)
}

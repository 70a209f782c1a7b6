//! Rewrites the formulas of a Runge-Kutta step in terms of the vectors that the step really keeps.

/// The vectors that a step has stored so far, each as its weights on the start and the slopes.
///
/// The k-th vector must be the first to contain the k-th of those, so that the weights form a triangle.
#[derive(Default)]
pub struct Basis(Vec<Vec<f64>>);

impl Basis {
    /// Stores a combination that ends with the next slope.
    pub fn store(&mut self, weights: &[f64]) {
        assert!(weights.len() == self.0.len() + 1 && weights.last() != Some(&0.0), "a stored vector adds one slope");
        self.0.push(weights.to_vec());
    }

    /// Stores the start, or the next slope, by itself.
    pub fn store_plain(&mut self) {
        let new = self.0.len();
        self.0.push((0..=new).map(|k| f64::from(k == new)).collect());
    }

    /// The same combination as weights on the stored vectors. Weights on later slopes stay as they are.
    pub fn express(&self, weights: &[f64]) -> Vec<f64> {
        let mut weights = weights.to_vec();
        for (k, stored) in self.0.iter().enumerate().take(weights.len()).rev() {
            weights[k] /= stored[k];
            for j in 0..k {
                weights[j] -= weights[k] * stored[j];
            }
        }
        weights
    }
}

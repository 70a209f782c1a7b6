//! The coefficients of a tableau.

pub const MAX_STAGES: usize = 64;

/// A square, lower triangular matrix with its weights.
#[derive(Clone, Debug, PartialEq)]
pub struct Half<T> {
    pub a: Vec<Vec<T>>,
    pub b: Vec<T>,
    pub b_embedded: Option<Vec<T>>,
    /// The weights of the interpolant: a row for each of θ, θ², … It is empty if the file gives none.
    pub b_dense: Vec<Vec<T>>,
}

/// One half, or the explicit and the stiff half of a pair.
#[derive(Clone, Debug, PartialEq)]
pub struct Butcher<T>(pub Vec<Half<T>>);

impl<T> Butcher<T> {
    pub fn stages(&self) -> usize {
        self.0[0].b.len()
    }

    pub fn map(&self, mut rule: impl FnMut(&T) -> f64) -> Butcher<f64> {
        let mut row = |row: &Vec<T>| -> Vec<f64> { row.iter().map(&mut rule).collect() };
        let half = |half: &Half<T>| Half {
            a: half.a.iter().map(&mut row).collect(),
            b: row(&half.b),
            b_embedded: half.b_embedded.as_ref().map(&mut row),
            b_dense: half.b_dense.iter().map(&mut row).collect(),
        };
        Butcher(self.0.iter().map(half).collect())
    }
}

impl Butcher<f64> {
    /// Whether the last stage is the result.
    pub fn ends_on_result(&self) -> bool {
        let same = |(a, b): (&f64, &f64)| (a - b).abs() <= 4.0 * f64::EPSILON * b.abs();
        self.0.iter().all(|half| half.a[half.b.len() - 1].iter().zip(&half.b).all(same))
    }
}

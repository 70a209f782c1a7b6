//! The two forms in which Rosenbrock methods are published.

use crate::tableau::Half;
use crate::tableau::number::Number;

type Rows = Vec<Vec<f64>>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// kᵢ = h·F(y + Σ αᵢⱼkⱼ) + hJ·Σ γᵢⱼkⱼ, with the result y + Σ bᵢkᵢ.
    Classical,
    /// (1/(γh) − J)·uᵢ = F(y + Σ aᵢⱼuⱼ) + Σ cᵢⱼuⱼ/h for u = Γk, with the result y + Σ mᵢuᵢ. It needs no product with J.
    Transformed,
}

impl Form {
    /// The keys of the points, the couplings, the weights, the embedded weights and the interpolant.
    pub const fn keys(self) -> [&'static str; 5] {
        match self {
            Self::Classical => ["alpha", "gamma", "b", "b_embedded", "b_dense"],
            Self::Transformed => ["a", "c", "m", "m_embedded", "m_dense"],
        }
    }
}

/// A method in one form. Both matrices are square, and zero on the diagonal and above it.
#[derive(Clone, Debug, PartialEq)]
pub struct Coefficients<T> {
    pub form: Form,
    /// The diagonal of Γ.
    pub gamma: T,
    /// α or a.
    pub points: Vec<Vec<T>>,
    /// γᵢⱼ or c.
    pub couplings: Vec<Vec<T>>,
    /// b or m.
    pub weights: Vec<T>,
    pub embedded: Option<Vec<T>>,
    /// The weights of the interpolant: a row for each of θ, θ², … It is empty if the file gives none.
    pub dense: Vec<Vec<T>>,
}

impl Coefficients<Number> {
    /// The values as they were written, or those of a variant that could be printed with the same digits.
    pub fn values(&self, variant: Option<u64>) -> Coefficients<f64> {
        let value = |number: &Number| variant.map_or(number.value, |variant| number.in_variant(variant));
        let row = |row: &Vec<Number>| row.iter().map(value).collect();
        Coefficients {
            form: self.form,
            gamma: value(&self.gamma),
            points: self.points.iter().map(row).collect(),
            couplings: self.couplings.iter().map(row).collect(),
            weights: row(&self.weights),
            embedded: self.embedded.as_ref().map(row),
            dense: self.dense.iter().map(row).collect(),
        }
    }
}

impl Coefficients<f64> {
    /// The same method in this form: Γ⁻¹ = 1/γ − c, a = α·Γ⁻¹ and m = b·Γ⁻¹.
    pub fn in_form(&self, form: Form) -> Self {
        let (change, sign) = match form {
            _ if form == self.form => return self.clone(),
            Form::Transformed => (inverse(self.gamma, 1.0, &self.couplings), -1.0),
            Form::Classical => (inverse(1.0 / self.gamma, -1.0, &self.couplings), 1.0),
        };
        let stages = 0..self.weights.len();
        let changed = |row: &Vec<f64>| -> Vec<f64> {
            stages.clone().map(|j| row.iter().zip(&change).map(|(weight, other)| weight * other[j]).sum()).collect()
        };
        let below_diagonal = |i: usize| stages.clone().map(|j| if j < i { sign * change[i][j] } else { 0.0 }).collect();
        Self {
            form,
            gamma: self.gamma,
            points: self.points.iter().map(changed).collect(),
            couplings: stages.clone().map(below_diagonal).collect(),
            weights: changed(&self.weights),
            embedded: self.embedded.as_ref().map(changed),
            dense: self.dense.iter().map(changed).collect(),
        }
    }

    /// The diagonally implicit tableau α + Γ, which takes the same steps on a linear problem.
    pub fn on_linear_problems(&self) -> Half<f64> {
        let Self { gamma, points: mut a, couplings, weights, embedded, dense, .. } = self.in_form(Form::Classical);
        for (i, (row, couplings)) in a.iter_mut().zip(couplings).enumerate() {
            row.iter_mut().zip(couplings).for_each(|(entry, coupling)| *entry += coupling);
            row[i] = gamma;
        }
        Half { a, b: weights, b_embedded: embedded, b_dense: dense }
    }

    /// What a step leaves of an infinitely stiff mode, R(∞) = 1 − b·(α + Γ)⁻¹·1, for the result and the embedded one.
    pub fn at_infinity(&self) -> (f64, Option<f64>) {
        let Half { a, b, b_embedded, .. } = self.on_linear_problems();
        let sums: Vec<f64> = inverse(self.gamma, 1.0, &a).iter().map(|row| row.iter().sum()).collect();
        let limit = |weights: Vec<f64>| 1.0 - weights.iter().zip(&sums).map(|(b, sum)| b * sum).sum::<f64>();
        (limit(b), b_embedded.map(limit))
    }
}

/// The inverse of the matrix with this diagonal, and with `sign` times the entries of `rows` below it.
fn inverse(diagonal: f64, sign: f64, rows: &Rows) -> Rows {
    let mut inverse: Rows = Vec::new();
    for (i, row) in rows.iter().enumerate() {
        let known = |j: usize| inverse.iter().zip(row).map(|(earlier, entry)| entry * earlier[j]).sum::<f64>();
        inverse.push((0..rows.len()).map(|j| (f64::from(i == j) - sign * known(j)) / diagonal).collect());
    }
    inverse
}

//! The sums of a Rosenbrock step, with every term that it can do without left out.

use crate::tableau::rosenbrock::{Coefficients, Form};

/// A stage time or a weight that is this close to 0 or 1 missed it by the rounding of a change of form.
const ROUNDING: f64 = 1e-13;

/// Weights, each with the index of its stage.
pub type Sum = Vec<(f64, usize)>;

/// y + Σ aⱼuⱼ.
#[derive(Clone)]
pub struct Point {
    /// Whether the sum is added to the point before it, and not to y.
    pub continues: bool,
    pub sum: Sum,
}

/// (M − γhJ)·uᵢ = γh·F(t + `time`·h, `point`) + M·`coupling` + `drift`·h²·∂F/∂t.
#[derive(Clone)]
pub struct Stage {
    /// None if the stage has the point of the one before it, and so its slope.
    pub point: Option<Point>,
    pub time: f64,
    pub coupling: Sum,
    pub drift: f64,
}

#[derive(Clone)]
pub struct Plan {
    pub gamma: f64,
    pub stages: Vec<Stage>,
    /// None if the result is the last stage's point.
    pub result: Option<Point>,
    /// Empty at fixed steps.
    pub error: Sum,
}

impl Plan {
    pub fn new(values: &Coefficients<f64>, adaptive: bool) -> Self {
        let Coefficients { gamma, points, couplings, weights, embedded, dense, .. } = values.in_form(Form::Transformed);
        let classical = values.in_form(Form::Classical);
        let error = embedded.filter(|_| adaptive).map_or(Vec::new(), |embedded| difference(&weights, &embedded));
        let zeros = vec![0.0; weights.len()];
        let used = dense.iter().chain([&weights]).flat_map(|row| difference(row, &zeros));
        let count = used.chain(error.iter().copied()).map(|term| term.1 + 1).max().unwrap_or(1);
        let stage = |i: usize| Stage {
            point: point(&points[i], if i == 0 { &zeros } else { &points[i - 1] }),
            time: snapped(classical.points[i].iter().sum()),
            coupling: difference(&couplings[i], &zeros).into_iter().map(|(c, j)| (gamma * c, j)).collect(),
            drift: gamma * snapped(gamma + classical.couplings[i].iter().sum::<f64>()),
        };
        Self { gamma, stages: (0..count).map(stage).collect(), result: point(&weights, &points[count - 1]), error }
    }
}

fn snapped(value: f64) -> f64 {
    [0.0, 1.0].into_iter().find(|round| (value - round).abs() <= ROUNDING).unwrap_or(value)
}

fn difference(row: &[f64], other: &[f64]) -> Sum {
    row.iter().zip(other).map(|(a, b)| snapped(a - b)).zip(0..).filter(|term| term.0 != 0.0).collect()
}

/// The shorter way to the point of this row, after that of the row `before`.
fn point(row: &[f64], before: &[f64]) -> Option<Point> {
    let (onward, anew) = (difference(row, before), difference(row, &vec![0.0; row.len()]));
    let continues = onward.len() < anew.len();
    (!onward.is_empty()).then_some(Point { continues, sum: if continues { onward } else { anew } })
}

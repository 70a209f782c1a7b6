//! The weights b(θ) of an interpolant, for a method whose file gives none.
//!
//! They meet the order conditions Σ bᵢ(θ)·gᵢ(t) = θ^|t|/γ(t) up to the highest order that the stages allow, and what
//! is still free makes the error of the next order least.

use faer::Mat;
use faer::linalg::solvers::SolveLstsq;

use super::order::{dot, stage_vectors};
use super::trees::{Forest, Tree};
use super::{Butcher, Half};
use crate::dense::{ChebyshevNodes, NodeWeights};

const HIGHEST_ORDER: u32 = 8;
/// In the least squares, the weights of a condition that must hold, and of the size of the unknowns.
const HEAVY: f64 = 1e7;
const LIGHT: f64 = 1e-8;
/// Larger weights than this would meet a condition only in name.
const LARGEST_WEIGHT: f64 = 300.0;
/// The hλ that stands for a stiff mode.
const STIFF: f64 = -1e6;
/// The times of the stages that are added, one by one, where an explicit method's own are too few.
const EXTRA_TIMES: [f64; 10] = [0.4, 0.75, 0.15, 0.55, 0.9, 0.3, 0.65, 0.07, 0.83, 0.47];

/// row·b(θ) = `value`·θ^`power`, which an interpolant of this `order` must meet.
pub struct Condition {
    row: Vec<f64>,
    value: f64,
    power: u32,
    order: u32,
    /// What its defect counts, in an interpolant of the order below.
    weight: f64,
}

impl Condition {
    pub fn of_tree(row: Vec<f64>, tree: &Tree) -> Self {
        Self { row, value: 1.0 / tree.density, power: tree.nodes, order: tree.nodes, weight: 1.0 / tree.symmetry }
    }

    /// That it follows y = tᵏ in a stiff component, y′ = λ·(y − tᵏ) + k·tᵏ⁻¹. `drift` is what each stage takes of ∂F/∂t.
    pub fn of_stiff_forcing(a: &[Vec<f64>], times: &[f64], drift: &[f64]) -> impl Iterator<Item = Self> {
        [2, 3].into_iter().map(move |power: i32| {
            let forcing = |i: usize| {
                let bend = if power == 2 { 2.0 * drift[i] } else { 0.0 };
                f64::from(power) * times[i].powi(power - 1) - STIFF * times[i].powi(power) + bend
            };
            let (row, power) = (resolve(a, STIFF, forcing), power as u32);
            Self { row, value: 1.0, power, order: power + 1, weight: 0.3 }
        })
    }

    /// That a stiff mode which is off its slow course at the start stays bounded, and fades.
    pub fn of_stiff_decay(a: &[Vec<f64>]) -> [Self; 2] {
        let bounded = Self { row: resolve(a, -1e15, |_| 1.0), value: 0.0, power: 1, order: 1, weight: 1.0 };
        [bounded, Self { row: resolve(a, -1e3, |_| -1e3), value: -1.0, power: 1, order: u32::MAX, weight: 1e-3 }]
    }

    /// With zeros for this many weights before its own, and up to this many in all.
    fn padded(self, before: usize, count: usize) -> Self {
        let mut row = [vec![0.0; before], self.row].concat();
        row.resize(count, 0.0);
        Self { row, ..self }
    }
}

/// (I − z·A)⁻¹ times a vector.
fn resolve(a: &[Vec<f64>], z: f64, entry: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut solved = Vec::new();
    for (i, row) in a.iter().enumerate() {
        solved.push((entry(i) + z * dot(row, &solved)) / (1.0 - z * row[i]));
    }
    solved
}

/// The interpolant of the highest order up to `highest`, among the sums of these `generators`, that ends on `b`.
pub fn fit(
    mut conditions: impl FnMut(u32) -> Vec<Condition>,
    generators: &[Vec<f64>],
    b: &[f64],
    highest: u32,
) -> (u32, NodeWeights) {
    let mut best = (1, NodeWeights(vec![b.to_vec()]));
    for order in 2..=highest.min(HIGHEST_ORDER) {
        let Some(weights) = fit_order(conditions(order + 1), generators, b, order) else { break };
        best = (order, weights);
    }
    best
}

fn fit_order(mut conditions: Vec<Condition>, generators: &[Vec<f64>], b: &[f64], order: u32) -> Option<NodeWeights> {
    conditions.retain(|condition| condition.order <= order + 1 || condition.order == u32::MAX);
    // Householder's method needs the heavy rows first.
    conditions.sort_by_key(|condition| condition.order);
    let (nodes, count) = (&ChebyshevNodes::of(order as usize + 1).nodes[1..], conditions.len());
    let weight = |condition: &Condition| if condition.order <= order { HEAVY } else { condition.weight };
    let target = |condition: &Condition, theta: f64| condition.value * theta.powi(condition.power as i32);
    let matrix = Mat::from_fn(count + generators.len(), generators.len(), |i, j| match conditions.get(i) {
        Some(condition) => weight(condition) * dot(&condition.row, &generators[j]),
        None => LIGHT * f64::from(i - count == j),
    });
    let targets = Mat::from_fn(matrix.nrows(), nodes.len(), |i, node| {
        conditions.get(i).map_or(0.0, |condition| weight(condition) * target(condition, nodes[node]))
    });
    let shares = matrix.col_piv_qr().solve_lstsq(&targets);
    let at_node = |node: usize| -> Vec<f64> {
        (0..b.len()).map(|i| generators.iter().enumerate().map(|(j, row)| shares[(j, node)] * row[i]).sum()).collect()
    };
    let mut rows: Vec<Vec<f64>> = (0..nodes.len()).map(at_node).collect();

    // Coefficients that were given to few digits meet the conditions no better than that.
    let binding = conditions.iter().filter(|condition| condition.order <= order);
    let own_defect = |condition: &Condition| (dot(&condition.row, b) - condition.value).abs();
    let rounding = binding.clone().filter(|c| c.power == c.order).map(own_defect).fold(1e-12, f64::max);
    let holds = |condition: &Condition| {
        let limit = if condition.power == condition.order { 100.0 * rounding } else { 1e-3 };
        rows.iter().zip(nodes).all(|(row, &theta)| (dot(&condition.row, row) - target(condition, theta)).abs() <= limit)
    };
    if !binding.clone().all(holds) || rows.iter().flatten().any(|weight| weight.abs() > LARGEST_WEIGHT) {
        return None;
    }
    let miss: Vec<f64> = b.iter().zip(&rows[nodes.len() - 1]).map(|(b, found)| b - found).collect();
    for (row, theta) in rows.iter_mut().zip(nodes) {
        row.iter_mut().zip(&miss).for_each(|(weight, miss)| *weight += theta.powi(order as i32 + 1) * miss);
    }
    Some(NodeWeights(rows))
}

pub fn unit_rows(count: usize, is_free: impl Fn(usize) -> bool) -> Vec<Vec<f64>> {
    (0..count).filter(|&i| is_free(i)).map(|i| (0..count).map(|j| f64::from(i == j)).collect()).collect()
}

/// The interpolant of a tableau.
pub struct Extension {
    /// The rows of the stages that only it needs.
    pub stages: Vec<Vec<f64>>,
    /// The weights of all stages, in one half after the other.
    pub weights: NodeWeights,
}

impl Butcher<f64> {
    /// With `of_stage_values`, it is a sum of the stage values and the result alone.
    pub fn extension(&self, order: u32, linear_stiff: bool, of_stage_values: bool) -> Extension {
        if let Some(powers) = self.0.iter().map(|half| half.b_dense.len()).max().filter(|&powers| powers > 0) {
            let zeros = vec![0.0; self.stages()];
            let row = |power: usize| self.joined(|half| half.b_dense.get(power).unwrap_or(&zeros));
            return Extension {
                stages: Vec::new(),
                weights: NodeWeights::from_powers(&(0..powers).map(row).collect::<Vec<_>>()),
            };
        }
        let (mut longer, mut times) = (self.clone(), EXTRA_TIMES.into_iter());
        loop {
            let (found, weights) = longer.fit(order, linear_stiff, of_stage_values);
            let mut row = self.0[0].b.clone();
            let has_end = longer.stages() > self.stages() || self.ends_on_result();
            let time = if has_end { times.next() } else { Some(1.0) };
            let Some(time) = time.filter(|_| self.is_explicit() && found < (order - 1).min(HIGHEST_ORDER)) else {
                return Extension { stages: longer.0[0].a[self.stages()..].to_vec(), weights };
            };
            if has_end {
                weights.write(time, &mut row);
            }
            let Half { a, b, .. } = &mut longer.0[0];
            a.push(row);
            a.iter_mut().chain([b]).for_each(|row| row.push(0.0));
        }
    }

    pub fn is_explicit(&self) -> bool {
        self.0.len() == 1 && (0..self.stages()).all(|stage| self.0[0].a[stage][stage] == 0.0)
    }

    /// Whether nothing takes the slope of this stage in this half.
    pub fn is_unused(&self, half: usize, stage: usize) -> bool {
        let Half { a, b, b_embedded, b_dense } = &self.0[half];
        a.iter().chain([b]).chain(b_embedded).chain(b_dense).all(|row| row[stage] == 0.0)
    }

    fn joined<'a>(&'a self, row: impl Fn(&'a Half<f64>) -> &'a Vec<f64>) -> Vec<f64> {
        self.0.iter().flat_map(row).copied().collect()
    }

    fn fit(&self, order: u32, linear_stiff: bool, of_stage_values: bool) -> (u32, NodeWeights) {
        let (stages, halves, b) = (self.stages(), self.0.len(), self.joined(|half| &half.b));
        let mut generators = unit_rows(b.len(), |i| i < stages || !self.is_unused(1, i - stages));
        if of_stage_values {
            generators = (0..stages).map(|stage| self.joined(|half| &half.a[stage])).chain([b.clone()]).collect();
        }
        let (mut forest, last) = (Forest::new(halves), &self.0[halves - 1].a);
        let (times, no_drift): (Vec<f64>, _) = (last.iter().map(|row| row.iter().sum()).collect(), vec![0.0; stages]);
        let conditions = |nodes: u32| {
            let (vectors, mut conditions) = (stage_vectors(self, &mut forest, nodes), Vec::new());
            for (row, tree) in vectors.chunks(stages).zip(&forest.trees) {
                let roots = (0..halves).filter(|&half| !(linear_stiff && tree.needs_curvature(half)));
                conditions
                    .extend(roots.map(|half| Condition::of_tree(row.to_vec(), tree).padded(half * stages, b.len())));
            }
            if !self.is_explicit() {
                conditions.extend(Condition::of_stiff_decay(last).map(|decay| decay.padded(b.len() - stages, b.len())));
                conditions.extend(Condition::of_stiff_forcing(last, &times, &no_drift).filter(|_| halves == 1));
            }
            conditions
        };
        fit(conditions, &generators, &b, order)
    }
}

//! The order conditions Φ(t) = 1/γ(t).

use super::butcher::Butcher;
use super::number::{Number, TWINS, allowance};
use super::trees::{Forest, Tree};

/// The highest order that is looked for, with one half and with two.
const HIGHEST: [u32; 2] = [14, 9];

#[derive(Clone, Copy, PartialEq)]
pub enum Weights {
    Main,
    Embedded,
}

pub struct Found {
    pub order: u32,
    /// The condition of the next order that fails by most. None if the order is the highest that is looked for.
    pub failure: Option<String>,
}

impl Found {
    /// The order below that of a tree whose condition, with this left side, has this defect.
    pub fn failing(sum: &str, &Tree { nodes, density, .. }: &Tree, defect: f64) -> Self {
        let failure = format!("the condition {sum} = 1/{density} of order {nodes} fails by {defect:.2e}");
        Self { order: nodes - 1, failure: Some(failure) }
    }
}

/// With `linear_stiff`, the conditions that a linear stiff part meets by itself are left out.
pub fn find(written: &Butcher<Number>, weights: Weights, linear_stiff: bool) -> Found {
    let (values, twins, halves) = (written.values(), written.twins(), written.0.len());
    let mut forest = Forest::new(halves);
    for nodes in 1..=HIGHEST[halves - 1] {
        let own = defects(&values, weights, &mut forest, nodes);
        let first = forest.of_size(nodes).start;
        let excused: Vec<bool> = (0..own.len())
            .map(|k| linear_stiff && forest.trees[first + k / halves].needs_curvature(k % halves))
            .collect();
        let of_twin = |twin| defects(&twins[twin as usize], weights, &mut forest, nodes);
        if let Some(worst) = worst_defect(&own, of_twin, |k| excused[k]) {
            let place = first + worst / halves;
            let key = if weights == Weights::Main { "b" } else { "b_embedded" };
            let suffix = if worst % halves == 0 { "" } else { "_stiff" };
            let sum = format!("Σ {key}{suffix}·{}", forest.formula(place));
            return Found::failing(sum.trim_end_matches('·'), &forest.trees[place], own[worst]);
        }
    }
    Found { order: HIGHEST[halves - 1], failure: None }
}

/// The place of the largest defect that is not excused, and is more than the defects of the twins leave open.
pub fn worst_defect(
    own: &[f64],
    mut of_twin: impl FnMut(u64) -> Vec<f64>,
    is_excused: impl Fn(usize) -> bool,
) -> Option<usize> {
    if own.iter().all(|defect| defect.abs() <= 2.0 * f64::EPSILON) {
        return None;
    }
    let mut squares = vec![0.0; own.len()];
    for twin in 0..TWINS {
        let changes = of_twin(twin).into_iter().zip(own).map(|(a, b)| a - b);
        squares.iter_mut().zip(changes).for_each(|(sum, change)| *sum += change * change);
    }
    let holds = |k: usize| is_excused(k) || own[k].abs() <= allowance(squares[k]) + 2.0 * f64::EPSILON;
    (0..own.len()).filter(|&k| !holds(k)).max_by(|&a, &b| own[a].abs().total_cmp(&own[b].abs()))
}

/// The 2-norm of (Φ(t) − 1/γ(t))/σ(t) over the trees of `order` + 1 nodes, for one half.
pub fn error_constant(half: &Butcher<f64>, order: u32) -> f64 {
    let mut forest = Forest::new(1);
    norm_over_symmetries(&defects(half, Weights::Main, &mut forest, order + 1), &mut forest, order + 1)
}

/// The 2-norm of the defects of the trees of this many nodes, each divided by its σ(t).
pub fn norm_over_symmetries(defects: &[f64], forest: &mut Forest, nodes: u32) -> f64 {
    let places = forest.of_size(nodes);
    defects.iter().zip(&forest.trees[places]).map(|(defect, tree)| (defect / tree.symmetry).powi(2)).sum::<f64>().sqrt()
}

/// Φ(t) − 1/γ(t) for each tree of this many nodes, and for each half's weights at its root.
fn defects(values: &Butcher<f64>, weights: Weights, forest: &mut Forest, nodes: u32) -> Vec<f64> {
    let (stages, halves, places) = (values.stages(), values.0.len(), forest.of_size(nodes));
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    // For each tree its vector g, and A·g with each half.
    let (mut vectors, mut branches) = (Vec::new(), Vec::<f64>::new());
    for (place, tree) in forest.trees[..places.end].iter().enumerate() {
        for stage in 0..stages {
            vectors.push(tree.growth.map_or(1.0, |growth| {
                let (inner, colour) = growth.branch;
                vectors[growth.rest * stages + stage] * branches[(inner * halves + colour) * stages + stage]
            }));
        }
        if place < places.start {
            branches.extend(values.0.iter().flat_map(|half| &half.a).map(|row| dot(row, &vectors[place * stages..])));
        }
    }
    let roots = values.0.iter().map(|half| match &half.b_embedded {
        Some(embedded) if weights == Weights::Embedded => embedded,
        _ => &half.b,
    });
    let conditions = places.flat_map(|place| roots.clone().map(move |root| (place, root)));
    conditions.map(|(place, root)| dot(root, &vectors[place * stages..]) - 1.0 / forest.trees[place].density).collect()
}

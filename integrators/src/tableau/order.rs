//! The order conditions Φ(t) = 1/γ(t).

use super::butcher::{Butcher, Half};
use super::number::{Number, VARIANTS, allowance};
use super::trees::{Forest, Tree};
use crate::dense::sum_of_powers;

/// The highest order that is looked for, with one half and with two.
const HIGHEST: [u32; 2] = [14, 9];

#[derive(Clone, Copy, PartialEq)]
pub enum Weights {
    Main,
    Embedded,
    Dense,
}

impl Weights {
    /// An interpolant's conditions are polynomials in θ, and are tested here, where none vanishes by chance.
    const THETA: f64 = 0.718_281_828_459_045;

    pub fn key(self) -> &'static str {
        match self {
            Self::Main => "b",
            Self::Embedded => "b_embedded",
            Self::Dense => "b_dense",
        }
    }

    /// These weights of a half, and the factor of 1/γ(t) that they should give for a tree of so many nodes.
    pub fn of(self, half: &Half<f64>, nodes: u32) -> (Vec<f64>, f64) {
        match (self, &half.b_embedded) {
            (Self::Dense, _) => (sum_of_powers(&half.b_dense, Self::THETA), Self::THETA.powi(nodes as i32)),
            (Self::Embedded, Some(embedded)) => (embedded.clone(), 1.0),
            _ => (half.b.clone(), 1.0),
        }
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub struct FoundOrder {
    pub order: u32,
    /// The condition of the next order that fails by most. None if the order is the highest that is looked for.
    pub failure: Option<String>,
}

impl FoundOrder {
    /// The order below that of a tree whose condition, with this left side, has this defect.
    pub fn failing(weights: Weights, sum: &str, &Tree { nodes, density, .. }: &Tree, defect: f64) -> Self {
        let top = if weights == Weights::Dense { format!("θ^{nodes}") } else { "1".into() };
        let failure = format!("the condition {sum} = {top}/{density} of order {nodes} fails by {defect:.2e}");
        Self { order: nodes - 1, failure: Some(failure) }
    }
}

/// With `linear_stiff`, the conditions that a linear stiff part meets by itself are left out.
pub fn find(written: &Butcher<Number>, weights: Weights, linear_stiff: bool) -> FoundOrder {
    let (values, variants, halves) = (written.values(), written.variants(), written.0.len());
    let mut forest = Forest::new(halves);
    for nodes in 1..=HIGHEST[halves - 1] {
        let own = defects(&values, weights, &mut forest, nodes);
        let first = forest.of_size(nodes).start;
        let skipped: Vec<bool> = (0..own.len())
            .map(|k| linear_stiff && forest.trees[first + k / halves].needs_curvature(k % halves))
            .collect();
        let of_variant = |variant| defects(&variants[variant as usize], weights, &mut forest, nodes);
        if let Some(worst) = worst_defect(&own, of_variant, |k| skipped[k]) {
            let place = first + worst / halves;
            let key = weights.key();
            let suffix = if worst % halves == 0 { "" } else { "_stiff" };
            let sum = format!("Σ {key}{suffix}·{}", forest.formula(place));
            return FoundOrder::failing(weights, sum.trim_end_matches('·'), &forest.trees[place], own[worst]);
        }
    }
    FoundOrder { order: HIGHEST[halves - 1], failure: None }
}

/// The place of the largest defect that is not skipped, and is more than the defects of the variants leave open.
pub fn worst_defect(
    own: &[f64],
    mut of_variant: impl FnMut(u64) -> Vec<f64>,
    is_skipped: impl Fn(usize) -> bool,
) -> Option<usize> {
    if own.iter().all(|defect| defect.abs() <= 2.0 * f64::EPSILON) {
        return None;
    }
    let mut squares = vec![0.0; own.len()];
    for variant in 0..VARIANTS {
        let changes = of_variant(variant).into_iter().zip(own).map(|(a, b)| a - b);
        squares.iter_mut().zip(changes).for_each(|(sum, change)| *sum += change * change);
    }
    let holds = |k: usize| is_skipped(k) || own[k].abs() <= allowance(squares[k]) + 2.0 * f64::EPSILON;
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
    let (vectors, places) = (stage_vectors(values, forest, nodes), forest.of_size(nodes));
    let roots: Vec<_> = values.0.iter().map(|half| weights.of(half, nodes)).collect();
    let defect = |place: usize, (root, factor): &(Vec<f64>, f64)| {
        dot(root, &vectors[place * values.stages()..]) - factor / forest.trees[place].density
    };
    places.flat_map(|place| roots.iter().map(move |root| defect(place, root))).collect()
}

/// The vector g with Φ(t) = b·g, for each tree of up to this many nodes in turn.
pub fn stage_vectors(values: &Butcher<f64>, forest: &mut Forest, nodes: u32) -> Vec<f64> {
    let (stages, halves, places) = (values.stages(), values.0.len(), forest.of_size(nodes));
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
    vectors
}

//! The order conditions of a Rosenbrock method.
//!
//! They are Butcher's, except that a node with a single branch takes the matrix β = α + Γ in place of α.

use super::forms::{Coefficients, Form};
use crate::tableau::number::Number;
use crate::tableau::order::{FoundOrder, Weights, dot, norm_over_symmetries, worst_defect};
use crate::tableau::trees::Forest;

/// The highest order that is looked for.
const HIGHEST: u32 = 12;

pub fn find(written: &Coefficients<Number>, weights: Weights) -> FoundOrder {
    let mut forest = Forest::new(1);
    for nodes in 1..=HIGHEST {
        let own = defects(&written.values(None), weights, &mut forest, nodes);
        let of_variant = |variant| defects(&written.values(Some(variant)), weights, &mut forest, nodes);
        if let Some(worst) = worst_defect(&own, of_variant, |_| false) {
            let place = forest.of_size(nodes).start + worst;
            let key = weights.key();
            let sum = if place == 0 { format!("Σ {key}") } else { format!("Σ {key}·{}", formula(&forest, place)) };
            return FoundOrder::failing(weights, &sum, &forest.trees[place], own[worst]);
        }
    }
    FoundOrder { order: HIGHEST, failure: None }
}

pub fn error_constant(values: &Coefficients<f64>, order: u32) -> f64 {
    let mut forest = Forest::new(1);
    norm_over_symmetries(&defects(values, Weights::Main, &mut forest, order + 1), &mut forest, order + 1)
}

/// Φ(t) − 1/γ(t) for each tree of this many nodes.
fn defects(values: &Coefficients<f64>, weights: Weights, forest: &mut Forest, nodes: u32) -> Vec<f64> {
    let (vectors, (root, factor)) =
        (stage_vectors(values, forest, nodes), weights.of(&values.on_linear_problems(), nodes));
    forest.of_size(nodes).map(|place| dot(&root, &vectors[place]) - factor / forest.trees[place].density).collect()
}

/// The vector g with Φ(t) = b·g, for each tree of up to this many nodes.
pub fn stage_vectors(values: &Coefficients<f64>, forest: &mut Forest, nodes: u32) -> Vec<Vec<f64>> {
    let (alpha, beta) = (values.in_form(Form::Classical).points, values.on_linear_problems());
    let times = |matrix: &[Vec<f64>], g: &[f64]| matrix.iter().map(|row| dot(row, g)).collect::<Vec<_>>();
    let places = forest.of_size(nodes);
    // For each tree its vector g, and the product of α·g over its branches. They differ only for a single branch.
    let (mut vectors, mut products) = (vec![vec![1.0; alpha.len()]], vec![vec![1.0; alpha.len()]]);
    for growth in forest.trees[..places.end].iter().filter_map(|tree| tree.growth) {
        let branch = &vectors[growth.branch.0];
        let product: Vec<f64> = times(&alpha, branch).iter().zip(&products[growth.rest]).map(|(a, b)| a * b).collect();
        vectors.push(if growth.rest == 0 { times(&beta.a, branch) } else { product.clone() });
        products.push(product);
    }
    vectors
}

/// The vector of a tree's elementary weight, as in `α(1)^2·α(β(1))`.
fn formula(forest: &Forest, place: usize) -> String {
    let growths = std::iter::successors(forest.trees[place].growth, |growth| forest.trees[growth.rest].growth);
    let branches: Vec<usize> = growths.map(|growth| growth.branch.0).collect();
    let factor = |equal: &[usize]| match equal.len() {
        1 => format!("α({})", formula(forest, equal[0])),
        copies => format!("α({})^{copies}", formula(forest, equal[0])),
    };
    match branches[..] {
        [] => "1".into(),
        [single] => format!("β({})", formula(forest, single)),
        _ => branches.chunk_by(|a, b| a == b).rev().map(factor).collect::<Vec<_>>().join("·"),
    }
}

//! The terms of a step's Taylor series, when a linear part A of the Jacobian is treated apart from the rest.

use std::collections::HashMap;

use wigner_integrators::internal::trees::{Forest, Growth};

/// An elementary differential: a derivative of F, applied to smaller ones.
pub struct Tree {
    pub branches: Vec<usize>,
    /// Whether A acts on its one branch. Otherwise the rest of the derivative does.
    pub stiff: bool,
    pub nodes: usize,
    /// Its coefficient in the exact solution, 1/γ.
    pub exact: f64,
    /// σ.
    pub symmetry: f64,
}

/// All trees of up to `most_nodes`, smallest first.
///
/// They are the trees of a [`Forest`] whose nodes of the second colour, which stand for A, have one branch each.
pub fn up_to(most_nodes: usize, with_stiff: bool) -> Vec<Tree> {
    let mut forest = Forest::new(1 + usize::from(with_stiff));
    let mut trees: Vec<Tree> = Vec::new();
    // The index in `trees` of each place in the forest and colour of its root that is kept.
    let mut indices = HashMap::new();
    for nodes in 1..=most_nodes {
        let places = forest.of_size(nodes as u32);
        let mut kept: Vec<_> = places.filter_map(|place| Some((branches(&forest, place, &indices)?, place))).collect();
        // The search sums over the trees in this order, so another would change the methods that it finds.
        kept.sort_by(|(a, _), (b, _)| a.iter().rev().cmp(b.iter().rev()));
        for (branches, place) in kept {
            let (exact, symmetry) = (1.0 / forest.trees[place].density, forest.trees[place].symmetry);
            for colour in 0..=usize::from(with_stiff && branches.len() == 1) {
                indices.insert((place, colour), trees.len());
                trees.push(Tree { branches: branches.clone(), stiff: colour == 1, nodes, exact, symmetry });
            }
        }
    }
    trees
}

/// The indices of a tree's branches in rising order, or none if a branch is not among the trees that are kept.
fn branches(forest: &Forest, mut place: usize, indices: &HashMap<(usize, usize), usize>) -> Option<Vec<usize>> {
    let mut branches = Vec::new();
    while let Some(Growth { rest, branch, .. }) = forest.trees[place].growth {
        branches.push(*indices.get(&branch)?);
        place = rest;
    }
    branches.sort_unstable();
    Some(branches)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_counts_are_those_of_runge_kutta_and_of_w_methods() {
        assert!((1..=6).map(|order| super::up_to(order, false).len()).eq([1, 2, 4, 8, 17, 37]));
        assert!((1..=5).map(|order| super::up_to(order, true).len()).eq([1, 3, 8, 21, 58]));
    }
}

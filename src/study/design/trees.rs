//! The terms of a step's Taylor series, when a linear part A of the Jacobian is treated apart from the rest.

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
pub fn up_to(most_nodes: usize, with_stiff: bool) -> Vec<Tree> {
    let mut trees: Vec<Tree> = Vec::new();
    for nodes in 1..=most_nodes {
        for branches in forests(&trees, trees.len(), nodes - 1) {
            let exact = branches.iter().map(|&branch| trees[branch].exact).product::<f64>() / nodes as f64;
            let copies = |k: usize| branches[..=k].iter().filter(|&&other| other == branches[k]).count() as f64;
            let symmetry = (0..branches.len()).map(|k| trees[branches[k]].symmetry * copies(k)).product();
            for stiff in [false, true].into_iter().take(1 + usize::from(with_stiff && branches.len() == 1)) {
                trees.push(Tree { branches: branches.clone(), stiff, nodes, exact, symmetry });
            }
        }
    }
    trees
}

/// Each multiset of the first `count` trees that has so many nodes in all.
fn forests(trees: &[Tree], count: usize, nodes: usize) -> Vec<Vec<usize>> {
    if nodes == 0 {
        return vec![Vec::new()];
    }
    let with_last = |last: usize| {
        let rests = forests(trees, last + 1, nodes - trees[last].nodes).into_iter();
        rests.map(move |rest| [rest, vec![last]].concat())
    };
    (0..count).filter(|&last| trees[last].nodes <= nodes).flat_map(with_last).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_counts_are_those_of_runge_kutta_and_of_w_methods() {
        assert!((1..=6).map(|order| super::up_to(order, false).len()).eq([1, 2, 4, 8, 17, 37]));
        assert!((1..=5).map(|order| super::up_to(order, true).len()).eq([1, 3, 8, 21, 58]));
    }
}

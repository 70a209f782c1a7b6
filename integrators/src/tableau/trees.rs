//! Rooted trees, whose branches may have one of several colours.

/// A tree is a smaller one with one more branch at its root. The first is the root alone.
#[derive(Clone, Copy)]
pub struct Tree {
    pub growth: Option<Growth>,
    pub nodes: u32,
    /// γ.
    pub density: f64,
    /// σ.
    pub symmetry: f64,
    /// The branches at its root.
    branches: u32,
    /// Whether a node of the second colour, other than the root, has several branches.
    forks_in_colour: bool,
}

impl Tree {
    const ROOT: Self =
        Self { growth: None, nodes: 1, density: 1.0, symmetry: 1.0, branches: 0, forks_in_colour: false };

    /// Whether, with a root of this colour, it takes a second derivative of the part of the second colour.
    pub fn needs_curvature(&self, colour: usize) -> bool {
        self.forks_in_colour || colour > 0 && self.branches > 1
    }
}

#[derive(Clone, Copy)]
pub struct Growth {
    pub rest: usize,
    /// The place of the last branch's tree, and its colour. No other branch sorts after it, so each tree occurs once.
    pub branch: (usize, usize),
    /// How many branches equal it.
    copies: u32,
}

/// All trees of up to some number of nodes, smallest first.
pub struct Forest {
    pub trees: Vec<Tree>,
    colours: usize,
    /// Where those of each number of nodes end.
    ends: Vec<usize>,
}

impl Forest {
    pub fn new(colours: usize) -> Self {
        Self { trees: vec![Tree::ROOT], colours, ends: vec![0, 1] }
    }

    /// The places of the trees of this many nodes, which are grown if need be.
    pub fn of_size(&mut self, nodes: u32) -> std::ops::Range<usize> {
        while self.ends.len() <= nodes as usize {
            self.grow();
        }
        self.ends[nodes as usize - 1]..self.ends[nodes as usize]
    }

    fn grow(&mut self) {
        let nodes = self.ends.len() as u32;
        for rest in 0..self.trees.len() {
            let base = self.trees[rest];
            for place in self.of_size(nodes - base.nodes) {
                for branch in (0..self.colours).map(|colour| (place, colour)) {
                    let copies = match base.growth {
                        Some(last) if last.branch > branch => continue,
                        Some(last) if last.branch == branch => last.copies + 1,
                        _ => 1,
                    };
                    let added = self.trees[place];
                    self.trees.push(Tree {
                        growth: Some(Growth { rest, branch, copies }),
                        nodes,
                        density: base.density / f64::from(base.nodes) * added.density * f64::from(nodes),
                        symmetry: base.symmetry * added.symmetry * f64::from(copies),
                        branches: base.branches + 1,
                        forks_in_colour: base.forks_in_colour || added.needs_curvature(branch.1),
                    });
                }
            }
        }
        self.ends.push(self.trees.len());
    }

    /// The vector of a tree's elementary weight, as in `c^2·A(c)`. The second colour gets the suffix `_stiff`.
    pub fn formula(&self, mut place: usize) -> String {
        let mut factors = Vec::new();
        while let Some(Growth { branch: (inner, colour), copies, .. }) = self.trees[place].growth {
            let suffix = if colour == 0 { "" } else { "_stiff" };
            let factor = if inner == 0 { format!("c{suffix}") } else { format!("A{suffix}({})", self.formula(inner)) };
            factors.insert(0, if copies == 1 { factor } else { format!("{factor}^{copies}") });
            place = (0..copies).fold(place, |place, _| self.trees[place].growth.map_or(0, |growth| growth.rest));
        }
        factors.join("·")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_counts_are_cayleys() {
        let (mut plain, mut coloured) = (Forest::new(1), Forest::new(2));
        assert!((1..=10).map(|nodes| plain.of_size(nodes).len()).eq([1, 1, 2, 4, 9, 20, 48, 115, 286, 719]));
        assert!((1..=6).map(|nodes| coloured.of_size(nodes).len()).eq([1, 2, 7, 26, 107, 458]));
        // There are n^(n − 1) labelled rooted trees, and (n − 1)! whose labels rise from the root.
        let sum = |of: fn(&Tree) -> f64| plain.trees.iter().filter(|tree| tree.nodes == 7).map(of).sum::<f64>();
        assert_eq!(sum(|tree| 5040.0 / tree.symmetry), 7f64.powi(6));
        assert_eq!(sum(|tree| 5040.0 / (tree.symmetry * tree.density)), 720.0);
    }
}

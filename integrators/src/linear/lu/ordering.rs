//! Orders of the unknowns that keep the factors small.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use crate::linear::Pattern;

/// An order that gathers the entries near the diagonal.
pub struct BandOrder {
    /// The new index of each unknown. It is empty if the given order is as good.
    pub rank: Vec<u32>,
    /// The number of diagonals below the main one.
    pub lower: usize,
    /// The number of diagonals above the main one.
    pub upper: usize,
}

impl BandOrder {
    pub fn new(pattern: &Pattern) -> Self {
        let given = Self::measure(pattern, Vec::new());
        // No order can give a band that is narrower than a row.
        if given.lower + given.upper < pattern.longest_row().max(3) || 2 * pattern.longest_row() > pattern.dimension() {
            return given;
        }
        let reordered = Self::measure(pattern, reverse_cuthill_mckee(&pattern.symmetric()));
        if reordered.lower + reordered.upper < given.lower + given.upper { reordered } else { given }
    }

    fn measure(pattern: &Pattern, rank: Vec<u32>) -> Self {
        let mut order = Self { rank, lower: 0, upper: 0 };
        pattern.entries().for_each(|(row, column)| {
            let (row, column) = (order.of(row), order.of(column));
            order.lower = order.lower.max(row.saturating_sub(column));
            order.upper = order.upper.max(column.saturating_sub(row));
        });
        order
    }

    /// The new index of an unknown.
    #[inline]
    pub fn of(&self, unknown: usize) -> usize {
        self.rank.get(unknown).map_or(unknown, |&rank| rank as usize)
    }

    /// The number of diagonals on the wider side.
    pub fn reach(&self) -> usize {
        self.lower.max(self.upper)
    }
}

/// The new index of each node: breadth first through each component, from a node at its rim, and then reversed.
fn reverse_cuthill_mckee(graph: &Pattern) -> Vec<u32> {
    let n = graph.dimension();
    let (mut order, mut seen) = (Vec::with_capacity(n), vec![false; n]);
    for first in 0..n {
        if seen[first] {
            continue;
        }
        // A search ends on a node that is far from its root, so each one gives a better root to the next.
        let (begin, mut root) = (order.len(), first as u32);
        for _ in 0..3 {
            order.drain(begin..).for_each(|node: u32| seen[node as usize] = false);
            order.push(root);
            seen[root as usize] = true;
            let mut next = begin;
            while let Some(&node) = order.get(next) {
                let known = order.len();
                let neighbours = graph.row(node as usize).iter();
                order.extend(neighbours.filter(|&&other| !std::mem::replace(&mut seen[other as usize], true)));
                order[known..].sort_by_key(|&other| graph.span(other as usize).len());
                (root, next) = (node, next + 1);
            }
        }
    }
    let mut rank = vec![0; n];
    order.iter().rev().enumerate().for_each(|(index, &node)| rank[node as usize] = index as u32);
    rank
}

/// An order of approximate minimum degree, with what elimination on the diagonal costs in it.
pub struct FillOrder {
    /// The new index of each unknown.
    pub rank: Vec<u32>,
    /// The entries of L below the diagonal. U has as many above it.
    pub fill: f64,
    /// The products of one factorisation.
    pub products: f64,
}

impl FillOrder {
    /// None if memory runs out.
    pub fn new(pattern: &Pattern) -> Option<Self> {
        let n = pattern.dimension();
        let (mut order, mut rank) = (vec![0; n], vec![0; n]);
        let mut scratch = MemBuffer::try_new(amd::order_scratch::<u32>(n, pattern.count())).ok()?;
        let stack = MemStack::new(&mut scratch);
        let counts = amd::order(&mut order, &mut rank, transposed_view(pattern), Default::default(), stack).ok()?;
        Some(Self { rank, fill: counts.n_div, products: counts.n_mult_subs_lu })
    }
}

/// faer stores by columns, so it takes the rows of a pattern for the columns of its transpose.
pub fn transposed_view(pattern: &Pattern) -> SymbolicSparseColMatRef<'_, u32> {
    let n = pattern.dimension();
    SymbolicSparseColMatRef::new_checked(n, n, &pattern.starts, None, &pattern.columns)
}

//! The outlines of stability regions.

use rayon::prelude::*;
use wigner_integrators::analysis::Complex;

/// A rectangle of the complex plane that is symmetric about the real axis.
#[derive(Clone, Copy, Debug)]
pub(crate) struct View {
    pub left: f64,
    pub right: f64,
    /// The largest imaginary part.
    pub height: f64,
}

/// Where a step is stable, within a view.
#[derive(Clone, Debug)]
pub(crate) struct Region {
    pub view: View,
    pub outlines: Vec<Vec<Complex>>,
}

impl Region {
    /// Where `growth` is at most 1. So many columns and rows sample the upper half, and the lower is its mirror image.
    pub fn trace(view: View, (columns, rows): (usize, usize), growth: impl Fn(Complex) -> f64 + Sync) -> Self {
        let rise = view.height / (rows - 1) as f64;
        let re = |column: f64| view.left + (view.right - view.left) * column / (columns - 1) as f64;
        let stable_stretches = |row: usize| -> Vec<(f64, f64)> {
            let excess = |column| growth((re(column as f64), row as f64 * rise)).min(1e3) - 1.0;
            let excess: Vec<f64> = (0..columns).map(excess).collect();
            let crossings = excess.windows(2).enumerate().filter(|(_, pair)| (pair[0] <= 0.0) != (pair[1] <= 0.0));
            let mut ends: Vec<f64> = (excess[0] <= 0.0).then_some(view.left).into_iter().collect();
            ends.extend(crossings.map(|(column, pair)| re(column as f64 + pair[0] / (pair[0] - pair[1]))));
            ends.push(view.right);
            ends.as_chunks().0.iter().map(|&[from, to]| (from, to)).collect()
        };
        let upper = stack((0..rows).into_par_iter().map(stable_stretches).collect(), rise);
        let lower = upper.iter().map(|outline| outline.iter().map(|&(re, im)| (re, -im)).collect());
        Self { view, outlines: upper.iter().cloned().chain(lower).collect() }
    }
}

/// Joins the stretches of successive rows into polygons. Where a stretch forks, each branch starts from its parent row.
fn stack(rows: Vec<Vec<(f64, f64)>>, rise: f64) -> Vec<Vec<Complex>> {
    // A pile holds (row, from, to) for each of its rows.
    let mut piles: Vec<Vec<(f64, f64, f64)>> = Vec::new();
    for (row, stretches) in rows.iter().enumerate().map(|(row, stretches)| (row as f64, stretches)) {
        for &(from, to) in stretches {
            let overlaps = |other: (f64, f64)| other.0 <= to && from <= other.1;
            let under = piles.iter_mut().find_map(|pile| {
                let &(top, left, right) = pile.last()?;
                let branches = stretches.iter().filter(|other| other.0 <= right && left <= other.1).count();
                (top + 1.0 == row && overlaps((left, right)) && branches == 1).then_some(pile)
            });
            match under {
                Some(pile) => pile.push((row, from, to)),
                None => piles.push(vec![(row - if row > 0.0 { 1.2 } else { 0.3 }, from, to), (row, from, to)]),
            }
        }
    }
    let outline = |pile: &Vec<(f64, f64, f64)>| {
        let left = pile.iter().map(|&(row, from, _)| (from, row * rise));
        left.chain(pile.iter().rev().map(|&(row, _, to)| (to, row * rise))).collect()
    };
    piles.iter().map(outline).collect()
}

//! A chain as a method file, with an error estimate from its stage values.

use faer::Mat;

use super::chain::Chain;
use super::least_squares::squares;
use super::trees;

/// The most stage values that the estimate reads. One pass takes so many.
const MOST_VALUES: usize = 6;
/// The size of the leading term in a simple method's error estimate.
const ESTIMATE_SIZE: f64 = 0.1;

/// The weights β of an estimate Σ βⱼ·Yⱼ of as high an order as fits.
///
/// Of all choices of values, it takes the one whose weights are smallest for the size of its leading term.
pub fn estimate(chain: &Chain, order: usize, imex: bool) -> Option<Vec<f64>> {
    let stages = chain.0.len();
    let fits = |lower: &usize| trees::up_to(*lower, imex).len() + 2 <= MOST_VALUES.min(stages + 1);
    let lower = (1..order).rev().find(fits)?;
    let (trees, conditions) = (trees::up_to(lower + 1, imex), trees::up_to(lower, imex).len());
    let series = chain.series(&trees);
    let weights = |chosen: u32| {
        let inner: Vec<usize> = (1..stages).filter(|j| chosen >> (j - 1) & 1 == 1).collect();
        let matrix = Mat::from_fn(conditions, conditions, |t, k| series[t][inner[k]]);
        let ends = Mat::from_fn(conditions, 1, |t, _| -series[t][stages]);
        let solved = faer::linalg::solvers::Solve::solve(&matrix.full_piv_lu(), ends);
        let mut weights = vec![0.0; stages + 1];
        inner.iter().zip(solved.col(0).iter()).chain([(&stages, &1.0)]).for_each(|(&j, &weight)| weights[j] = weight);
        weights[0] = -weights.iter().sum::<f64>();
        let term = |t: usize| weights.iter().zip(series[t]).map(|(w, s)| w * s).sum::<f64>() / trees[t].symmetry;
        let leading = squares(&(conditions..trees.len()).map(term).collect::<Vec<_>>()).sqrt();
        // Cut into as many steps as it has stages, a simple method would have about this leading term.
        let wanted = ESTIMATE_SIZE / (stages as f64).powi(lower as i32 - 1);
        weights.into_iter().map(|weight| weight * wanted / leading).collect::<Vec<_>>()
    };
    let choices = (0..1_u32 << (stages - 1)).filter(|chosen| chosen.count_ones() as usize == conditions);
    let usable = choices.map(weights).filter(|weights| squares(weights).is_normal());
    usable.min_by(|a, b| squares(a).total_cmp(&squares(b)))
}

/// The keys from `a` on, with the weights of an [`estimate`] if there are any.
pub fn tableau(chain: &Chain, imex: bool, estimate: Option<&[f64]>) -> String {
    let stages = chain.0.len();
    let list =
        |row: &[f64]| format!("[{}]", row.iter().map(|entry| format!("{entry:?}")).collect::<Vec<_>>().join(", "));
    let mut text = String::new();
    for stiff in [false, true].into_iter().take(1 + usize::from(imex)) {
        // The result is a stage of its own only where it is solved for.
        let (rows, width) = (chain.rows(stiff), stages + usize::from(imex));
        text += if stiff { "\n[stiff]\nlinear = true\na = [\n" } else { "a = [\n" };
        for (i, row) in rows[..width].iter().enumerate() {
            text += &format!("  {},\n", list(&row[..i + usize::from(stiff && i > 0)]));
        }
        text += &format!("]\nb = {}\n", list(&rows[stages][..width]));
        if let Some(weights) = estimate {
            let entry = |k: usize| rows[stages][k] - weights.iter().zip(&rows).map(|(w, row)| w * row[k]).sum::<f64>();
            text += &format!("b_embedded = {}\n", list(&(0..width).map(entry).collect::<Vec<_>>()));
        }
    }
    text
}

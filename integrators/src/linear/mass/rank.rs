//! Whether a matrix is singular, and which of its rows depend on the others.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::linear::lu::{Lu, Plan};
use crate::linear::{Matrix, Pattern};

/// A combination of rows of M that vanishes. The same combination of the components of F must vanish too.
pub struct Constraint {
    /// The last row of the combination, which the others determine.
    pub row: usize,
    pub weights: Vec<(usize, f64)>,
}

/// The factors of a matrix that is regular beyond doubt.
pub struct Regular {
    pub(in crate::linear) lu: Lu<f64>,
    pub solve_ns: f64,
}

impl Regular {
    /// None if a solution's terms cancel to `noise` of themselves, a test that the units of the rows do not affect.
    pub fn new(matrix: &Matrix, noise: f64) -> Option<Self> {
        let n = matrix.dimension();
        let plan = Arc::new(Plan::new(Pattern::union(n, [matrix.pattern()])));
        let (solver, mut values) = (plan.fastest(), vec![0.0; plan.pattern.count()]);
        matrix.spread_over(&plan.pattern, &mut values);
        let (solve_ns, mut lu) = (plan.estimate(solver).solve_ns, Lu::new(plan, solver));
        lu.factorise(&values).then_some(())?;

        let mut random = SmallRng::seed_from_u64(0);
        let size = |row: usize| matrix.row(row).map(|(_, value)| value.abs()).fold(0.0, f64::max);
        let mut x: Vec<f64> = (0..n).map(|row| size(row) * random.random_range(-1.0..1.0)).collect();
        lu.solve(&mut x);
        let terms = |row: usize| matrix.row(row).map(|(column, value)| (value * x[column]).abs()).sum::<f64>();
        (0..n).all(|row| noise * terms(row) < size(row)).then_some(Self { lu, solve_ns })
    }
}

/// A row after elimination.
struct Reduced {
    row: usize,
    pivot: f64,
    /// Its entries beside the pivot.
    rest: Vec<(usize, f64)>,
    /// The multiple of each earlier reduced row that was subtracted.
    multiples: Vec<(usize, f64)>,
}

/// Gaussian elimination of these rows in turn. It gives the first `most` that cancel to `noise` of their terms, and
/// the columns that got no pivot.
pub fn dependent_rows(
    matrix: &Matrix,
    rows: impl Iterator<Item = usize>,
    noise: f64,
    most: usize,
) -> (Vec<Constraint>, Vec<usize>) {
    const FREE: usize = usize::MAX;
    // For each column, the index of the reduced row that has its pivot there.
    let mut owners = vec![FREE; matrix.dimension()];
    let (mut reduced, mut constraints) = (Vec::<Reduced>::new(), Vec::new());
    for row in rows {
        // Each entry with the size of its terms, in the order in which they are eliminated.
        let mut entries: BTreeMap<_, _> =
            matrix.row(row).map(|(j, value)| ((owners[j], j), (value, value.abs()))).collect();
        let (mut multiples, mut rest) = (Vec::new(), Vec::new());
        while let Some(((owner, column), (value, terms))) = entries.pop_first() {
            if value.abs() <= noise * terms {
                continue;
            }
            let Some(earlier) = reduced.get(owner) else {
                rest.push((column, value));
                continue;
            };
            let multiple = value / earlier.pivot;
            multiples.push((owner, multiple));
            for &(j, above) in &earlier.rest {
                let (value, terms) = entries.entry((owners[j], j)).or_default();
                (*value, *terms) = (*value - multiple * above, *terms + (multiple * above).abs());
            }
        }
        // The diagonal is preferred, since that keeps a band.
        let merit = |&(column, value): &(usize, f64)| value.abs() * if column == row { 4.0 } else { 1.0 };
        if let Some(best) = (0..rest.len()).max_by(|&a, &b| merit(&rest[a]).total_cmp(&merit(&rest[b]))) {
            let (column, pivot) = rest.swap_remove(best);
            owners[column] = reduced.len();
            reduced.push(Reduced { row, pivot, rest, multiples });
        } else {
            constraints.push(combination(row, &multiples, &reduced));
            if constraints.len() == most {
                break;
            }
        }
    }
    (constraints, (0..owners.len()).filter(|&column| owners[column] == FREE).collect())
}

/// Rewrites a row minus these multiples of reduced rows as a combination of the matrix's own rows.
fn combination(row: usize, multiples: &[(usize, f64)], reduced: &[Reduced]) -> Constraint {
    let mut pending: BTreeMap<usize, f64> = multiples.iter().map(|&(index, multiple)| (index, -multiple)).collect();
    let mut weights = vec![(row, 1.0)];
    while let Some((index, weight)) = pending.pop_last() {
        weights.push((reduced[index].row, weight));
        reduced[index]
            .multiples
            .iter()
            .for_each(|&(earlier, multiple)| *pending.entry(earlier).or_default() -= weight * multiple);
    }
    Constraint { row, weights }
}

//! What the rows of a scaling add up to: each method's exponent, and the sizes at which the winner changes.

use super::ScaleRow;
use crate::text::distinct;

/// A rival is projected to take over only if its exponent is lower by this much, and within this many times the
/// largest size.
const CLEARLY_LOWER: f64 = 0.15;
const FURTHEST_PROJECTION: f64 = 100.0;

/// Two sizes say too little of an exponent to project from it.
const FEWEST_SIZES: usize = 3;

/// What a scaling found. Printing it gives the table, and then the verdict.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scaling {
    /// By size, the smallest first, and then by start and rank.
    pub rows: Vec<ScaleRow>,
    /// One for each start and method.
    pub exponents: Vec<Exponent>,
}

/// How one method's cost grows from one start: a row of `exponents.csv`. No projection enters it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Exponent {
    /// The start's name.
    pub initial: String,
    /// The method's name.
    pub method: String,
    /// The slope of log time against log unknowns, by least squares. It takes two sizes that differ in their unknowns.
    pub exponent: Option<f64>,
    /// The same between the two largest sizes alone.
    pub last_exponent: Option<f64>,
    /// The slope of log work. Work is in right-hand sides, so this is 0 if the counts stay the same.
    pub work_exponent: Option<f64>,
    /// The sizes at which it reached the accuracy.
    pub sizes: usize,
}

/// A change of the winner from one start.
pub(crate) struct Takeover<'a> {
    /// The old winner's row at the last size that it wins, and the new winner's at the first.
    pub from: &'a ScaleRow,
    pub to: &'a ScaleRow,
    /// Where their costs cross, if both were measured on either side.
    pub unknowns: Option<f64>,
}

impl Scaling {
    pub(crate) fn of(rows: Vec<ScaleRow>) -> Self {
        let mut scaling = Self { rows, exponents: Vec::new() };
        let fit = |initial: &str, method: &str| {
            let measured: Vec<_> = scaling.of_method(initial, method).filter(|row| row.wall_s.is_some()).collect();
            Exponent {
                initial: initial.into(),
                method: method.into(),
                exponent: slope(&measured, |row| row.wall_s),
                last_exponent: slope(&measured[measured.len().saturating_sub(2)..], |row| row.wall_s),
                work_exponent: slope(&measured, |row| row.work),
                sizes: measured.len(),
            }
        };
        let of_start = |initial| scaling.methods(initial).into_iter().map(move |method| fit(initial, method));
        scaling.exponents = scaling.starts().into_iter().flat_map(of_start).collect();
        scaling
    }

    pub(crate) fn starts(&self) -> Vec<&str> {
        distinct(self.rows.iter().map(|row| row.initial.as_str()))
    }

    /// The rows of each size from this start, the best first.
    pub(crate) fn contests(&self, initial: &str) -> Vec<&[ScaleRow]> {
        let all = self.rows.chunk_by(|a, b| (&a.value, &a.initial) == (&b.value, &b.initial));
        all.filter(|contest| contest[0].initial == initial).collect()
    }

    /// In the order of the largest size.
    pub(crate) fn methods(&self, initial: &str) -> Vec<&str> {
        distinct(self.contests(initial).into_iter().rev().flatten().map(|row| row.method.as_str()))
    }

    pub(crate) fn of_method(&self, initial: &str, method: &str) -> impl Iterator<Item = &ScaleRow> {
        self.rows.iter().filter(move |row| row.initial == initial && row.method == method)
    }

    pub(crate) fn exponent(&self, initial: &str, method: &str) -> Option<&Exponent> {
        self.exponents.iter().find(|fit| fit.initial == initial && fit.method == method)
    }

    /// Whether the sizes differ in their unknowns. They do not if the key is, say, the bias.
    pub(crate) fn grows(&self) -> bool {
        self.rows.iter().any(|row| row.unknowns != self.rows[0].unknowns)
    }

    /// The winner at each size that has one. A method that ties for the first place keeps it, so that noise changes none.
    pub(crate) fn winners(&self, initial: &str) -> Vec<&ScaleRow> {
        let contests = self.contests(initial);
        let first_in = |contest: &'_ [ScaleRow], method: &str| {
            contest.iter().position(|row| row.rank == Some(1) && row.method == method)
        };
        let mut winners: Vec<&ScaleRow> = Vec::new();
        for (index, &contest) in contests.iter().enumerate() {
            let holder = winners.last().and_then(|last| first_in(contest, &last.method)).map(|place| &contest[place]);
            let reign = |row: &&ScaleRow| {
                contests[index..].iter().take_while(|later| first_in(later, &row.method).is_some()).count()
            };
            winners.extend(holder.or_else(|| contest.iter().filter(|row| row.rank == Some(1)).rev().max_by_key(reign)));
        }
        winners
    }

    pub(crate) fn takeovers(&self, initial: &str) -> Vec<Takeover<'_>> {
        let cost_beside =
            |row: &ScaleRow, method| self.of_method(initial, method).find(|other| other.value == row.value)?.cost();
        let winners = self.winners(initial);
        let mut takeovers = Vec::new();
        for (&from, &to) in winners.iter().zip(winners.iter().skip(1)).filter(|(from, to)| from.method != to.method) {
            let lead = |row: &ScaleRow, rival| Some((cost_beside(row, rival)? / row.cost()?).ln().max(0.0));
            let share =
                lead(from, &to.method).zip(lead(to, &from.method)).map(|(before, after)| before / (before + after));
            let growth = to.unknowns as f64 / from.unknowns as f64;
            let unknowns = share
                .filter(|share| share.is_finite() && growth > 1.0)
                .map(|share| from.unknowns as f64 * growth.powf(share));
            takeovers.push(Takeover { from, to, unknowns });
        }
        takeovers
    }

    /// The rival that would take over first if the fitted exponents held past the largest size, and at how many unknowns.
    pub(crate) fn projected_takeover(&self, initial: &str) -> Option<(&str, f64)> {
        let (largest, winner) = (*self.contests(initial).last()?, *self.winners(initial).last()?);
        let exponent = |row: &ScaleRow| {
            self.exponent(initial, &row.method)
                .filter(|fit| fit.sizes >= FEWEST_SIZES)
                .and_then(|fit| if row.by_work { fit.work_exponent } else { fit.exponent })
        };
        let growth = |rival: &ScaleRow| {
            let gain = Some(exponent(winner)? - exponent(rival)?).filter(|&gain| gain > CLEARLY_LOWER)?;
            Some((rival.cost()? / winner.cost()?).powf(1.0 / gain))
                .filter(|growth| (1.0..FURTHEST_PROJECTION).contains(growth))
        };
        let crossings =
            largest.iter().filter_map(|rival| Some((rival.method.as_str(), growth(rival)? * rival.unknowns as f64)));
        crossings.min_by(|a, b| a.1.total_cmp(&b.1))
    }
}

/// The least-squares slope of the logarithm of a quantity against that of the unknowns.
pub(super) fn slope(rows: &[&ScaleRow], of: fn(&ScaleRow) -> Option<f64>) -> Option<f64> {
    let points: Vec<_> = rows.iter().filter_map(|row| Some(((row.unknowns as f64).ln(), of(row)?.ln()))).collect();
    let mean = points.iter().map(|point| point.0).sum::<f64>() / points.len() as f64;
    let variance: f64 = points.iter().map(|(x, _)| (x - mean).powi(2)).sum();
    let covariance: f64 = points.iter().map(|(x, y)| (x - mean) * (y - points[0].1)).sum();
    Some(covariance / variance).filter(|slope| variance > 1e-20 && slope.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Methods whose times are a·Nᵖ. Those within 2% of the best are tied with it.
    fn scaling(sizes: &[usize], laws: &[(&str, f64, f64)]) -> Scaling {
        let contest = |&unknowns: &usize| {
            let mut times: Vec<_> = laws.iter().map(|&(name, a, p)| (name, a * (unknowns as f64).powf(p))).collect();
            times.sort_by(|a, b| a.1.total_cmp(&b.1));
            let row = |&(method, time): &(&str, f64)| ScaleRow {
                value: unknowns.to_string(),
                unknowns,
                method: method.into(),
                wall_s: Some(time),
                rank: Some(if time < 1.02 * times[0].1 { 1 } else { 2 }),
                ..ScaleRow::default()
            };
            times.iter().map(row).collect::<Vec<_>>()
        };
        Scaling::of(sizes.iter().flat_map(contest).collect())
    }

    #[test]
    fn power_laws_give_their_exponents_and_their_crossing() {
        let laws = [("square", 1.0, 2.0), ("linear", 300.0, 1.0)];
        let crossed = scaling(&[10, 100, 1000], &laws);
        assert!((crossed.exponent("", "square").unwrap().exponent.unwrap() - 2.0).abs() < 1e-12);
        let [takeover] = &crossed.takeovers("")[..] else { panic!("not one takeover") };
        assert_eq!((&*takeover.from.value, &*takeover.to.method), ("100", "linear"));
        assert!((takeover.unknowns.unwrap() - 300.0).abs() < 1e-9 && crossed.projected_takeover("").is_none());

        let short = scaling(&[10, 30, 100], &laws);
        let (rival, unknowns) = short.projected_takeover("").unwrap();
        assert!(short.takeovers("").is_empty() && rival == "linear" && (unknowns - 300.0).abs() < 1e-9);
    }

    #[test]
    fn a_tie_changes_no_winner_and_one_size_gives_no_exponent() {
        assert!(scaling(&[10, 100, 1000], &[("a", 1.0, 1.0), ("b", 1.02, 0.995)]).takeovers("").is_empty());
        assert_eq!(scaling(&[10], &[("a", 1.0, 1.0)]).exponents[0].exponent, None);
    }
}

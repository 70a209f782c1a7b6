//! What the rows of a suite add up to.

use super::SuiteRow;

/// In a mean, a failure counts as this many times the winner's time.
pub(crate) const FAILURE_RATIO: f64 = 20.0;

/// The rows of each problem, start and accuracy, fastest first.
pub(crate) fn contests(rows: &[SuiteRow]) -> impl Iterator<Item = &[SuiteRow]> {
    rows.chunk_by(|a, b| {
        (&a.regime, &a.problem, &a.initial, a.accuracy) == (&b.regime, &b.problem, &b.initial, b.accuracy)
    })
}

/// How one method did over many contests.
pub(crate) struct Record<'a> {
    pub method: &'a str,
    /// Its time over the winner's in each contest, in rising order. A failure is infinite.
    pub ratios: Vec<f64>,
    /// The contests in which it is first, alone or tied.
    pub firsts: usize,
}

impl Record<'_> {
    /// Dolan and Moré's ρ(τ): the share of all contests that it finished within τ times the winner's time.
    pub fn share_within(&self, tau: f64) -> f64 {
        self.ratios.partition_point(|&ratio| ratio <= tau) as f64 / self.ratios.len() as f64
    }

    pub fn failures(&self) -> usize {
        self.ratios.iter().filter(|ratio| ratio.is_infinite()).count()
    }

    /// The geometric mean of its ratios.
    pub fn mean_ratio(&self) -> f64 {
        (self.ratios.iter().map(|ratio| ratio.min(FAILURE_RATIO).ln()).sum::<f64>() / self.ratios.len() as f64).exp()
    }
}

/// Each method's record over the standard problems or over the others, best first. Only what was raced counts.
pub(crate) fn records(rows: &[SuiteRow], standard: bool) -> Vec<Record<'_>> {
    let mut records: Vec<Record> = Vec::new();
    for row in rows.iter().filter(|row| row.is_standard() == standard && row.status != "no-reference") {
        let place = records.iter().position(|record| record.method == row.method).unwrap_or_else(|| {
            records.push(Record { method: &row.method, ratios: Vec::new(), firsts: 0 });
            records.len() - 1
        });
        records[place].ratios.push(row.times_best.unwrap_or(f64::INFINITY));
        records[place].firsts += usize::from(row.rank == Some(1));
    }
    records.iter_mut().for_each(|record| record.ratios.sort_by(f64::total_cmp));
    records.sort_by(|a, b| a.mean_ratio().total_cmp(&b.mean_ratio()));
    records
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn failures_count_against_a_method() {
        let record = Record { method: "", ratios: vec![1.0, 1.0, 5.0, f64::INFINITY], firsts: 2 };
        assert_eq!([1.0, 4.9, 5.0, 1e300].map(|tau| record.share_within(tau)), [0.5, 0.5, 0.75, 0.75]);
        assert!((record.mean_ratio() - 100f64.powf(0.25)).abs() < 1e-12 && record.failures() == 1);
    }
}

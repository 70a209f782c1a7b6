//! The race on many problems and at several accuracies, and what those races add up to.

use wigner_integrators::Method;

use super::compare::{Field, Race};
use super::policy::POLICY;
use super::record::{Heat, RaceStatus, Results, Standing};
use super::trial::runner::Watch;
use crate::problem::{Problem, STANDARD_START};
use crate::text::distinct;
use crate::{Error, Result};

/// In a mean, a failure counts as this many times the winner's time.
pub(crate) const FAILURE_RATIO: f64 = 20.0;

/// One race of a suite. If it has no reference, its standings say so.
pub(crate) fn race(
    regime: &str,
    problem: &Problem,
    accuracy: f64,
    methods: &[&dyn Method],
    watch: Watch,
) -> Result<Results> {
    let race = Race { accuracy, ..Race::of(Vec::new()) };
    let mut results = Results { regime: Some(regime.into()), ..Results::empty(problem, &race) };
    let field = Field::new(&race, methods.to_vec()).pruned(POLICY.pruning.suite);
    match field.run(problem, &mut results, watch, &mut |_| Ok(())) {
        Ok(()) => {}
        Err(Error::Interrupted) => return Err(Error::Interrupted),
        Err(cause) => {
            let standing = |method: &&dyn Method| Standing {
                method: method.info().name.into(),
                family: Some(method.info().family()),
                status: RaceStatus::NoReference,
                reason: Some(cause.to_string()),
                ..Standing::default()
            };
            let heat = |initial: &str| Heat {
                initial: initial.into(),
                accuracy,
                standings: methods.iter().map(standing).collect(),
                ..Heat::default()
            };
            results.heats = problem.start_names().into_iter().map(heat).collect();
        }
    }
    Ok(Results { runs: Vec::new(), ..results })
}

impl Results {
    /// Whether this race of a suite is on a standard problem.
    pub(crate) fn is_standard(&self) -> bool {
        self.heats.iter().all(|heat| heat.initial == STANDARD_START)
    }
}

/// How one method did over many contests.
pub(crate) struct Profile<'a> {
    pub method: &'a str,
    /// Its time over the winner's in each contest, in rising order. A failure is infinite.
    pub ratios: Vec<f64>,
    /// The contests in which it is first, alone or tied.
    pub firsts: usize,
}

impl<'a> Profile<'a> {
    /// Each method's over these races, the best first. Only what was raced counts.
    pub fn all(races: impl Iterator<Item = &'a Results>) -> Vec<Self> {
        let standings = races.flat_map(|race| &race.heats).flat_map(|heat| &heat.standings);
        let raced: Vec<&Standing> = standings.filter(|standing| standing.status != RaceStatus::NoReference).collect();
        let profile = |method: &'a str| {
            let own = || raced.iter().filter(|standing| standing.method == method);
            let mut ratios: Vec<f64> = own().map(|standing| standing.times_best.unwrap_or(f64::INFINITY)).collect();
            ratios.sort_by(f64::total_cmp);
            Self { method, ratios, firsts: own().filter(|standing| standing.rank == Some(1)).count() }
        };
        let mut all: Vec<Self> =
            distinct(raced.iter().map(|standing| &*standing.method)).into_iter().map(profile).collect();
        all.sort_by(|a, b| a.mean_ratio().total_cmp(&b.mean_ratio()));
        all
    }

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn failures_count_against_a_method() {
        let profile = Profile { method: "", ratios: vec![1.0, 1.0, 5.0, f64::INFINITY], firsts: 2 };
        assert_eq!([1.0, 4.9, 5.0, 1e300].map(|tau| profile.share_within(tau)), [0.5, 0.5, 0.75, 0.75]);
        assert!((profile.mean_ratio() - 100f64.powf(0.25)).abs() < 1e-12 && profile.failures() == 1);
    }
}

//! What the races of a scaling add up to: each method's exponent, and the sizes at which the winner changes.

use serde::Serialize;

use crate::race::By;
use crate::race::policy::POLICY;
use crate::race::record::{Heat, Placing, Results};
use crate::text::distinct;

/// What a scaling found. Printing it gives the table, and then the verdict.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scaling {
    /// The race at each size, the smallest first. There is at least one.
    pub races: Vec<Results>,
    /// One for each start and method.
    pub exponents: Vec<Exponent>,
}

/// How one method's cost grows from one start: a row of `exponents.csv`. No projection enters it.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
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

impl Exponent {
    /// That of the time, or of the work.
    pub(crate) fn of(&self, by: By) -> Option<f64> {
        if by == By::Work { self.work_exponent } else { self.exponent }
    }
}

/// A change of the winner from one start.
pub(crate) struct Takeover<'a> {
    /// The old winner at the last size that it wins, and the new winner at the first.
    pub from: Placing<'a>,
    pub to: Placing<'a>,
    /// Where their costs cross, if both were measured on either side.
    pub unknowns: Option<f64>,
}

impl Scaling {
    pub(crate) fn of(races: Vec<Results>) -> Self {
        let mut scaling = Self { races, exponents: Vec::new() };
        let fit = |initial: &str, method: &str| {
            let measured: Vec<_> = measured(&scaling.races, initial, method).collect();
            Exponent {
                initial: initial.into(),
                method: method.into(),
                exponent: slope(&measured, By::Time),
                last_exponent: slope(&measured[measured.len().saturating_sub(2)..], By::Time),
                work_exponent: slope(&measured, By::Work),
                sizes: measured.len(),
            }
        };
        let of_start = |initial| scaling.methods(initial).into_iter().map(move |method| fit(initial, method));
        scaling.exponents = scaling.starts().into_iter().flat_map(of_start).collect();
        scaling
    }

    /// What the races went by.
    pub(crate) fn by(&self) -> By {
        self.races[0].by
    }

    /// What is varied.
    pub(crate) fn key(&self) -> &str {
        self.races[0].key.as_deref().unwrap_or("size")
    }

    pub(crate) fn starts(&self) -> Vec<&str> {
        distinct(self.races.iter().flat_map(|race| &race.heats).map(|heat| heat.initial.as_str()))
    }

    /// Each size with its heat from this start.
    pub(crate) fn heats(&self, initial: &str) -> Vec<(&Results, &Heat)> {
        self.races
            .iter()
            .filter_map(|race| Some((race, race.heats.iter().find(|heat| heat.initial == initial)?)))
            .collect()
    }

    /// In the order of the largest size.
    pub(crate) fn methods(&self, initial: &str) -> Vec<&str> {
        let standings = self.heats(initial).into_iter().rev().flat_map(|(_, heat)| &heat.standings);
        distinct(standings.map(|standing| standing.method.as_str()))
    }

    pub(crate) fn of_method(&self, initial: &str, method: &str) -> impl Iterator<Item = Placing<'_>> {
        of_method(&self.races, initial, method)
    }

    pub(crate) fn exponent(&self, initial: &str, method: &str) -> Option<&Exponent> {
        self.exponents.iter().find(|fit| fit.initial == initial && fit.method == method)
    }

    /// Whether the sizes differ in their unknowns. They do not if the key is, say, the bias.
    pub(crate) fn grows(&self) -> bool {
        self.races.iter().any(|race| race.unknowns != self.races[0].unknowns)
    }

    /// The winner at each size that has one. A method that ties for the first place keeps it, so that noise changes none.
    pub(crate) fn winners(&self, initial: &str) -> Vec<Placing<'_>> {
        let (heats, mut winners) = (self.heats(initial), Vec::<Placing>::new());
        for (index, &(race, heat)) in heats.iter().enumerate() {
            let firsts: Vec<Placing> = Placing::all(race, heat).filter(|placing| placing.rank == Some(1)).collect();
            let holder = winners.last().and_then(|last| firsts.iter().find(|first| first.method == last.method));
            let reign = |first: &&Placing| {
                heats[index..].iter().take_while(|(_, later)| later.firsts().any(|name| name == first.method)).count()
            };
            winners.extend(holder.or_else(|| firsts.iter().rev().max_by_key(reign)).copied());
        }
        winners
    }

    pub(crate) fn takeovers(&self, initial: &str) -> Vec<Takeover<'_>> {
        let lead = |own: Placing, rival: Placing| {
            Some((own.heat.standing(&rival.method)?.cost(self.by())? / own.cost(self.by())?).ln().max(0.0))
        };
        let winners = self.winners(initial);
        let mut takeovers = Vec::new();
        for (&from, &to) in winners.iter().zip(winners.iter().skip(1)).filter(|(from, to)| from.method != to.method) {
            let share = lead(from, to).zip(lead(to, from)).map(|(before, after)| before / (before + after));
            let growth = to.race.unknowns as f64 / from.race.unknowns as f64;
            let unknowns = share
                .filter(|share| share.is_finite() && growth > 1.0)
                .map(|share| from.race.unknowns as f64 * growth.powf(share));
            takeovers.push(Takeover { from, to, unknowns });
        }
        takeovers
    }

    /// The rival that would take over first if the fitted exponents held past the largest size, and at how many unknowns.
    pub(crate) fn projected_takeover(&self, initial: &str) -> Option<(&str, f64)> {
        let ((race, heat), winner) = (*self.heats(initial).last()?, *self.winners(initial).last()?);
        let (policy, by) = (&POLICY.scaling, self.by());
        let exponent =
            |method: &str| self.exponent(initial, method).filter(|fit| fit.sizes >= policy.fewest_sizes)?.of(by);
        let crossings = heat.hits().filter_map(|rival| {
            let gain = Some(exponent(&winner.method)? - exponent(&rival.method)?)
                .filter(|&gain| gain > policy.clearly_lower)?;
            let growth = (rival.cost(by) / winner.cost(by)?).powf(1.0 / gain);
            (1.0..policy.furthest_projection)
                .contains(&growth)
                .then_some((&*rival.method, growth * race.unknowns as f64))
        });
        crossings.min_by(|a, b| a.1.total_cmp(&b.1))
    }
}

fn of_method<'a>(races: &'a [Results], initial: &str, method: &str) -> impl DoubleEndedIterator<Item = Placing<'a>> {
    races.iter().filter_map(move |race| race.placings().find(|own| own.heat.initial == initial && own.method == method))
}

/// A method's placings at the sizes where it reached the accuracy.
pub(super) fn measured<'a>(
    races: &'a [Results],
    initial: &str,
    method: &str,
) -> impl DoubleEndedIterator<Item = Placing<'a>> {
    of_method(races, initial, method).filter(|placing| placing.rank.is_some())
}

/// The least-squares slope of the logarithm of the cost against that of the unknowns.
pub(super) fn slope(placings: &[Placing], by: By) -> Option<f64> {
    let point = |placing: &Placing| Some(((placing.race.unknowns as f64).ln(), placing.cost(by)?.ln()));
    let points: Vec<_> = placings.iter().filter_map(point).collect();
    let mean = points.iter().map(|point| point.0).sum::<f64>() / points.len() as f64;
    let variance: f64 = points.iter().map(|(x, _)| (x - mean).powi(2)).sum();
    let covariance: f64 = points.iter().map(|(x, y)| (x - mean) * (y - points[0].1)).sum();
    Some(covariance / variance).filter(|slope| variance > 1e-20 && slope.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Standing, Timing};

    /// Methods whose times are a·Nᵖ. Those within 2% of the best are tied with it.
    fn scaling(sizes: &[usize], laws: &[(&str, f64, f64)]) -> Scaling {
        let race = |&unknowns: &usize| {
            let standing = |&(method, a, p): &(&str, f64, f64)| Standing {
                method: method.into(),
                run: Some(Timing { method: method.into(), wall_s: a * (unknowns as f64).powf(p), ..Timing::default() }),
                slack: Some(0.02),
                ..Standing::default()
            };
            let mut heat = Heat { standings: laws.iter().map(standing).collect(), ..Heat::default() };
            heat.rank(By::Time);
            Results { unknowns, heats: vec![heat], ..Results::default() }
        };
        Scaling::of(sizes.iter().map(race).collect())
    }

    #[test]
    fn power_laws_give_their_exponents_and_their_crossing() {
        let laws = [("square", 1.0, 2.0), ("linear", 300.0, 1.0)];
        let crossed = scaling(&[10, 100, 1000], &laws);
        assert!((crossed.exponent("", "square").unwrap().exponent.unwrap() - 2.0).abs() < 1e-12);
        let [takeover] = &crossed.takeovers("")[..] else { panic!("not one takeover") };
        assert_eq!((takeover.from.race.unknowns, &*takeover.to.method), (100, "linear"));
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

//! The race at each size of a problem, and how each method's cost grows.

mod growth;

use wigner_integrators::Method;

pub(crate) use self::growth::Takeover;
pub use self::growth::{Exponent, Scaling};
use super::compare::{Field, Race};
use super::policy::POLICY;
use super::record::{Heat, Placing, RaceStatus, Results, Standing, size_value};
use super::{By, Watch};
use crate::Result;
use crate::problem::Problem;

/// One size of a problem. It has been built.
pub(crate) struct Size<'a> {
    /// What is varied, and its value here.
    pub key: &'a str,
    pub value: &'a str,
    pub problem: &'a Problem,
}

impl Size<'_> {
    /// Races at this size, with what the `smaller` ones have taught.
    pub fn race(&self, smaller: &[Results], race: &Race, methods: &[&dyn Method], watch: Watch) -> Result<Results> {
        let (key, value) = (Some(self.key.into()), Some(size_value(self.value)));
        let mut results = Results { key, value, ..Results::empty(self.problem, race) };
        let starts: Vec<&str> = self.problem.starts().iter().map(|start| start.name.as_str()).collect();
        let dropped: Vec<Vec<Standing>> = starts.iter().map(|initial| self.dropped(smaller, initial, race)).collect();

        let mut field = Field::new(race, methods.to_vec());
        if race.budget.is_none() {
            field = field.pruned(POLICY.pruning.scaling);
        }
        field.last_size = smaller.last();
        for (&initial, dropped) in starts.iter().zip(&dropped) {
            field.skipped.extend(dropped.iter().map(|standing| (initial, standing.method.as_str())));
        }
        if field.skipped.len() < starts.len() * methods.len() {
            field.run(self.problem, &mut results, watch, &mut |_| Ok(()))?;
        } else {
            let heat = |&initial: &&str| Heat {
                initial: initial.into(),
                accuracy: race.tightest_accuracy(),
                ..Heat::default()
            };
            results.heats = starts.iter().map(heat).collect();
        }
        for (heat, dropped) in results.heats.iter_mut().zip(&dropped) {
            heat.standings.retain(|standing| dropped.iter().all(|other| other.method != standing.method));
            // A race by work projects in modelled seconds, and the plot of a scaling sets these beside measured ones.
            for standing in heat.standings.iter_mut().filter(|_| race.by == By::Work) {
                let own = || {
                    results.runs.iter().filter(|run| (&run.initial, &run.method) == (&heat.initial, &standing.method))
                };
                let [time_s, work] = [By::Time, By::Work].map(|by| own().map(|run| run.cost(by)).sum::<f64>());
                standing.projected_s = standing.projected_work.map(|projected| projected * time_s / work);
                standing.least_s = standing.least_work.map(|least| least * time_s / work);
            }
            heat.standings.extend_from_slice(dropped);
        }
        Ok(results)
    }

    /// The methods that could not finish a run from this start, with their projections.
    fn dropped(&self, smaller: &[Results], initial: &str, race: &Race) -> Vec<Standing> {
        let last = smaller.last().into_iter().flat_map(Results::placings).filter(|last| last.heat.initial == initial);
        let projected: Vec<Standing> = last.filter_map(|last| self.project(smaller, last)).collect();
        let cost_s = |standing: &Standing| match race.budget.filter(|_| race.by == By::Time) {
            Some(_) => standing.projected_s.or(standing.least_s),
            None => standing.projected_work.or(standing.least_work).map(|work| work * self.problem.prices().rhs_s),
        };
        let (leader_s, limit) = (
            projected
                .iter()
                .filter(|standing| standing.projected_s.is_some())
                .filter_map(cost_s)
                .fold(f64::INFINITY, f64::min),
            POLICY.pruning.scaling,
        );
        let limit_s =
            race.budget.map_or(limit.least_run_s.max(limit.run_factor * leader_s), |given| given.as_secs_f64());
        projected.into_iter().filter(|standing| cost_s(standing) > Some(limit_s)).collect()
    }

    /// The standing of a method if it is not run here, from how it did at the `last` size and before.
    fn project(&self, smaller: &[Results], last: Placing) -> Option<Standing> {
        let growth =
            Some(self.problem.system().unknowns() as f64 / last.race.unknowns as f64).filter(|&ratio| ratio > 1.0)?;
        let measured: Vec<Placing> =
            growth::measured(smaller, &last.heat.initial, &last.method).rev().take(2).collect();
        // With one size to go by, a method keeps its counts, and each call grows with the unknowns.
        let grown = |by: By, usual: f64| {
            let factor = growth.powf(growth::slope(&measured, by).map_or(usual, |slope| slope.max(0.0)));
            [last.cost(by).or(last.projected(by)), last.least(by)].map(|cost| Some(cost? * factor))
        };
        let ([projected_s, least_s], work) = (grown(By::Time, 1.0), grown(By::Work, 0.0));
        let [projected_work, least_work] = work.map(|work| work.map(f64::round));
        Some(Standing {
            method: last.method.clone(),
            family: last.family,
            status: RaceStatus::Dropped,
            reason: Some("not run, since it was projected to be over budget".into()),
            projected_s,
            projected_work,
            least_s,
            least_work,
            ..Standing::default()
        })
    }
}

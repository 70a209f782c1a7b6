//! The race at each size of a problem, and how each method's cost grows.

mod growth;
mod row;

use serde::{Deserialize, Serialize};
use wigner_integrators::{Info, Method};

pub(crate) use self::growth::Takeover;
pub use self::growth::{Exponent, Scaling};
pub(crate) use self::row::DROPPED;
pub use self::row::ScaleRow;
use super::compare::{Field, Heat, Hint, Pruning, Race, Results, Standing};
use super::{Timing, Watch};
use crate::Result;
use crate::problem::Problem;

/// Without a user's budget, a run may cost 25 modelled seconds, or 5 times the leader's if that is more.
const PRUNING: Pruning =
    Pruning { least_run_s: 25.0, search_factor: 15.0, least_search_s: 60.0, ..Pruning::of_runs(5.0) };

/// The sizes that have been raced, with all that the next one needs.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Series {
    pub rows: Vec<ScaleRow>,
    hints: Vec<Hint>,
}

/// One size of a problem. It has been built.
pub(crate) struct Size<'a> {
    /// What is varied, and its value here.
    pub key: &'a str,
    pub value: &'a str,
    pub problem: &'a Problem,
}

impl Series {
    /// Races at the next size, and gives every run that it tried.
    pub fn extend(&mut self, size: &Size, race: &Race, methods: &[&dyn Method], watch: Watch) -> Result<Vec<Timing>> {
        let prices = size.problem.prices();
        let blank = |initial: &str, method: &Info| ScaleRow::blank(size, race, initial, method, prices.rhs_s);
        let starts = size.problem.starts().iter();
        let blanks = |initial| methods.iter().map(|method| blank(initial, &method.info())).collect();
        let dropped: Vec<ScaleRow> = starts.flat_map(|start| self.dropped(blanks(&start.name), race)).collect();

        let mut field = Field::new(race, methods.to_vec());
        if race.budget.is_none() {
            field = field.pruned(PRUNING);
        }
        field.hints = &self.hints;
        field.excused = dropped.iter().map(|row| (row.initial.as_str(), row.method.as_str())).collect();
        let mut results = Results::none(size.problem, &field);
        if dropped.len() < size.problem.starts().len() * methods.len() {
            field.run(size.problem, &mut results, watch, &mut |_| Ok(()))?;
        }

        let mut rows = Vec::new();
        for start in size.problem.starts() {
            let heat = results.heats.iter().find(|heat| heat.initial == start.name);
            let standings = heat.iter().flat_map(|&heat| heat.standings.iter().map(move |standing| (heat, standing)));
            for (heat, standing) in
                standings.filter(|(_, standing)| !field.excused.contains(&(&start.name, standing.method)))
            {
                let method = methods.iter().map(|method| method.info()).find(|info| info.name == standing.method);
                rows.extend(method.map(|method| raced(blank(&start.name, &method), &results, heat, standing)));
            }
            rows.extend(dropped.iter().filter(|row| row.initial == start.name).cloned());
        }
        self.rows.extend(rows);
        self.hints = Hint::all(&results);
        Ok(results.runs)
    }

    /// Of the `blanks` of one start at the next size, those whose methods could not finish a run there, with projections.
    fn dropped(&self, blanks: Vec<ScaleRow>, race: &Race) -> Vec<ScaleRow> {
        let projected: Vec<ScaleRow> = blanks.into_iter().filter_map(|blank| self.project(blank)).collect();
        let leader_s = projected.iter().filter_map(|row| row.cost_s).fold(f64::INFINITY, f64::min);
        let usual_s = PRUNING.least_run_s.max(PRUNING.run_factor * leader_s);
        let limit_s = race.budget.map_or(usual_s, |budget| budget.as_secs_f64());
        projected.into_iter().filter(|row| row.cost_s > Some(limit_s)).collect()
    }

    /// The row of a method that is not run, from how it did at the smaller sizes.
    fn project(&self, blank: ScaleRow) -> Option<ScaleRow> {
        let own =
            || self.rows.iter().rev().filter(|row| (&row.initial, &row.method) == (&blank.initial, &blank.method));
        let last = own().next().filter(|last| last.unknowns < blank.unknowns)?;
        let measured: Vec<&ScaleRow> = own().filter(|row| row.wall_s.is_some()).take(2).collect();
        let latest_slope = |of| growth::slope(&measured, of).map(|slope| slope.max(0.0));
        let growth = blank.unknowns as f64 / last.unknowns as f64;
        // With one size to go by, a method keeps its counts, and each call grows with the unknowns.
        let more_work = growth.powf(latest_slope(|row| row.work).unwrap_or(0.0));
        let more_time = growth.powf(latest_slope(|row| row.wall_s).unwrap_or(1.0));
        let (cost_s, projected_s) = (last.cost_s? * more_work * blank.rhs_s / last.rhs_s, last.time_s()? * more_time);
        Some(ScaleRow {
            status: DROPPED.into(),
            reason: Some("not run, since it was projected to be over budget".into()),
            projected_s: Some(projected_s),
            projected_work: last.work.or(last.projected_work).map(|work| (work * more_work).round()),
            cost_s: Some(cost_s),
            ..blank
        })
    }
}

/// The row of a method that took part.
fn raced(blank: ScaleRow, results: &Results, heat: &Heat, standing: &Standing) -> ScaleRow {
    let row = ScaleRow { status: standing.status.into(), reason: standing.reason.clone(), busy: results.busy, ..blank };
    let Some(run) = standing.run.as_ref().filter(|_| standing.rank.is_some()) else {
        // The search projects in the budget's seconds. The method's own runs tell what one of those is in time and work.
        let own = || results.runs.iter().filter(|run| run.initial == heat.initial && run.method == standing.method);
        let total = |of: fn(&Timing) -> f64| own().map(of).sum::<f64>();
        let cost_s = standing.projected_cost_s.filter(|cost_s| cost_s.is_finite());
        let projected = |of| cost_s.map(|cost_s| cost_s * total(of) / total(|run| run.spent_s));
        let (projected_s, projected_work) = (projected(Timing::wall_s), projected(|run| run.work).map(f64::round));
        let reason = row.reason.as_deref().and_then(|reason| reason.split("; would need").next()).map(Into::into);
        return ScaleRow { projected_s, projected_work, cost_s, reason, ..row };
    };
    let (work, used) = (&run.outcome.work, |count: u64| (count > 0).then_some(count));
    ScaleRow {
        rank: standing.rank,
        wall_s: Some(run.wall_s()),
        spread_s: (run.walls_s.len() > 1).then(|| run.spread_s()),
        times_best: heat.standings[0].run.as_ref().map(|best| run.cost(results.by) / best.cost(results.by)),
        work: Some(run.work),
        rhs_evals: Some(work.rhs_evals),
        jac_vecs: used(work.jac_vecs),
        part_solves: used(work.part_solves),
        tol: run.tol(),
        dt: run.dt(),
        preconditioner: run.preconditioning.map(|choice| choice.name().into()),
        linear_solver: run.outcome.linear_solver.map(|choice| choice.name().into()),
        error: run.error,
        cost_s: Some(run.spent_s),
        ..row
    }
}

//! The ranking, as tables and as `ranking.csv`.

use std::fmt;

use wigner_integrators::LinearSolver;

use super::verdict::Verdict;
use crate::race::compare::{Heat, JacobianFacts, Results, Standing};
use crate::race::{By, Measure, Timing, describe};
use crate::report::table::{Table, listed, seconds};
use crate::store::{self, Cell};
use crate::text::brief;

pub(super) fn title(results: &Results) -> String {
    let place = match results.measure {
        Measure::Trajectory => " along the trajectory",
        Measure::Current => " in the current",
        _ => "",
    };
    let so_far = if results.complete { "" } else { ", so far" };
    let accuracies = listed(results.accuracies.iter().map(|accuracy| format!("{accuracy:e}")));
    format!("{}: {} to an error of {accuracies}{place}{so_far}", results.case, results.by.name())
}

pub(super) fn heading(results: &Results, heat: &Heat) -> String {
    let accuracy = if results.accuracies.len() > 1 { format!(", to {:e}", heat.accuracy) } else { String::new() };
    format!("From the start {}{accuracy}", heat.initial)
}

/// What a tie means.
pub(super) fn tie(by: By) -> &'static str {
    match by {
        By::Time => "= marks a tie: closer than the repeats' spread, or than a better setting might save.",
        By::Work => "= marks a tie: closer than a better setting might save.",
    }
}

/// The direct solver that a run took. GMRES shows in its preconditioner.
pub(super) fn direct_solver(run: &Timing) -> Option<&'static str> {
    run.outcome.linear_solver.filter(|&solver| solver != LinearSolver::Gmres).map(LinearSolver::name)
}

/// The step or the tolerance, and the linear solver or the preconditioner.
pub(super) fn setting(run: &Timing) -> String {
    let direct = direct_solver(run).map(|name| format!(", linear solver {name}"));
    let preconditioner = run.preconditioning.map(|choice| format!(", preconditioner {}", choice.name()));
    describe(run.control) + &direct.or(preconditioner).unwrap_or_default()
}

/// What was found of the Jacobian, and what that cost.
pub(super) fn jacobian(results: &Results) -> Option<String> {
    let JacobianFacts { pattern, cost, refusal } = results.jacobian.as_ref()?;
    let fallback = refusal
        .as_ref()
        .map(|reason| format!(" The implicit methods take GMRES, because {reason}."))
        .unwrap_or_default();
    let time =
        if results.by == By::Time { format!(" and {}", seconds(cost.wall.as_secs_f64())) } else { String::new() };
    let (calls, by) = (cost.calls, results.by.name());
    Some(format!(
        "Jacobian: {pattern}. Finding and ordering that took {calls} calls{time}, once, and is in no method's {by}.{fallback}"
    ))
}

pub(super) fn conditions(heat: &Heat) -> String {
    let pruned =
        heat.pruned_at.map(|factor| format!(", which is {factor} times the leader's cost")).unwrap_or_default();
    format!("Reference: {}. Budget: {} s a run{pruned}.", heat.reference, brief(heat.budget.as_secs_f64()))
}

/// The methods that reached the accuracy, those that did not, and every run at a setting that the user chose.
pub(super) fn tables(results: &Results, heat: &Heat) -> Vec<Table> {
    let mut placed = Table::new([
        "rank",
        "method",
        results.by.name(),
        "× best",
        "setting",
        "solver",
        "precond.",
        "error",
        "digits",
        "steps",
        "rhs",
        "J·v",
        "solves",
        "J",
        "LU",
        "in system",
    ]);
    let mut unplaced = Table::new(["not ranked", "status", "reason"]);
    let if_timed = |text: String| (results.by == By::Time).then_some(text);
    for standing in &heat.standings {
        let (Some(rank), Some(run)) = (standing.rank, &standing.run) else {
            unplaced.row([standing.method, standing.status, standing.reason.as_deref().unwrap_or_default()]);
            continue;
        };
        let (work, error) = (&run.outcome.work, run.error.unwrap_or(f64::NAN));
        let count = |count: u64| if count > 0 { count.to_string() } else { String::new() };
        placed.row([
            format!("{}{rank}", if standing.tied { "=" } else { "" }),
            standing.method.into(),
            if_timed(seconds(run.wall_s())).unwrap_or_else(|| run.work.to_string()),
            format!("{:.2}", slowdown(results, heat, run)),
            describe(run.control),
            run.outcome.linear_solver.filter(|_| results.jacobian.is_some()).map_or("", LinearSolver::name).into(),
            run.preconditioning.map_or("", |choice| choice.name()).into(),
            if error < heat.reference_error && run.correct_digits.is_none() {
                format!("<{:.0e}", 2.0 * heat.reference_error)
            } else {
                format!("{error:.1e}")
            },
            digits(run),
            count(run.outcome.steps),
            count(work.rhs_evals),
            count(work.jac_vecs),
            count(work.part_solves + work.matrix_solves),
            count(work.jacobians),
            count(work.factorisations),
            if_timed(format!("{:.0}%", 100.0 * system_share(run))).unwrap_or_default(),
        ]);
    }
    let tables = [placed, unplaced, given_runs(results, heat)];
    tables.into_iter().filter(|table| !table.rows.is_empty()).map(Table::without_empty_columns).collect()
}

fn given_runs(results: &Results, heat: &Heat) -> Table {
    let mut table = Table::new(["run", "setting", "status", results.by.name(), "error", "digits"]);
    let is_last_heat = results.accuracies.last() == Some(&heat.accuracy);
    for run in results
        .runs
        .iter()
        .filter(|run| is_last_heat && run.initial == heat.initial && results.given.contains(&run.control))
    {
        let error = run.error.map(|error| format!("{error:.1e}")).unwrap_or_default();
        let cost = if results.by == By::Work { run.work.to_string() } else { seconds(run.wall_s()) };
        table.row([run.method, &describe(run.control), run.status(), &cost, &error, &digits(run)]);
    }
    table
}

fn digits(run: &Timing) -> String {
    run.correct_digits.map(|digits| format!("{digits:.1}")).unwrap_or_default()
}

fn slowdown(results: &Results, heat: &Heat, run: &Timing) -> f64 {
    run.cost(results.by) / heat.standings[0].run.as_ref().map_or(f64::NAN, |best| best.cost(results.by))
}

fn system_share(run: &Timing) -> f64 {
    run.outcome.work.system_time.as_secs_f64() / run.wall_s()
}

impl fmt::Display for Results {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}", title(self).replace(char::is_control, " "))?;
        for heat in &self.heats {
            write!(formatter, "\n\n{}\n", heading(self, heat))?;
            let tables: Vec<_> = tables(self, heat).iter().map(Table::to_string).collect();
            write!(formatter, "{}{}", tables.join("\n"), conditions(heat))?;
        }
        jacobian(self).iter().try_for_each(|line| write!(formatter, "\n{line}"))?;
        if self.heats.iter().flat_map(|heat| &heat.standings).any(|standing| standing.tied) {
            write!(formatter, "\n\n{}", tie(self.by))?;
        }
        write!(formatter, "\n\n{}", Verdict::of(self))
    }
}

const HEADER: [&str; 31] = [
    "case",
    "initial",
    "accuracy",
    "rank",
    "tied",
    "method",
    "status",
    "wall_s",
    "spread_s",
    "times_best",
    "tol",
    "dt_fs",
    "error",
    "reference_error",
    "steps",
    "rhs_evals",
    "jac_vecs",
    "part_solves",
    "system_share",
    "reason",
    "preconditioner",
    "measure",
    "family",
    "linear_solver",
    "jacobians",
    "factorisations",
    "projected_s",
    "complete",
    "by",
    "work",
    "busy",
];

pub(super) fn csv(results: &Results) -> store::Table {
    let rows = results.heats.iter().flat_map(|heat| heat.standings.iter().map(move |row| cells(results, heat, row)));
    store::Table::new(&HEADER, rows)
}

fn cells<'a>(results: &'a Results, heat: &'a Heat, standing: &'a Standing) -> [Box<dyn Cell + 'a>; HEADER.len()] {
    let run = standing.run.as_ref();
    let ranked = run.filter(|_| standing.rank.is_some());
    let count = |of: fn(&Timing) -> u64| Box::new(ranked.map(of).filter(|&count| count > 0));
    [
        Box::new(&results.case),
        Box::new(&heat.initial),
        Box::new(heat.accuracy),
        Box::new(standing.rank),
        Box::new(ranked.map(|_| standing.tied)),
        Box::new(standing.method),
        Box::new(standing.status),
        Box::new(ranked.map(Timing::wall_s)),
        Box::new(ranked.filter(|run| run.walls_s.len() > 1).map(Timing::spread_s)),
        Box::new(ranked.map(|run| slowdown(results, heat, run))),
        Box::new(run.and_then(Timing::tol)),
        Box::new(run.and_then(Timing::dt)),
        Box::new(run.and_then(|run| run.error)),
        Box::new(heat.reference_error),
        count(|run| run.outcome.steps),
        count(|run| run.outcome.work.rhs_evals),
        count(|run| run.outcome.work.jac_vecs),
        count(|run| run.outcome.work.part_solves),
        Box::new(ranked.map(system_share)),
        Box::new(standing.reason.as_ref()),
        Box::new(run.and_then(|run| run.preconditioning).map(|choice| choice.name())),
        Box::new(results.measure.name()),
        Box::new(results.families.iter().find(|method| method.0 == standing.method).map(|method| method.1.name())),
        Box::new(run.and_then(|run| run.outcome.linear_solver).map(LinearSolver::name)),
        count(|run| run.outcome.work.jacobians),
        count(|run| run.outcome.work.factorisations),
        Box::new(standing.projected_s),
        Box::new(results.complete),
        Box::new(results.by.name()),
        count(|run| run.work as u64),
        Box::new(results.busy),
    ]
}

//! The ranking of a race, as tables.

use std::fmt;

use wigner_integrators::{LinearSolver, Preconditioning};

use super::verdict::Verdict;
use crate::race::record::{Heat, Results, Standing, Timing};
use crate::race::{By, Measure};
use crate::report::drawing::PaperTable;
use crate::report::table::{TextTable, listed, seconds};
use crate::text::brief;

pub(super) fn title(results: &Results) -> String {
    let place = match results.measure {
        Measure::Trajectory => " along the trajectory",
        Measure::Current => " in the current",
        _ => "",
    };
    let size = match results.unknowns {
        0 => String::new(),
        1 => ", with 1 unknown".into(),
        count => format!(", with {count} unknowns"),
    };
    let so_far = if results.complete { "" } else { ", so far" };
    let accuracies = listed(results.accuracies().iter().map(|accuracy| format!("{accuracy:e}")));
    format!("{}: {} to an error of {accuracies}{place}{size}{so_far}", results.case, results.by.name())
}

pub(super) fn heading(results: &Results, heat: &Heat) -> String {
    let accuracy = if results.accuracies().len() > 1 { format!(", to {:e}", heat.accuracy) } else { String::new() };
    format!("From the start {}{accuracy}", heat.initial)
}

/// The step or the tolerance, and the linear solver or the preconditioner.
pub(super) fn setting(run: &Timing) -> String {
    let direct = run.direct_solver().map(|name| format!(", linear solver {name}"));
    let preconditioner = run.preconditioner.map(|choice| format!(", preconditioner {}", choice.name()));
    run.setting() + &direct.or(preconditioner).unwrap_or_default()
}

pub(super) fn jacobian(results: &Results) -> Option<String> {
    results.jacobian_pattern.as_ref().map(|pattern| format!("Jacobian: {pattern}"))
}

pub(super) fn conditions(heat: &Heat) -> Option<String> {
    let pruned = heat.pruned_at.map(|factor| format!(", which is {factor} times the leader's cost"));
    let (reference, budget) = (heat.reference.as_ref()?, brief(heat.budget?));
    Some(format!("Reference: {reference}. Budget: {budget} s a run{}.", pruned.unwrap_or_default()))
}

/// The methods that reached the accuracy, those that did not, and every run at a setting that the user gave.
pub(super) fn tables(results: &Results, heat: &Heat) -> Vec<TextTable> {
    let by = results.by;
    let counts = ["steps", "rhs", "J·v", "solves", "J", "LU", "in system"];
    let mut placed = TextTable::new(
        ["rank", "method", by.name(), "× best", "setting", "solver", "precond.", "error", "digits"]
            .iter()
            .chain(&counts),
    );
    let mut unplaced = TextTable::new(["not ranked", "status", "reason"]);
    for standing in &heat.standings {
        let Some(run) = standing.hit() else {
            unplaced.row([&standing.method, standing.status.name(), standing.reason.as_deref().unwrap_or_default()]);
            continue;
        };
        let solver = run.linear_solver.filter(|_| results.jacobian_pattern.is_some() || run.factorisations > 0);
        let error = match run.error.zip(heat.reference_error.filter(|_| run.correct_digits.is_none())) {
            Some((error, limit)) if error < limit => format!("<{:.0e}", 2.0 * limit),
            _ => error(run),
        };
        let choices = [solver.map(LinearSolver::name), run.preconditioner.map(Preconditioning::name)];
        let solves = run.part_solves + run.matrix_solves;
        let share = run.system_share.filter(|_| by == By::Time).map(|share| format!("{:.0}%", 100.0 * share));
        placed.row(
            (leading_cells(standing, run, by).into_iter())
                .chain(choices.map(|name| name.unwrap_or_default().into()))
                .chain([error, digits(run)])
                .chain([run.steps, run.rhs_evals, run.jac_vecs, solves, run.jacobians, run.factorisations].map(count))
                .chain(share),
        );
    }
    let mut given = TextTable::new(["run", "setting", "status", by.name(), "error", "digits"]);
    let is_last_heat = results.accuracies().last() == Some(&heat.accuracy);
    for run in results.runs.iter().filter(|run| is_last_heat && run.initial == heat.initial && run.given) {
        given.row([&run.method, &run.setting(), run.status(), &cost(run, by), &error(run), &digits(run)]);
    }
    let tables = [placed, unplaced, given];
    tables.into_iter().filter(|table| !table.rows.is_empty()).map(TextTable::without_empty_columns).collect()
}

pub(super) fn for_paper(results: &Results) -> PaperTable {
    let section = |heat: &Heat| {
        let mut table = TextTable::new(["", "method", results.by.name(), "× best", "setting", "evals"]);
        for standing in &heat.standings {
            match standing.hit() {
                Some(run) => {
                    table.row(
                        leading_cells(standing, run, results.by)
                            .into_iter()
                            .chain([count(run.rhs_evals + run.jac_vecs)]),
                    );
                }
                None => table.row(["", &standing.method, "", "", standing.status.name()]),
            }
        }
        (format!("From the start {}, to {:e}", heat.initial, heat.accuracy), table)
    };
    let (sections, note) = (results.heats.iter().map(section).collect(), has_ties(results).then_some("= marks a tie."));
    PaperTable { title: title(results), sections, names: 1, note }
}

/// The rank, the method, its cost, that over the best, and its setting.
fn leading_cells(standing: &Standing, run: &Timing, by: By) -> [String; 5] {
    let rank = format!("{}{}", if standing.tied == Some(true) { "=" } else { "" }, standing.rank.unwrap_or_default());
    [rank, standing.method.clone(), cost(run, by), format!("{:.2}", standing.times_best.unwrap_or(1.0)), run.setting()]
}

fn has_ties(results: &Results) -> bool {
    results.placings().any(|placing| placing.tied == Some(true))
}

fn cost(run: &Timing, by: By) -> String {
    if by == By::Work { run.work.to_string() } else { seconds(run.wall_s) }
}

fn count(count: u64) -> String {
    if count > 0 { count.to_string() } else { String::new() }
}

fn error(run: &Timing) -> String {
    run.error.map(|error| format!("{error:.1e}")).unwrap_or_default()
}

fn digits(run: &Timing) -> String {
    run.correct_digits.map(|digits| format!("{digits:.1}")).unwrap_or_default()
}

impl fmt::Display for Results {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let plain = |text: String| text.replace(char::is_control, " ");
        write!(formatter, "{}", plain(title(self)))?;
        for heat in &self.heats {
            let tables: Vec<_> = tables(self, heat).iter().map(TextTable::to_string).collect();
            let lines = tables.join("\n") + &plain(conditions(heat).unwrap_or_default());
            write!(formatter, "\n\n{}\n{}", plain(heading(self, heat)), lines.trim_end())?;
        }
        jacobian(self).into_iter().try_for_each(|line| write!(formatter, "\n{}", plain(line)))?;
        if has_ties(self) {
            let spread = if self.by == By::Time { " the repeats' spread, or than" } else { "" };
            write!(formatter, "\n\n= marks a tie: closer than{spread} a better setting might save.")?;
        }
        write!(formatter, "\n\n{}", Verdict::of(self))
    }
}

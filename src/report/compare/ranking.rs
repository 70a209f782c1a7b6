//! The ranking of a race, as tables.

use std::fmt;

use wigner_integrators::{LinearSolver, Preconditioning};

use super::verdict::Verdict;
use crate::race::record::{Heat, Results, Standing, Timing};
use crate::race::{By, Measure};
use crate::report::drawing::PaperTable;
use crate::report::start_heading;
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

/// It is empty if the race has only its problem's own start and one accuracy.
pub(super) fn heading(results: &Results, heat: &Heat) -> String {
    match start_heading(&heat.initial) {
        start if results.accuracies().len() == 1 => start,
        start if start.is_empty() => format!("To {:e}", heat.accuracy),
        start => format!("{start}, to {:e}", heat.accuracy),
    }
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
        ["#", "method", by.name(), "× best", "tied with", "setting", "solver", "precond.", "error", "digits"]
            .iter()
            .chain(&counts),
    );
    let mut unplaced = TextTable::new(["not ranked", "status", "reason"]);
    for (place, standing) in heat.standings.iter().enumerate() {
        let Some(run) = standing.hit() else {
            unplaced.row([&standing.method, standing.status.name(), standing.reason.as_deref().unwrap_or_default()]);
            continue;
        };
        let solver = run.linear_solver.filter(|_| results.jacobian_pattern.is_some() || run.factorisations > 0);
        let choices = [solver.map(LinearSolver::name), run.preconditioner.map(Preconditioning::name)];
        let solves = run.part_solves + run.matrix_solves;
        let share = run.system_share.filter(|_| by == By::Time).map(|share| format!("{:.0}%", 100.0 * share));
        placed.row(
            (leading_cells(place, standing, run, by).into_iter())
                .chain([tied_rows(heat, place), run.setting()])
                .chain(choices.map(|name| name.unwrap_or_default().into()))
                .chain([resolved_error(heat, run), digits(run)])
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

/// What the columns mean that do not say so themselves.
pub(super) fn notes(results: &Results) -> Vec<String> {
    let spread = if results.by == By::Time { " the repeats' spread, or than" } else { "" };
    let ties = format!("Tied rows are closer than{spread} a better setting might save.");
    let place = if results.measure == Measure::Trajectory { "the worst along the path" } else { "taken at the end" };
    let digits = format!(
        "The error is the race's own measure, {place}. The digits are another: those that are right in the worst \
         component at the end time."
    );
    let listed_runs = || results.heats.iter().flat_map(Heat::hits).chain(results.runs.iter().filter(|run| run.given));
    let is_apart = |run: &Timing| run.error.zip(run.correct_digits).is_some_and(|(e, d)| (e.log10() + d).abs() > 0.05);
    has_ties(results).then_some(ties).into_iter().chain(listed_runs().any(is_apart).then_some(digits)).collect()
}

pub(super) fn for_paper(results: &Results) -> PaperTable {
    let section = |heat: &Heat| {
        let mut table = TextTable::new(["", "method", results.by.name(), "× best", "setting", "error", "evals"]);
        for (place, standing) in heat.standings.iter().enumerate() {
            match standing.hit() {
                Some(run) => {
                    let mut cells = leading_cells(place, standing, run, results.by);
                    cells[3].insert_str(0, if heat.ties(place).start < place { "*" } else { "" });
                    let rest = [run.setting(), resolved_error(heat, run), count(run.rhs_evals + run.jac_vecs)];
                    table.row(cells.into_iter().chain(rest));
                }
                None => table.row(["", &standing.method, "", "", standing.status.name()]),
            }
        }
        let start = start_heading(&heat.initial);
        (format!("{start}{} {:e}", if start.is_empty() { "To" } else { ", to" }, heat.accuracy), table)
    };
    let note = has_ties(results).then_some("* is tied with the row above.");
    PaperTable { title: title(results), sections: results.heats.iter().map(section).collect(), names: 1, note }
}

/// The number of the row, the method, its cost, and that over the best.
fn leading_cells(place: usize, standing: &Standing, run: &Timing, by: By) -> [String; 4] {
    let ratio = format!("{:.2}", standing.times_best.unwrap_or(1.0));
    [(place + 1).to_string(), standing.method.clone(), cost(run, by), ratio]
}

/// The numbers of the other rows that this one is tied with, as in "#2, #4–6".
fn tied_rows(heat: &Heat, place: usize) -> String {
    let ties = heat.ties(place);
    let stretch = |places: std::ops::Range<usize>| match places.len() {
        0 => None,
        1 => Some(format!("#{}", places.end)),
        count => Some(format!("#{}{}{}", places.start + 1, if count == 2 { ", #" } else { "–" }, places.end)),
    };
    [ties.start..place, place + 1..ties.end].into_iter().filter_map(stretch).collect::<Vec<_>>().join(", ")
}

fn has_ties(results: &Results) -> bool {
    results.placings().any(|placing| placing.tied == Some(true))
}

pub(super) fn cost(run: &Timing, by: By) -> String {
    if by == By::Work { run.work.to_string() } else { seconds(run.wall_s) }
}

/// The error of a ranked run, or a bound if it is below what the reference can tell.
fn resolved_error(heat: &Heat, run: &Timing) -> String {
    match run.error.zip(heat.reference_error.filter(|_| run.correct_digits.is_none())) {
        Some((error, limit)) if error < limit => format!("<{:.0e}", 2.0 * limit),
        _ => error(run),
    }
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
            let block = format!("{}\n{lines}", plain(heading(self, heat)));
            write!(formatter, "\n\n{}", block.trim_start_matches('\n').trim_end())?;
        }
        jacobian(self).into_iter().try_for_each(|line| write!(formatter, "\n{}", plain(line)))?;
        if let notes @ [_, ..] = &notes(self)[..] {
            write!(formatter, "\n\n{}", notes.join("\n"))?;
        }
        write!(formatter, "\n\n{}", Verdict::of(self))
    }
}

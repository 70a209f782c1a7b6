//! The files and the summary of `suite`.

use wigner_integrators::Family;

use super::html::Page;
use super::plot::{Axis, Figure, Owner, Panel, Series, Style};
use super::table::{Table, listed, seconds};
use crate::Result;
use crate::race::suite::{FAILURE_RATIO, Record, SuiteRow, contests, hopeless_ratio, records};
use crate::store::{self, Cell, CsvWriter, Files, OutDir};
use crate::text::brief;

const TITLE: &str = "Which method to use";
const GROUPS: [(bool, &str); 2] = [(false, "the diode"), (true, "the standard problems")];
const LEADERS: usize = 4;
const HEADER: [&str; 17] = [
    "problem",
    "regime",
    "initial",
    "accuracy",
    "method",
    "status",
    "wall_s",
    "times_best",
    "rhs_evals",
    "rank",
    "tol",
    "dt_fs",
    "preconditioner",
    "error",
    "busy",
    "reason",
    "linear_solver",
];

fn cells(row: &SuiteRow) -> [&dyn Cell; HEADER.len()] {
    let SuiteRow { problem, regime, initial, accuracy, method, status, wall_s, times_best, rhs_evals, .. } = row;
    let SuiteRow { rank, tol, dt, preconditioner, error, busy, reason, linear_solver, .. } = row;
    [
        problem,
        regime,
        initial,
        accuracy,
        method,
        status,
        wall_s,
        times_best,
        rhs_evals,
        rank,
        tol,
        dt,
        preconditioner,
        error,
        busy,
        reason,
        linear_solver,
    ]
}

/// Replaces `suite.csv`, which stays marked unless it is `complete`.
pub(crate) fn write_csv(out: &OutDir, rows: &[SuiteRow], complete: bool) -> Result<()> {
    let writer = CsvWriter::with_rows(&out.result("suite.csv"), &HEADER, rows.iter().map(cells))?;
    if complete { writer.finish() } else { Ok(()) }
}

/// What the terminal shows.
pub(crate) fn summary(rows: &[SuiteRow]) -> String {
    format!("{TITLE}\n\n{}\nVerdict: {}", winners(rows), verdict(rows).replace(char::is_control, " "))
}

/// The table, the profile and the page.
pub(crate) fn files(rows: &[SuiteRow], methods: &[(&str, Family)], provenance: &str) -> Files {
    let (figure, verdict, winners) = (profile(rows, methods), verdict(rows), winners(rows));
    let mut page = Page::new(TITLE);
    page.verdict(&verdict, &[]);
    let hopeless = hopeless_ratio(methods.len());
    let caption = format!(
        "The performance profile of Dolan and Moré: the share of the contests that a method finishes within a multiple of \
         the winner's time. Upper left is better. A method that diverges, is skipped, or costs over {hopeless} times the \
         leader has failed, and never reaches the top."
    );
    page.field(&figure, methods, &caption);
    page.heading("The winners");
    page.table(&winners);
    for (standard, name) in GROUPS {
        page.heading(&format!("Every method on {name}"));
        page.table(&standings(&records(rows, standard)));
    }
    page.paragraph(&format!(
        "The mean is the geometric one of the time over the winner's. A failure counts as {FAILURE_RATIO}."
    ));
    page.provenance(provenance);
    let files = Files::default().table("suite.csv", store::Table::new(&HEADER, rows.iter().map(cells)));
    files.text("performance-profile.svg", figure.svg()).text("report.html", page.html())
}

fn firsts(contest: &[SuiteRow]) -> impl Iterator<Item = &str> {
    contest.iter().filter(|row| row.rank == Some(1)).map(|row| row.method.as_str())
}

fn winners(rows: &[SuiteRow]) -> Table {
    let mut table = Table::new([
        "regime",
        "problem",
        "start",
        "accuracy",
        "winner",
        "time",
        "setting",
        "next",
        "× best",
        "tied with",
    ]);
    for contest in contests(rows) {
        let best = &contest[0];
        let next = contest.iter().find(|row| row.rank > Some(1));
        let setting = best.dt.map(|dt| format!("dt {}", brief(dt))).or(best.tol.map(|tol| format!("tol {tol:e}")));
        let nobody = if best.status == "no-reference" { "(no reference)" } else { "(none)" };
        table.row([
            best.regime.clone(),
            best.problem.clone(),
            if best.is_standard() { String::new() } else { best.initial.clone() },
            format!("{:e}", best.accuracy),
            firsts(contest).next().unwrap_or(nobody).into(),
            best.wall_s.map(seconds).unwrap_or_default(),
            setting.unwrap_or_default(),
            next.map(|row| row.method.clone()).unwrap_or_default(),
            next.and_then(|row| row.times_best).map(|ratio| format!("{ratio:.2}")).unwrap_or_default(),
            firsts(contest).skip(1).collect::<Vec<_>>().join(", "),
        ]);
    }
    table.without_empty_columns()
}

fn standings(records: &[Record]) -> Table {
    let mut table = Table::new(["method", "mean × best", "first", "within 2×", "failed"]);
    for record in records {
        let (mean, within) =
            (format!("{:.2}", record.mean_ratio()), format!("{:.0}%", 100.0 * record.share_within(2.0)));
        table.row([record.method, &mean, &record.firsts.to_string(), &within, &record.failures().to_string()]);
    }
    table
}

pub(crate) fn verdict(rows: &[SuiteRow]) -> String {
    let mut sentences = Vec::new();
    if let Some(best) = records(rows, false).first().filter(|best| best.firsts > 0) {
        let (count, mean) = (best.ratios.len(), best.mean_ratio());
        sentences.push(format!(
            "On the diode, {} is the safest choice: it is first or tied in {} of {count} contests, and takes {mean:.2} \
             times the winner's time in the mean.",
            best.method, best.firsts
        ));
        let lost = contests(rows)
            .filter(|contest| !contest[0].is_standard() && firsts(contest).all(|first| first != best.method));
        let others = listed(lost.filter_map(|contest| firsts(contest).next()));
        sentences.extend(
            (!others.is_empty()).then(|| format!("The others go to {others}: look up your regime in the table.")),
        );
    }
    let standard: Vec<SuiteRow> = rows.iter().filter(|row| row.is_standard()).cloned().collect();
    let choice = |regime: &[SuiteRow]| {
        let best = records(regime, true).into_iter().next().filter(|best| best.failures() < best.ratios.len())?;
        Some(format!("{} ({})", best.method, regime[0].regime))
    };
    let choices = listed(standard.chunk_by(|a, b| a.regime == b.regime).filter_map(choice));
    sentences.extend((!choices.is_empty()).then(|| format!("On the standard problems, take {choices}.")));
    if sentences.is_empty() {
        sentences.push("No method finished any contest.".into());
    }
    if rows.iter().any(|row| row.busy.is_some()) {
        sentences.push("The machine was busy, so run it again on a quiet one before you rely on a time.".into());
    }
    sentences.join(" ")
}

fn profile(rows: &[SuiteRow], methods: &[(&str, Family)]) -> Figure {
    let panel = |(standard, name): (bool, &str)| {
        let records = records(rows, standard);
        let title = format!("{name}: {} contests", records.first().map_or(0, |record| record.ratios.len()));
        let widest = rows.iter().filter_map(|row| row.times_best).fold(2.0, f64::max).min(FAILURE_RATIO) * 1.1;
        let across = Axis::log("time over the winner's").between(0.97, widest);
        let mut panel = Panel::new(title, across, Axis::linear("share of the contests").between(-0.02, 1.02));
        panel.key_on_right = true;
        for (place, record) in records.iter().enumerate() {
            let index = methods.iter().position(|method| method.0 == record.method).unwrap_or(0);
            let (owner, style) =
                (Owner { index, family: methods[index].1, leads: place < LEADERS }, Style::of_method(record.method));
            let corners: Vec<f64> = record.ratios.iter().copied().filter(|&ratio| ratio < widest).collect();
            let risers = corners
                .iter()
                .flat_map(|&tau| [(tau, record.share_within(tau.next_down())), (tau, record.share_within(tau))]);
            let stairs = [(1.0, 0.0)].into_iter().chain(risers).chain([(widest, record.share_within(widest))]);
            panel.series.push(Series::new("", Style { marker: None, ..style }, stairs).of(owner));
            let mut tops = Series::new(
                record.method,
                style.scattered(),
                corners.iter().map(|&tau| (tau, record.share_within(tau))),
            );
            tops.tips = tops
                .points
                .iter()
                .map(|(tau, share)| format!("{}: {:.0}% within {tau:.2}×", record.method, 100.0 * share))
                .collect();
            panel.series.push(tops.of(owner));
            panel.key.extend(owner.leads.then(|| Series::new(record.method, style, []).of(owner)));
        }
        panel
    };
    Figure { panel_size: (500.0, 420.0), ..Figure::new("Performance profile", GROUPS.map(panel).into()) }
}

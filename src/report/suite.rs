//! The files and the summary of `suite`.

use wigner_integrators::Family;

use super::html::Page;
use super::plot::{Axis, Figure, Panel, Roster, Series, Style};
use super::table::{Table, listed, seconds};
use crate::Result;
use crate::race::suite::{FAILURE_RATIO, Record, SuiteRow, contests, hopeless_ratio, records};
use crate::store::{self, Cell, CsvWriter, Files, OutDir};
use crate::text::brief;

pub(super) const TITLE: &str = "Which method to use";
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
    let (figure, page) = drawn(rows, methods, provenance);
    let files = Files::default().table("suite.csv", store::Table::new(&HEADER, rows.iter().map(cells)));
    files.text("performance-profile.svg", figure.svg()).text("report.html", page.html())
}

/// The profile, and the page that holds it. `families` has those of the methods that are not built in, if they are known.
pub(super) fn drawn(rows: &[SuiteRow], families: &[(&str, Family)], provenance: &str) -> (Figure, Page) {
    let family = |name: &str| families.iter().find(|method| method.0 == name).map(|method| method.1);
    let leaders =
        GROUPS.map(|(standard, _)| records(rows, standard).into_iter().take(LEADERS).map(|record| record.method));
    let leaders: Vec<&str> = leaders.into_iter().flatten().collect();
    let roster = Roster::of(rows.iter().map(|row| (row.method.as_str(), family(&row.method))), &leaders);
    let (figure, mut page) = (profile(rows, &roster), Page::new(TITLE));
    page.verdict(&verdict(rows), &[]);
    let hopeless = Some(families.len()).filter(|&count| count > 0).map(hopeless_ratio);
    let stopped = hopeless.map_or("was stopped".into(), |ratio| format!("costs over {ratio} times the leader"));
    let caption = format!(
        "The performance profile of Dolan and Moré: the share of the contests that a method finishes within a multiple of \
         the winner's time. Upper left is better. A method that diverges, is skipped, or {stopped} has failed, and never \
         reaches the top."
    );
    page.field(&figure, &roster, &caption);
    page.heading("The winners");
    page.table(&winners(rows));
    for (heading, table) in standings(rows) {
        page.heading(&heading);
        page.table(&table);
    }
    page.paragraph(&format!(
        "The mean is the geometric one of the time over the winner's. A failure counts as {FAILURE_RATIO}."
    ));
    page.provenance(provenance);
    (figure, page)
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

/// Each group of problems that was raced, with its methods' records.
fn groups(rows: &[SuiteRow]) -> impl Iterator<Item = (&'static str, Vec<Record<'_>>)> {
    GROUPS.into_iter().map(|(standard, name)| (name, records(rows, standard))).filter(|group| !group.1.is_empty())
}

/// A heading and a table of every method, for each group of problems.
pub(super) fn standings(rows: &[SuiteRow]) -> Vec<(String, Table)> {
    groups(rows).map(|(name, records)| (format!("Every method on {name}"), table_of(&records))).collect()
}

fn table_of(records: &[Record]) -> Table {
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

fn profile(rows: &[SuiteRow], roster: &Roster) -> Figure {
    let panel = |(name, records): (&str, Vec<Record>)| {
        let title = format!("{name}: {} contests", records.first().map_or(0, |record| record.ratios.len()));
        let widest = rows.iter().filter_map(|row| row.times_best).fold(2.0, f64::max).min(FAILURE_RATIO) * 1.1;
        let across = Axis::log("time over the winner's").between(0.97, widest);
        let mut panel =
            Panel::new(title, across, Axis::linear("share of the contests").between(-0.02, 1.04).ticked_to(1.01));
        panel.key_above = true;
        for (place, record) in records.iter().enumerate() {
            let Some(entrant) = roster.find(record.method) else { continue };
            let (owner, style) = (roster.owner(entrant, place < LEADERS), entrant.style);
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
            panel.key.extend((place < LEADERS).then(|| Series::new(record.method, style, []).of(owner)));
        }
        panel
    };
    Figure::new("Performance profile", groups(rows).map(panel).collect())
}

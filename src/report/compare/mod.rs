//! What is drawn of a race.

mod bars;
mod diagram;
mod ranking;
mod verdict;

use self::diagram::{Cost, Diagram};
use self::verdict::Verdict;
use super::drawing::Drawing;
use super::html::Page;
use super::plot::Roster;
use crate::notice;
use crate::race::By;
use crate::race::record::Results;

const BARS: &str = "Shorter is better, and dark are the first and those that are tied with it. Beside each bar is its \
    cost, and that over the winner's. A whisker is the spread of the repeats, and a bar that ends in a point is longer \
    than drawn.";
const HOW_TO_READ: &str = "Each method is timed at the cheapest step or tolerance found at which its error is within \
    the accuracy. The time is that of the fastest repeat, with the method's set-up. The last column is the share of the \
    time that was spent inside the system.";
const HOW_TO_READ_WORK: &str = "Each method is ranked by the least work found at which its error is within the \
    accuracy. Work is the counts of a run at fixed prices, in units of one right-hand side.";

/// The plots and the page.
pub(crate) const FILES: [&str; 4] = ["report.html", "ranking.svg", "work-precision-time.svg", "work-precision-rhs.svg"];

/// With `trials`, the work-precision plots show every run of the search.
pub(crate) fn draw(results: &Results, provenance: &str, trials: bool) -> Drawing {
    let diagrams = Cost::ALL.map(|cost| Diagram::new(results, cost, trials));
    let leaders: Vec<&str> = diagrams.iter().flat_map(Diagram::all_leaders).collect();
    let roster = Roster::of_races(std::slice::from_ref(results), &leaders);
    let ([by_time, by_calls], bars) = (diagrams.each_ref().map(|own| own.figure(&roster)), bars::figure(results));
    let (mut page, verdict) = (Page::new(&ranking::title(results)), Verdict::of(results));
    page.verdict(&verdict.text, &verdict.commands);
    page.panels(&bars, BARS);
    page.heading("Error against time");
    page.field(&by_time, &roster, &diagrams[0].caption());
    for heat in &results.heats {
        let heading = ranking::heading(results, heat);
        page.heading(if heading.is_empty() { "The ranking" } else { &heading });
        ranking::tables(results, heat).iter().for_each(|table| page.table(table));
        ranking::conditions(heat).inspect(|line| page.paragraph(line));
    }
    ranking::jacobian(results).inspect(|line| page.paragraph(line));
    page.paragraph(if results.by == By::Work { HOW_TO_READ_WORK } else { HOW_TO_READ });
    ranking::notes(results).iter().for_each(|note| page.paragraph(note));
    page.heading("By evaluations");
    page.field(&by_calls, &roster, &diagrams[1].caption());
    page.provenance(provenance);
    let figures = vec![("work-precision-time", by_time), ("work-precision-rhs", by_calls), ("ranking", bars)];
    let (text, table) = (results.to_string(), ranking::for_paper(results));
    Drawing { verdict: verdict.text, text, figures, page, table }
}

/// Warns if other processes took so much of the cores' time during one of these races that they disturbed it.
pub(crate) fn warn_if_busy(races: &[Results]) {
    if let Some(lost) = races.iter().filter_map(|race| race.busy).reduce(f64::max) {
        notice::warn(format_args!(
            "the machine is busy: other processes took {:.0}% of the cores' time, so times and ties are unreliable",
            100.0 * lost
        ));
    }
}

/// What the verdict of these races says of that.
pub(super) fn busy_caveat(races: &[Results]) -> Option<&'static str> {
    let caveat = "The machine was busy, so race again on a quiet one before you rely on a time.";
    races.iter().any(|race| race.busy.is_some()).then_some(caveat)
}

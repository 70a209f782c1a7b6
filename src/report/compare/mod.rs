//! The files of a race.

mod diagram;
mod ranking;
mod verdict;

pub(super) use diagram::{Cost, Diagram};
use verdict::Verdict;

use super::html::Page;
use super::timings;
use crate::Result;
use crate::race::By;
use crate::race::compare::Results;
use crate::race::stored::{Placing, Tried};
use crate::store::{Files, Sheet};

const HOW_TO_READ: &str = "Each method is timed at the cheapest step or tolerance found at which its error is within \
    the accuracy. The time is that of the fastest repeat, with the method's set-up. Places marked = are tied: they \
    differ by less than the spread of the repeats, or than a better setting might still save. The last column is the \
    share of the time that was spent inside the system.";
const HOW_TO_READ_WORK: &str = "Each method is ranked by the least work found at which its error is within the \
    accuracy. Work is the counts of a run at fixed prices, in units of one right-hand side. Places marked = are tied: \
    they differ by less than a better setting might still save.";

/// The tables, the plots and the page.
pub(crate) fn files(results: &Results, provenance: &str) -> Result<Files> {
    let ranking = Sheet::new("ranking.csv", ranking::csv(results));
    let timings = Sheet::new(timings::FILE_NAME, timings::table(&results.runs));
    let (placings, runs) = (Placing::all(&ranking)?, Tried::all(&timings)?);
    let diagram = Diagram::new(&placings, &runs, results.whole_ladder);
    let [time, evaluations] = Cost::ALL.map(|cost| diagram.figure(cost));
    let (mut page, verdict) = (Page::new(&ranking::title(results)), Verdict::of(results));
    page.verdict(&verdict.text, &verdict.commands);
    page.field(&time, &diagram.roster, Cost::Time.caption());
    for heat in &results.heats {
        page.heading(&ranking::heading(results, heat));
        ranking::tables(results, heat).iter().for_each(|table| page.table(table));
        page.paragraph(&ranking::conditions(heat));
    }
    ranking::jacobian(results).iter().for_each(|line| page.paragraph(line));
    page.paragraph(if results.by == By::Work { HOW_TO_READ_WORK } else { HOW_TO_READ });
    page.heading("By evaluations");
    page.field(&evaluations, &diagram.roster, Cost::Evaluations.caption());
    page.provenance(provenance);
    let plot = |cost: Cost| format!("{}.svg", cost.file_stem());
    Ok(Files::default()
        .table(timings::FILE_NAME, timings.table)
        .table("ranking.csv", ranking.table)
        .text(&plot(Cost::Time), time.svg())
        .text(&plot(Cost::Evaluations), evaluations.svg())
        .text("report.html", page.html()))
}

/// The answer, in a sentence or two.
pub(crate) fn verdict(results: &Results) -> String {
    Verdict::of(results).text
}

/// For a study during which other processes took this share of the cores' time.
pub(crate) fn busy_warning(lost: f64) -> String {
    format!(
        "the machine is busy: other processes took {:.0}% of the cores' time, so times and ties are unreliable",
        100.0 * lost
    )
}

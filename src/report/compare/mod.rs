//! What is drawn of a race.

mod diagram;
mod ranking;
mod verdict;

use self::diagram::{Cost, Diagram};
use self::verdict::Verdict;
use super::drawing::Drawing;
use super::html::Page;
use crate::notice;
use crate::race::By;
use crate::race::record::Results;

const HOW_TO_READ: &str = "Each method is timed at the cheapest step or tolerance found at which its error is within \
    the accuracy. The time is that of the fastest repeat, with the method's set-up. Places marked = are tied: they \
    differ by less than the spread of the repeats, or than a better setting might still save. The last column is the \
    share of the time that was spent inside the system.";
const HOW_TO_READ_WORK: &str = "Each method is ranked by the least work found at which its error is within the \
    accuracy. Work is the counts of a run at fixed prices, in units of one right-hand side. Places marked = are tied: \
    they differ by less than a better setting might still save.";

pub(crate) fn draw(results: &Results, provenance: &str) -> Drawing {
    let diagram = Diagram::new(results);
    let figures = Cost::ALL.map(|cost| (cost.file_stem(), diagram.figure(cost)));
    let (mut page, verdict) = (Page::new(&ranking::title(results)), Verdict::of(results));
    page.verdict(&verdict.text, &verdict.commands);
    page.field(&figures[0].1, &diagram.roster, Cost::Time.caption());
    for heat in &results.heats {
        page.heading(&ranking::heading(results, heat));
        ranking::tables(results, heat).iter().for_each(|table| page.table(table));
        ranking::conditions(heat).inspect(|line| page.paragraph(line));
    }
    ranking::jacobian(results).inspect(|line| page.paragraph(line));
    page.paragraph(if results.by == By::Work { HOW_TO_READ_WORK } else { HOW_TO_READ });
    page.heading("By evaluations");
    page.field(&figures[1].1, &diagram.roster, Cost::Evaluations.caption());
    page.provenance(provenance);
    let (text, table) = (results.to_string(), ranking::for_paper(results));
    Drawing { verdict: verdict.text, text, figures: figures.into(), page, table }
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

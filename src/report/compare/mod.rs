//! The files of a race.

mod diagram;
mod ranking;

use diagram::Cost;

use super::html::Page;
use crate::Result;
use crate::store::OutDir;
use crate::study::compare::Results;

const HOW_TO_READ: &str = "Each method is timed at the cheapest step or tolerance found at which its error at the end \
    time is within the accuracy. The time is that of the fastest repeat, with the method's set-up. Places marked = are \
    tied: they differ by less than the spread of the repeats, or than a better setting might still save. The last \
    column is the share of the time that was spent inside the system.";

/// Writes the ranking, the plots and the page.
pub(crate) fn write(results: &Results, out: &OutDir) -> Result<()> {
    ranking::write_csv(results, &out.file("ranking.csv"))?;

    let mut page = Page::new(&ranking::title(results));
    page.paragraph(HOW_TO_READ);
    for heat in &results.heats {
        page.heading(&format!("From the start {}", heat.initial));
        for table in ranking::tables(results, heat) {
            page.table(&table);
        }
        page.paragraph(&ranking::conditions(heat));
    }
    page.heading("Work and precision");
    for (cost, file) in [(Cost::Time, "work-precision-time.svg"), (Cost::Evaluations, "work-precision-rhs.svg")] {
        let svg = diagram::figure(results, cost).svg();
        out.write(file, &svg)?;
        page.figure(&svg, cost.caption());
    }
    page.provenance(&super::provenance(out));
    out.write("report.html", page.html())
}

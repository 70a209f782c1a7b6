//! What is drawn of a scaling.

mod figure;
mod verdict;

use std::fmt;

use self::verdict::verdict;
use super::drawing::{Drawing, PaperTable};
use super::html::Page;
use super::plot::Roster;
use super::table::{TextTable, seconds};
use super::{race_tables, start_heading};
use crate::race::By;
use crate::race::record::{Kind, Results, Standing};
use crate::race::scale::Scaling;
use crate::store::Files;
use crate::text::rounded;

const PROJECTIONS: &str = "In brackets: projected, not measured.";
const CAPTION: &str = "Each point is a method's best run that reached the accuracy. Work is in right-hand sides of that \
    size, so it is level if the counts stay the same. A point in a ring, at the end of a dotted line, is a projection \
    and enters no slope.";

pub(crate) fn tables(scaling: &Scaling) -> Files {
    Files::default()
        .table(Kind::Scale.file(), race_tables::ranking(Kind::Scale, &scaling.races))
        .table("exponents.csv", race_tables::of_rows(&scaling.exponents))
        .table(race_tables::TIMINGS, race_tables::timings_of_sizes(&scaling.races))
}

pub(crate) fn draw(scaling: &Scaling, provenance: &str) -> Drawing {
    let firsts: Vec<&str> = scaling.races.iter().flat_map(|race| &race.heats).flat_map(|heat| heat.firsts()).collect();
    let (roster, starts) = (Roster::of_races(&scaling.races, &firsts), scaling.starts());
    let (figure, mut page, verdict) = (figure::figure(scaling, &roster), Page::new(&title(scaling)), verdict(scaling));
    page.verdict(&verdict, &[]);
    page.field(&figure, &roster, CAPTION);
    for initial in &starts {
        page.heading(&start_heading(initial));
        page.table(&table(scaling, initial));
        unranked(scaling, initial).inspect(|table| page.table(table));
    }
    footnote(scaling).inspect(|note| page.paragraph(note));
    page.provenance(provenance);
    let heading = |initial| if starts.len() > 1 { start_heading(initial) } else { String::new() };
    let sections = starts.iter().map(|initial| (heading(initial), table(scaling, initial))).collect();
    let table = PaperTable { title: title(scaling), sections, names: 0, note: footnote(scaling) };
    Drawing { verdict, text: scaling.to_string(), figures: vec![("scale", figure)], page, table }
}

fn title(scaling: &Scaling) -> String {
    let (first, key) = (&scaling.races[0], scaling.key());
    let each = if scaling.grows() { "at each size".into() } else { format!("for each value of {key}") };
    format!("{}: {} to an error of {:e}, {each}", first.case, first.by.name(), first.heats[0].accuracy)
}

fn footnote(scaling: &Scaling) -> Option<&'static str> {
    scaling.races.iter().flat_map(Results::placings).any(|own| own.projected_s.is_some()).then_some(PROJECTIONS)
}

/// The value of the key in one race.
fn value(race: &Results) -> &str {
    race.value.as_deref().unwrap_or_default()
}

/// An exponent as it is shown.
fn two_decimals(exponent: f64) -> String {
    format!("{:.2}", if exponent.abs() < 0.005 { 0.0 } else { exponent })
}

/// A line for each method, with its cost at each size and its exponent.
fn table(scaling: &Scaling, initial: &str) -> TextTable {
    let (heats, by) = (scaling.heats(initial), scaling.by());
    let values = heats.iter().map(|(race, _)| value(race));
    let mut table =
        TextTable::new([scaling.key()].into_iter().chain(values).chain(scaling.grows().then_some("exponent")));
    table.row(["unknowns".into()].into_iter().chain(heats.iter().map(|(race, _)| race.unknowns.to_string())));
    let show = |cost: f64| if by == By::Work { format!("{cost:.0}") } else { seconds(cost) };
    let cost = |standing: &Standing| {
        let projected = standing.projected(by).map(|cost| format!("({})", show(rounded(cost, 2))));
        standing.cost(by).map(show).or(projected).unwrap_or_else(|| standing.status.name().into())
    };
    for method in scaling.methods(initial) {
        let costs = heats.iter().map(|(_, heat)| heat.standing(method).map(cost).unwrap_or_default());
        let fitted = scaling.exponent(initial, method).and_then(|fit| fit.of(by));
        table.row([method.into()].into_iter().chain(costs).chain(fitted.map(two_decimals)));
    }
    table
}

/// Why each method first missed the accuracy, if any did.
fn unranked(scaling: &Scaling, initial: &str) -> Option<TextTable> {
    let mut table = TextTable::new(["not ranked", "first at", "status", "reason"]);
    for method in scaling.methods(initial) {
        if let Some(own) = scaling.of_method(initial, method).find(|own| own.rank.is_none()) {
            table.row([method, value(own.race), own.status.name(), own.reason.as_deref().unwrap_or_default()]);
        }
    }
    (!table.rows.is_empty()).then_some(table)
}

impl fmt::Display for Scaling {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let plain = |text: &str| text.replace(char::is_control, " ");
        writeln!(formatter, "{}", plain(&title(self)))?;
        for initial in self.starts() {
            let block = format!("{}\n{}", plain(&start_heading(initial)), table(self, initial));
            write!(formatter, "\n{}", block.trim_start_matches('\n'))?;
            unranked(self, initial).iter().try_for_each(|table| write!(formatter, "\n{table}"))?;
        }
        footnote(self).iter().try_for_each(|note| writeln!(formatter, "{note}"))?;
        write!(formatter, "\nVerdict: {}", plain(&verdict(self)))
    }
}

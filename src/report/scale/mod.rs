//! The files and the summary of `scale`.

mod figure;
mod verdict;

use std::fmt;

use wigner_integrators::Family;

pub(crate) use self::verdict::verdict;
use super::html::Page;
use super::plot::{Figure, Roster};
use super::table::{Table, seconds};
use crate::Result;
use crate::race::By;
use crate::race::scale::{Exponent, ScaleRow, Scaling};
use crate::store::{self, Cell, CsvWriter, Files, OutDir, Value};
use crate::text::parse_number;

const FILE_NAME: &str = "scale.csv";
const PROJECTIONS: &str = "In brackets: projected, not measured.";
const CAPTION: &str = "Each point is a method's best run that reached the accuracy. Work is in right-hand sides of that \
    size, so it is level if the counts stay the same. A point in a ring, at the end of a dotted line, is a projection \
    and enters no slope.";

const HEADER: [&str; 28] = [
    "value",
    "unknowns",
    "initial",
    "method",
    "status",
    "wall_s",
    "times_best",
    "rhs_evals",
    "work",
    "rank",
    "projected_s",
    "projected_work",
    "tol",
    "dt_fs",
    "preconditioner",
    "linear_solver",
    "error",
    "jac_vecs",
    "part_solves",
    "spread_s",
    "busy",
    "reason",
    "case",
    "key",
    "accuracy",
    "measure",
    "by",
    "family",
];

fn cells(row: &ScaleRow) -> [Value; HEADER.len()] {
    [
        value_cell(&row.value),
        row.unknowns.value(),
        row.initial.value(),
        row.method.value(),
        row.status.value(),
        row.wall_s.value(),
        row.times_best.value(),
        row.rhs_evals.value(),
        row.work.map(|work| work as u64).value(),
        row.rank.value(),
        row.projected_s.value(),
        row.projected_work.value(),
        row.tol.value(),
        row.dt.value(),
        row.preconditioner.value(),
        row.linear_solver.value(),
        row.error.value(),
        row.jac_vecs.value(),
        row.part_solves.value(),
        row.spread_s.value(),
        row.busy.value(),
        row.reason.value(),
        row.case.value(),
        row.key.value(),
        row.accuracy.value(),
        row.measure.value(),
        row.by().name().value(),
        row.family.value(),
    ]
}

/// The value of a size, as a number if it is one.
pub(crate) fn value_cell(value: &str) -> Value {
    let number = parse_number(value).filter(|number| number.is_finite()).map(Value::Number);
    value.parse().ok().map(Value::Count).or(number).unwrap_or_else(|| value.value())
}

/// Replaces `scale.csv`, which stays marked unless it is `complete`.
pub(crate) fn write_csv(out: &OutDir, rows: &[ScaleRow], complete: bool) -> Result<()> {
    let writer = CsvWriter::with_rows(&out.result(FILE_NAME), &HEADER, rows.iter().map(cells))?;
    if complete { writer.finish() } else { Ok(()) }
}

/// The tables, the plot and the page.
pub(crate) fn files(scaling: &Scaling, provenance: &str) -> Files {
    let header = ["initial", "method", "exponent", "last_exponent", "work_exponent", "sizes"];
    let exponents = scaling.exponents.iter().map(|fit| -> [&dyn Cell; 6] {
        [&fit.initial, &fit.method, &fit.exponent, &fit.last_exponent, &fit.work_exponent, &fit.sizes]
    });
    let (figure, page) = drawn(scaling, provenance);
    Files::default()
        .table(FILE_NAME, store::Table::new(&HEADER, scaling.rows.iter().map(cells)))
        .table("exponents.csv", store::Table::new(&header, exponents))
        .text("scale.svg", figure.svg())
        .text("report.html", page.html())
}

/// The plot, and the page that holds it.
pub(super) fn drawn(scaling: &Scaling, provenance: &str) -> (Figure, Page) {
    let family = |row: &ScaleRow| Family::ALL.iter().copied().find(|family| family.name() == row.family);
    let firsts: Vec<&str> =
        scaling.rows.iter().filter(|row| row.rank == Some(1)).map(|row| row.method.as_str()).collect();
    let roster = Roster::of(scaling.rows.iter().map(|row| (row.method.as_str(), family(row))), &firsts);
    let (figure, mut page) = (figure::figure(scaling, &roster), Page::new(&title(scaling)));
    page.verdict(&verdict(scaling), &[]);
    page.field(&figure, &roster, CAPTION);
    for initial in scaling.starts() {
        page.heading(&format!("From the start {initial}"));
        page.table(&table(scaling, initial));
        unranked(scaling, initial).inspect(|table| page.table(table));
    }
    footnote(scaling).inspect(|note| page.paragraph(note));
    page.provenance(provenance);
    (figure, page)
}

pub(super) fn title(scaling: &Scaling) -> String {
    let title = |row: &ScaleRow| {
        format!("{}: {} to an error of {:e} against {}", row.case, row.by().name(), row.accuracy, row.key)
    };
    scaling.rows.first().map(title).unwrap_or_default()
}

pub(super) fn footnote(scaling: &Scaling) -> Option<&'static str> {
    scaling.rows.iter().any(|row| row.projected_s.is_some()).then_some(PROJECTIONS)
}

/// The exponent of what the race went by.
fn exponent(fit: &Exponent, by: By) -> Option<f64> {
    if by == By::Work { fit.work_exponent } else { fit.exponent }
}

/// An exponent as it is shown.
fn two_decimals(exponent: f64) -> String {
    format!("{:.2}", if exponent.abs() < 0.005 { 0.0 } else { exponent })
}

/// A line for each method, with its cost at each size and its exponent.
pub(super) fn table(scaling: &Scaling, initial: &str) -> Table {
    let contests = scaling.contests(initial);
    let (first, values) = (&contests[0][0], contests.iter().map(|contest| contest[0].value.as_str()));
    let mut table =
        Table::new([first.key.as_str()].into_iter().chain(values).chain(scaling.grows().then_some("exponent")));
    table.row(["unknowns".into()].into_iter().chain(contests.iter().map(|contest| contest[0].unknowns.to_string())));
    let cost = |row: &ScaleRow| {
        let (projected, show): (_, fn(f64) -> String) =
            if row.by_work { (row.projected_work, |work| format!("{work:.0}")) } else { (row.projected_s, seconds) };
        let projected = projected.map(|cost| format!("({})", show(crate::text::rounded(cost, 2))));
        row.cost().map(show).or(projected).unwrap_or_else(|| row.status.clone())
    };
    for method in scaling.methods(initial) {
        let costs = contests
            .iter()
            .map(|contest| contest.iter().find(|row| row.method == method).map(cost).unwrap_or_default());
        let fitted = scaling.exponent(initial, method).and_then(|fit| exponent(fit, first.by()));
        table.row([method.into()].into_iter().chain(costs).chain(fitted.map(two_decimals)));
    }
    table
}

/// Why each method first missed the accuracy, if any did.
fn unranked(scaling: &Scaling, initial: &str) -> Option<Table> {
    let mut table = Table::new(["not ranked", "first at", "status", "reason"]);
    for method in scaling.methods(initial) {
        if let Some(row) = scaling.of_method(initial, method).find(|row| row.rank.is_none()) {
            table.row([method, &row.value, &row.status, row.reason.as_deref().unwrap_or_default()]);
        }
    }
    (!table.rows.is_empty()).then_some(table)
}

impl fmt::Display for Scaling {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let plain = |text: &str| text.replace(char::is_control, " ");
        writeln!(formatter, "{}", plain(&title(self)))?;
        for initial in self.starts() {
            write!(formatter, "\nFrom the start {}\n{}", plain(initial), table(self, initial))?;
            unranked(self, initial).iter().try_for_each(|table| write!(formatter, "\n{table}"))?;
        }
        footnote(self).iter().try_for_each(|note| writeln!(formatter, "{note}"))?;
        write!(formatter, "\nVerdict: {}", plain(&verdict(self)))
    }
}

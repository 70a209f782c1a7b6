//! The record of a race as `timings.csv`, `ranking.csv`, `suite.csv` and `scale.csv`.

use serde::Serialize;

use crate::Result;
use crate::race::record::{Heat, Kind, Placing, Results, Standing, Timing, cells, columns};
use crate::store::{CsvWriter, OutDir, Table, Value};
use crate::text::{distinct, parse_number};

pub(crate) const TIMINGS: &str = "timings.csv";

/// The columns that come first in each ranking, for scripts that go by their places. The other fields follow.
fn leading_columns(kind: Kind) -> &'static str {
    match kind {
        Kind::Suite => {
            "case regime initial accuracy method status wall_s times_best rhs_evals rank tol dt preconditioner error \
             busy reason linear_solver"
        }
        Kind::Scale => {
            "value unknowns initial method status wall_s times_best rhs_evals work rank projected_s projected_work tol \
             dt preconditioner linear_solver error jac_vecs part_solves spread_s busy reason case key accuracy measure \
             by family"
        }
        Kind::Race | Kind::Run => {
            "case initial accuracy rank tied method status wall_s spread_s times_best tol dt error reference_error \
             steps rhs_evals jac_vecs part_solves system_share reason preconditioner measure family linear_solver \
             jacobians factorisations projected_s complete by work busy"
        }
    }
}

/// A row for each method in each heat.
pub(crate) fn ranking(kind: Kind, races: &[Results]) -> Table {
    let others = [columns::<Standing>(), columns::<Timing>(), columns::<Heat>(), columns::<Results>()].concat();
    let others = others.into_iter().filter(|field| !["regime", "key", "value"].contains(&field.as_str()));
    let fields = distinct(leading_columns(kind).split_whitespace().map(String::from).chain(others));
    let mut table = table(&fields, races.iter().flat_map(Results::placings).map(Placing::row));
    if kind == Kind::Suite {
        table.columns[0] = "problem".into();
    }
    table
}

/// A column for each field.
pub(crate) fn of_rows<Row: Serialize + Default>(rows: &[Row]) -> Table {
    table(&columns::<Row>(), rows.iter().map(cells))
}

/// The runs of a scaling, each after the value of its size.
pub(crate) fn timings_of_sizes(races: &[Results]) -> Table {
    let rows = races.iter().flat_map(|race| {
        let value = race.value.iter().map(|value| ("value".to_owned(), value.as_str().into()));
        race.runs.iter().map(move |run| cells(run).into_iter().chain(value.clone()).collect())
    });
    table(&[vec!["value".into()], columns::<Timing>()].concat(), rows)
}

/// Replaces the ranking of a job that is under way. The file stays marked unless it is `complete`.
pub(crate) fn write_ranking(out: &OutDir, kind: Kind, races: &[Results], complete: bool) -> Result<()> {
    let table = ranking(kind, races);
    let writer = CsvWriter::with_rows(&out.result(kind.file()), &table.header(), &table.rows)?;
    if complete { writer.finish() } else { Ok(()) }
}

fn table(fields: &[String], rows: impl Iterator<Item = toml::Table>) -> Table {
    let column = |field: &String| match field.as_str() {
        "dt" | "t_end" | "t_reached" => format!("{field}_fs"),
        _ => field.clone(),
    };
    let cell = |row: &toml::Table, field: &String| match Value::from(row.get(field)) {
        Value::Text(size) if field == "value" => {
            let number = parse_number(&size).filter(|number| number.is_finite()).map(Value::Number);
            size.parse().ok().map(Value::Count).or(number).unwrap_or(Value::Text(size))
        }
        value => value,
    };
    let rows = rows.map(|row| fields.iter().map(|field| cell(&row, field)).collect()).collect();
    Table { columns: fields.iter().map(column).collect(), rows }
}

/// `timings.csv` while its rows still arrive.
pub(crate) struct GrowingTimings {
    writer: CsvWriter,
    fields: Vec<String>,
}

impl GrowingTimings {
    pub fn create(out: &OutDir) -> Result<Self> {
        let writer = CsvWriter::create(&out.result(TIMINGS), &of_rows::<Timing>(&[]).header())?;
        Ok(Self { writer, fields: columns::<Timing>() })
    }

    pub fn add(&mut self, run: &Timing) -> Result<()> {
        let table = table(&self.fields, [cells(run)].into_iter());
        self.writer.row(&table.rows[0].iter().map(|cell| cell as _).collect::<Vec<_>>())
    }

    /// Replaces the rows with their final form, which holds the repeats. The file stays marked unless it is `complete`.
    pub fn close(self, runs: &[Timing], complete: bool) -> Result<()> {
        let table = of_rows(runs);
        self.writer.replace(&table.header(), &table.rows, complete)
    }
}

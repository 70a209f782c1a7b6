//! The small-signal admittance: `admittance.csv`, the table and the plot.

use super::plot::{Axis, Figure, Level, Marker, Panel, Series, Style};
use super::table::TextTable;
use crate::diode::study::response::Admittance;
use crate::store::{self, Files};
use crate::text::brief;

pub(crate) const FILES: [&str; 2] = ["admittance.csv", "admittance.svg"];

fn values(row: &Admittance) -> [f64; 3] {
    [row.frequency_thz, row.conductance_s_cm2, row.susceptance_s_cm2]
}

pub(crate) fn files(title: &str, bias_v: f64, rows: &[Admittance]) -> Files {
    let mut rising: Vec<_> = rows.iter().map(values).collect();
    rising.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let line = |column: usize| rising.iter().map(move |row| (row[0], row[column] / 1e6));
    let mut panel =
        Panel::new(format!("at {} V", brief(bias_v)), Axis::linear("frequency, THz"), Axis::linear("MS/cm²"))
            .with(Series::new("conductance", Style::nth(0).marked(Marker::Circle), line(1)))
            .with(Series::new("susceptance", Style::nth(1).marked(Marker::Square).hollow().dashed(), line(2)));
    panel.levels.push(Level::border(0.0));
    let table =
        store::Table::new(&["frequency_thz", "conductance_s_cm2", "susceptance_s_cm2"], rows.iter().map(values));
    Files::default().table(FILES[0], table).text(FILES[1], Figure::new(title, vec![panel]).svg())
}

pub(crate) fn table(rows: &[Admittance]) -> TextTable {
    let mut table = TextTable::new(["frequency THz", "conductance S/cm²", "susceptance S/cm²"]);
    for [frequency, conductance, susceptance] in rows.iter().map(values) {
        table.row([brief(frequency), format!("{conductance:.4e}"), format!("{susceptance:.4e}")]);
    }
    table
}

//! Tables for the terminal, for HTML pages and for LaTeX, and the numbers in them.

mod latex;

use std::fmt;

pub(crate) use self::latex::latex;

/// Rows of text under a header. Columns of numbers are set flush right.
#[derive(Clone, Debug, Default)]
pub(crate) struct TextTable {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl TextTable {
    pub fn new(header: impl IntoIterator<Item = impl ToString>) -> Self {
        Self { header: header.into_iter().map(|cell| cell.to_string()).collect(), rows: Vec::new() }
    }

    /// Adds a row. Cells that it lacks are empty.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl ToString>) {
        let mut cells: Vec<_> = cells.into_iter().map(|cell| cell.to_string().replace(char::is_control, " ")).collect();
        cells.resize(self.header.len(), String::new());
        self.rows.push(cells);
    }

    /// Without the columns in which no row has anything.
    pub fn without_empty_columns(mut self) -> Self {
        for column in (0..self.header.len()).rev() {
            if self.rows.iter().all(|row| row[column].is_empty()) {
                self.rows.iter_mut().chain([&mut self.header]).for_each(|line| drop(line.remove(column)));
            }
        }
        self
    }

    /// Whether every cell of this column is a number, with a short unit at most, or is empty.
    pub fn is_numeric(&self, column: usize) -> bool {
        self.rows.iter().map(|row| &row[column]).all(|cell| {
            let number = cell.trim_start_matches(['-', '−', '<', '>', '(']).starts_with(|c: char| c.is_ascii_digit());
            (number && cell.split(' ').count() <= 2) || cell.is_empty() || cell == "-"
        })
    }
}

impl fmt::Display for TextTable {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let lines = || std::iter::once(&self.header).chain(&self.rows);
        let layout = |column: usize| (lines().map(|line| line[column].chars().count()).max(), self.is_numeric(column));
        let columns: Vec<(Option<usize>, bool)> = (0..self.header.len()).map(layout).collect();
        for line in lines() {
            let pad = |(cell, &(width, numeric)): (&String, &(Option<usize>, bool))| {
                let width = width.unwrap_or(0);
                if numeric { format!("{cell:>width$}") } else { format!("{cell:<width$}") }
            };
            writeln!(formatter, "{}", line.iter().zip(&columns).map(pad).collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}

/// A number to this many significant digits: plain from 0.01 to 100 000, and with an exponent beyond.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    let scientific = format!("{value:.*e}", digits.saturating_sub(1));
    match scientific.split_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok()) {
        Some(_) if value == 0.0 => "0".into(),
        Some(exponent @ -2..5) => format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize),
        _ => scientific,
    }
}

/// A time to three digits, in the unit that suits it.
pub(crate) fn seconds(time_s: f64) -> String {
    match time_s {
        ..0.9995e-3 => format!("{} µs", significant(time_s * 1e6, 3)),
        ..0.9995 => format!("{} ms", significant(time_s * 1e3, 3)),
        _ => format!("{} s", significant(time_s, 3)),
    }
}

/// Names as in "a, b and c", each once.
pub(crate) fn listed(names: impl IntoIterator<Item = impl ToString>) -> String {
    let distinct = crate::text::distinct(names.into_iter().map(|name| name.to_string()));
    match distinct.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => distinct.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_flush_left_and_numbers_flush_right() {
        let mut table = TextTable::new(["method", "time", "note"]);
        table.row(["rk4", &seconds(0.15), "a\nb"]);
        table.row(["buot-jensen", &seconds(2.0)]);
        assert_eq!(table.to_string(), "method         time  note\nrk4          150 ms  a b\nbuot-jensen  2.00 s\n");
    }

    #[test]
    fn rounding_keeps_the_digits() {
        let shown = [0.0, 0.09996, 12.345, 1234.6, 1.234e-5, -2e7, f64::NAN].map(|value| significant(value, 3));
        assert_eq!(shown, ["0", "0.100", "12.3", "1235", "1.23e-5", "-2.00e7", "NaN"]);
    }
}

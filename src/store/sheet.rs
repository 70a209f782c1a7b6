//! Reads back a table that may have been through a spreadsheet.

use std::path::Path;

use wigner_integrators::internal::document::{parse_number, text};

use super::table::{Table, Value};
use crate::{Error, Result};

/// A table with the name that messages give it.
#[derive(Clone, Debug)]
pub(crate) struct Sheet {
    name: String,
    pub table: Table,
}

/// One row of a [`Sheet`]. A column that is absent reads as empty.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    sheet: &'a Sheet,
    index: usize,
}

impl Sheet {
    pub fn new(name: &str, table: Table) -> Self {
        Self { name: name.into(), table }
    }

    /// The CSV file at this path.
    pub fn read(path: &Path) -> Result<Self> {
        let (name, text) = (path.display().to_string(), text::read("table", path)?);
        let refuse = |cause: csv::Error| Error::Input(format!("{name}: {cause}"));
        let first_line = text.lines().next().unwrap_or_default();
        let delimiter = [b';', b'\t'].into_iter().find(|&mark| first_line.as_bytes().contains(&mark)).unwrap_or(b',');
        let mut reader =
            csv::ReaderBuilder::new().delimiter(delimiter).trim(csv::Trim::All).from_reader(text.as_bytes());
        let columns = reader.headers().map_err(refuse)?.iter().map(str::to_ascii_lowercase).collect();
        let row = |record: csv::StringRecord| record.iter().map(|cell| value(cell, delimiter)).collect();
        let rows = reader.records().map(|record| record.map(row).map_err(refuse)).collect::<Result<_>>()?;
        Ok(Self::new(&name, Table { columns, rows }))
    }

    pub fn has(&self, column: &str) -> bool {
        self.place(column).is_some()
    }

    /// Keeps the rows whose text in this column is wanted.
    pub fn retain(&mut self, column: &str, is_wanted: impl Fn(&str) -> bool) {
        let place = self.place(column);
        self.table.rows.retain(|row| place.is_none_or(|place| is_wanted(&row[place].text())));
    }

    /// Replaces a cell, if there is such a column.
    pub fn set(&mut self, row: usize, column: &str, value: Value) {
        if let Some(place) = self.place(column) {
            self.table.rows[row][place] = value;
        }
    }

    fn place(&self, column: &str) -> Option<usize> {
        self.table.columns.iter().position(|name| name == column)
    }

    /// Its rows, unless it lacks one of the `required` columns.
    pub fn rows(&self, required: &[&str]) -> Result<impl Iterator<Item = Row<'_>> + use<'_>> {
        match required.iter().find(|column| !self.has(column)) {
            Some(missing) => Err(Error::Input(format!("{}: there is no column {missing}", self.name))),
            None => Ok((0..self.table.rows.len()).map(|index| Row { sheet: self, index })),
        }
    }
}

/// The value that was written as this text. Only a cell that would be written back the same becomes a number.
fn value(cell: &str, delimiter: u8) -> Value {
    // A spreadsheet separates with semicolons where the comma is the decimal mark.
    let with_point = (delimiter == b';' && cell.contains(',')).then(|| parse_number(&cell.replace(',', "."))).flatten();
    let number = cell.parse().ok().filter(|number: &f64| format!("{number:?}") == cell).or(with_point);
    let count = cell.parse().ok().filter(|count: &u64| count.to_string() == cell);
    let unguarded = cell.strip_prefix('\'').filter(|rest| super::csv::looks_like_formula(rest));
    let typed = count.map(Value::Count).or(number.map(Value::Number)).or(cell.parse().ok().map(Value::Bool));
    typed.unwrap_or_else(|| if cell.is_empty() { Value::Empty } else { Value::Text(unguarded.unwrap_or(cell).into()) })
}

impl Value {
    /// The inverse of [`text`](Self::text).
    pub(crate) fn parse(text: &str) -> Self {
        value(text, b',')
    }
}

impl<'a> Row<'a> {
    pub fn value(self, column: &str) -> &'a Value {
        self.sheet.place(column).map_or(&Value::Empty, |place| &self.sheet.table.rows[self.index][place])
    }

    pub fn text(self, column: &str) -> String {
        self.value(column).text()
    }

    /// The text of a cell that is not empty.
    pub fn word(self, column: &str) -> Option<String> {
        Some(self.text(column)).filter(|text| !text.is_empty())
    }

    pub fn flag(self, column: &str) -> Option<bool> {
        self.text(column).to_ascii_lowercase().parse().ok()
    }

    pub fn number(self, column: &str) -> Result<Option<f64>> {
        match self.value(column) {
            Value::Count(count) => Ok(Some(*count as f64)),
            Value::Number(number) => Ok(Some(*number)),
            other => match other.text() {
                text if text.is_empty() => Ok(None),
                text => parse_number(&text).map(Some).ok_or_else(|| self.refuse(&format!("{column} is not a number"))),
            },
        }
    }

    /// A time, a count or a setting: a number that is finite and not negative.
    pub fn amount(self, column: &str) -> Result<Option<f64>> {
        match self.number(column)? {
            Some(number) if !(0.0..f64::INFINITY).contains(&number) => {
                Err(self.refuse(&format!("{column} must be finite and not negative, not {number}")))
            }
            amount => Ok(amount),
        }
    }

    /// A column in the problem's own time, whose name ends in `_fs` whatever that unit is.
    pub fn time(self, column: &str) -> Result<Option<f64>> {
        self.number(&format!("{column}_fs"))
    }

    /// The error that names its file, its line and this cause.
    pub fn refuse(self, cause: &str) -> Error {
        Error::Input(format!("{}: line {}: {cause}", self.sheet.name, self.index + 2))
    }
}

/// These columns of every row. The first `required` must exist. An empty cell and an absent column give NaN.
pub fn read_columns<const N: usize>(path: &Path, names: [&str; N], required: usize) -> Result<Vec<[f64; N]>> {
    let numbers = |row: Row| {
        let mut numbers = [f64::NAN; N];
        for (number, name) in numbers.iter_mut().zip(names) {
            *number = row.number(name)?.unwrap_or(f64::NAN);
        }
        Ok(numbers)
    };
    Sheet::read(path)?.rows(&names[..required])?.map(numbers).collect()
}

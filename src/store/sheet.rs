//! The one reader of a stored table, which may have been through a spreadsheet, pandas or R.

use std::path::Path;

use serde::de::value::{Error as CellError, MapDeserializer};
use serde::de::{DeserializeOwned, Deserializer, Error as _, IntoDeserializer, Visitor};
use wigner_integrators::internal::document::{parse_number, text};

use crate::{Error, Result};

/// Cells of text under their column names.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sheet {
    /// What messages call it.
    name: String,
    columns: Vec<String>,
    /// Each with the number of its line.
    rows: Vec<(u64, Vec<String>)>,
    /// A spreadsheet parts the cells in another way where the comma is the decimal mark.
    has_decimal_comma: bool,
}

/// One row of a [`Sheet`].
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    sheet: &'a Sheet,
    line: u64,
    cells: &'a [String],
}

impl Sheet {
    /// The CSV file at this path. Its header is the first line that has the first of the `required` columns.
    pub fn read(path: &Path, required: &[&str]) -> Result<Self> {
        Self::read_first(path, required, usize::MAX)
    }

    /// Only so many rows of it, whatever follows them.
    pub fn read_first(path: &Path, required: &[&str], count: usize) -> Result<Self> {
        let (name, text) = (path.display().to_string(), text::read("table", path)?);
        let refuse = |cause: String| Error::Input(format!("{name}: {cause}"));
        if text.trim().is_empty() {
            return Err(refuse("it has no rows".into()));
        }
        let records = |delimiter| {
            let mut builder = csv::ReaderBuilder::new();
            builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
            // Records of text that is in memory, and of any length, cannot fail.
            let records = builder.from_reader(text.as_bytes()).into_records().flatten();
            records.skip_while(|record| !record.iter().any(|cell| cell.eq_ignore_ascii_case(required[0])))
        };
        let with_header = |delimiter| Some((delimiter, records(delimiter).next()?));
        let (delimiter, header) = [b',', b';', b'\t'].into_iter().find_map(with_header).unwrap_or_default();
        let columns: Vec<String> = header.iter().map(str::to_ascii_lowercase).collect();
        if let Some(missing) = required.iter().find(|&&column| !columns.iter().any(|name| name == column)) {
            return Err(refuse(format!("there is no column {missing}")));
        }
        let mut rows = Vec::new();
        for record in records(delimiter).skip(1).filter(|record| !record.iter().all(is_blank)).take(count) {
            let line = record.position().map_or(0, csv::Position::line);
            if record.len() < columns.len() || !record.iter().skip(columns.len()).all(is_blank) {
                return Err(refuse(format!(
                    "line {line} has {} fields, and the header {}",
                    record.len(),
                    columns.len()
                )));
            }
            rows.push((line, record.iter().map(super::csv::unguarded).map(Into::into).collect()));
        }
        Ok(Self { name, columns, rows, has_decimal_comma: delimiter != b',' })
    }

    /// Rows of text that a checkpoint holds. A row may lack the last columns.
    pub fn of_texts(columns: Vec<String>, rows: Vec<Vec<String>>) -> Self {
        Self { name: "the checkpoint".into(), columns, rows: (1..).zip(rows).collect(), has_decimal_comma: false }
    }

    /// Rows that a checkpoint holds as tables.
    pub fn of_tables(rows: &[toml::Table]) -> Self {
        let columns: Vec<String> =
            crate::text::distinct(rows.iter().flat_map(toml::Table::keys)).into_iter().cloned().collect();
        let text = |value: Option<&toml::Value>| super::Value::from(value).text();
        let rows = rows.iter().map(|row| columns.iter().map(|column| text(row.get(column))).collect()).collect();
        Self::of_texts(columns, rows)
    }

    /// [Each row's struct](Row::parse).
    pub fn parse<T: DeserializeOwned>(&self) -> Result<Vec<T>> {
        self.rows().map(Row::parse).collect()
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        self.rows.iter().map(|(line, cells)| Row { sheet: self, line: *line, cells })
    }
}

/// R writes `NA` where a value is missing.
fn is_blank(cell: &str) -> bool {
    ["", "NA"].contains(&cell)
}

impl<'a> Row<'a> {
    /// The struct whose fields these columns fill. An empty cell and an absent column leave a field at its default.
    pub fn parse<T: DeserializeOwned>(self) -> Result<T> {
        T::deserialize(self).map_err(|cause| self.refuse(&cause.to_string()))
    }

    /// Its cells in order, as they are written.
    pub fn texts(self) -> Vec<&'a str> {
        self.cells.iter().map(String::as_str).collect()
    }

    /// The number in a column, unless that is empty or absent.
    pub fn number(self, column: &str) -> Result<Option<f64>> {
        let number = self.cell(column).filter(|cell| !is_blank(cell.text)).map(Cell::number);
        number.transpose().map_err(|cause| self.refuse(&cause.to_string()))
    }

    /// The error that names its file, its line and this cause.
    pub fn refuse(self, cause: &str) -> Error {
        Error::Input(format!("{}: line {}: {cause}", self.sheet.name, self.line))
    }

    /// A column in the problem's own time ends in `_fs`, whatever that unit is.
    fn cell(self, field: &str) -> Option<Cell<'a>> {
        let is_field = |column: &String| column == field || column.strip_suffix("_fs") == Some(field);
        let (column, text) = self.sheet.columns.iter().zip(self.cells).find(|(column, _)| is_field(column))?;
        (!text.is_empty()).then_some(Cell { column, text, has_decimal_comma: self.sheet.has_decimal_comma })
    }
}

impl<'de> Deserializer<'de> for Row<'de> {
    type Error = CellError;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Parsed<V::Value> {
        Err(CellError::custom("a row fills a struct"))
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: &str, fields: &'static [&str], visitor: V) -> Parsed<V::Value> {
        visitor.visit_map(MapDeserializer::new(fields.iter().filter_map(|&field| Some((field, self.cell(field)?)))))
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

type Parsed<T> = std::result::Result<T, CellError>;

/// It is read as the type of its field, so a name that looks like a number stays a name.
#[derive(Clone, Copy)]
struct Cell<'a> {
    column: &'a str,
    text: &'a str,
    has_decimal_comma: bool,
}

impl Cell<'_> {
    fn number(self) -> Parsed<f64> {
        let number =
            if self.has_decimal_comma { parse_number(&self.text.replace(',', ".")) } else { parse_number(self.text) };
        number.or(is_blank(self.text).then_some(0.0)).ok_or_else(|| self.refuse("is not a number"))
    }

    fn refuse(self, cause: &str) -> CellError {
        CellError::custom(format_args!("{} {cause}", self.column))
    }
}

impl<'de> Deserializer<'de> for Cell<'de> {
    type Error = CellError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Parsed<V::Value> {
        visitor.visit_str(self.text)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Parsed<V::Value> {
        if is_blank(self.text) { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Parsed<V::Value> {
        visitor.visit_enum(self.text.into_deserializer())
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Parsed<V::Value> {
        match self.text.to_ascii_lowercase().as_str() {
            "true" | "1" => visitor.visit_bool(true),
            "false" | "0" | "na" => visitor.visit_bool(false),
            _ => Err(self.refuse("is neither true nor false")),
        }
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Parsed<V::Value> {
        visitor.visit_f64(self.number()?)
    }

    /// pandas writes the counts of a column with gaps as `924.0`.
    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Parsed<V::Value> {
        let count = Some(self.number()?).filter(|count| (0.0..1e18).contains(count));
        visitor.visit_u64(count.ok_or_else(|| self.refuse("is not a count"))?.round() as u64)
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 i64 u8 u16 u32 f32 char str string bytes byte_buf unit unit_struct newtype_struct seq tuple
        tuple_struct map struct identifier ignored_any
    }
}

impl<'de> IntoDeserializer<'de> for Cell<'de> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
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
    Sheet::read(path, &names[..required.max(1)])?.rows().map(numbers).collect()
}

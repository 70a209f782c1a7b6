//! Reads numbers back from a table that may have been through a spreadsheet.

use std::path::Path;

use wigner_integrators::internal::document::{parse_number, text};

use crate::{Error, Result};

/// These columns of every row. The first `required` must exist. An empty cell and an absent column give NaN.
pub fn read_columns<const N: usize>(path: &Path, names: [&str; N], required: usize) -> Result<Vec<[f64; N]>> {
    let refuse = |cause: String| Error::Input(format!("{}: {cause}", path.display()));
    let text = text::read("table", path)?;
    let first_line = text.lines().next().unwrap_or_default();
    let delimiter = [b';', b'\t'].into_iter().find(|&mark| first_line.as_bytes().contains(&mark)).unwrap_or(b',');
    let mut reader = csv::ReaderBuilder::new().delimiter(delimiter).trim(csv::Trim::All).from_reader(text.as_bytes());
    let header = reader.headers().map_err(|cause| refuse(cause.to_string()))?;
    let places = names.map(|name| header.iter().position(|found| found.eq_ignore_ascii_case(name)));
    if let Some(missing) = places[..required].iter().position(Option::is_none) {
        return Err(refuse(format!("there is no column {}", names[missing])));
    }
    let mut rows = Vec::new();
    for (line, record) in (2..).zip(reader.records()) {
        let (record, mut row) = (record.map_err(|cause| refuse(cause.to_string()))?, [f64::NAN; N]);
        for ((value, place), name) in row.iter_mut().zip(places).zip(names) {
            let Some(cell) = place.map(|place| &record[place]).filter(|cell| !cell.is_empty()) else { continue };
            // A spreadsheet separates with semicolons where the comma is the decimal mark.
            let cell = if delimiter == b';' { cell.replace(',', ".") } else { cell.to_owned() };
            *value = parse_number(&cell).ok_or_else(|| refuse(format!("line {line}: {name} is not a number")))?;
        }
        rows.push(row);
    }
    Ok(rows)
}

//! CSV files of whole rows, whose text stays text in a spreadsheet.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::atomic::{cannot_write, flush, write_atomic, write_atomic_with};
use super::table::{Cell, Value};
use crate::{Result, ranks};

/// A cell's text, before quoting.
fn text(value: Value) -> String {
    match value {
        Value::Text(text) if looks_like_formula(&text) => format!("'{text}"),
        other => other.text(),
    }
}

/// A spreadsheet would run such text, unless an apostrophe comes first.
fn looks_like_formula(text: &str) -> bool {
    text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r'])
}

/// A cell without that apostrophe.
pub(super) fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| looks_like_formula(rest)).unwrap_or(cell)
}

fn encode(cells: impl IntoIterator<Item = impl Cell>) -> io::Result<Vec<u8>> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(256).from_writer(Vec::new());
    writer.write_record(cells.into_iter().map(|cell| text(cell.value())))?;
    writer.into_inner().map_err(|error| error.into_error())
}

/// Writes a whole table atomically.
pub fn write_csv<Row>(path: &Path, header: &[&str], rows: impl IntoIterator<Item = Row>) -> Result<()>
where
    Row: IntoIterator<Item: Cell>,
{
    write_atomic_with(path, |file| {
        file.write_all(&encode(header)?)?;
        rows.into_iter().try_for_each(|row| file.write_all(&encode(row)?))
    })
}

/// A table that grows row by row under its own name.
///
/// Until [`finish`](Self::finish), a file `<name>.incomplete` beside it says that rows are missing.
#[derive(Debug)]
pub struct CsvWriter {
    path: PathBuf,
    /// With its length. Only the lead has it open.
    file: Option<(File, u64)>,
}

impl CsvWriter {
    /// Replaces the file with one that holds the header.
    pub fn create(path: &Path, header: &[&str]) -> Result<Self> {
        Self::with_rows(path, header, std::iter::empty::<[f64; 0]>())
    }

    /// Replaces the file, in one step, with one that holds the header and these first rows.
    pub fn with_rows<Row>(path: &Path, header: &[&str], rows: impl IntoIterator<Item = Row>) -> Result<Self>
    where
        Row: IntoIterator<Item: Cell>,
    {
        write_atomic(&marker(path), "The table beside this file was not finished. Each row that it holds is whole.\n")?;
        write_csv(path, header, rows)?;
        let open = || {
            let file = File::options().append(true).open(path)?;
            file.metadata().map(|about| Some((file, about.len())))
        };
        Ok(Self { path: path.to_owned(), file: on_lead(path, open)? })
    }

    /// Adds one row, which reaches the file at once and in one piece.
    pub fn row(&mut self, cells: &[&dyn Cell]) -> Result<()> {
        on_lead(&self.path, || {
            let (Some((file, length)), row) = (&mut self.file, encode(cells)?) else { return Ok(()) };
            // A full disk may have taken part of the row. The first error is the one to report.
            file.write_all(&row).inspect_err(|_| drop(file.set_len(*length)))?;
            *length += row.len() as u64;
            Ok(())
        })
    }

    /// Replaces the whole table. The file is closed first, since Windows replaces none that is open.
    pub fn replace<Row>(self, header: &[&str], rows: impl IntoIterator<Item = Row>, complete: bool) -> Result<()>
    where
        Row: IntoIterator<Item: Cell>,
    {
        let Self { path, file } = self;
        drop(file);
        write_csv(&path, header, rows)?;
        if complete { on_lead(&path, || fs::remove_file(marker(&path))) } else { Ok(()) }
    }

    /// Declares the table complete.
    pub fn finish(self) -> Result<()> {
        on_lead(&self.path, || {
            self.file.iter().try_for_each(|(file, _)| flush(file))?;
            fs::remove_file(marker(&self.path))
        })
    }
}

fn on_lead<T: Default>(path: &Path, write: impl FnOnce() -> io::Result<T>) -> Result<T> {
    ranks::on_lead(|| write().map_err(|cause| cannot_write(path, cause)))
}

pub(super) fn marker(path: &Path) -> PathBuf {
    path.with_added_extension("incomplete")
}

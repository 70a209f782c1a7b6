//! `series.csv` and `steps.csv`, which grow with the run and are read back when it resumes.

use std::path::Path;

use crate::race::run::Step;
use crate::store::{Cell, CsvWriter, Sheet};
use crate::{Result, notice};

pub(super) const SERIES_COLUMNS: [&str; 4] = ["t_fs", "electrons", "current_a_cm2", "norm"];
pub(super) const STEP_COLUMNS: [&str; 4] = ["attempt", "t_fs", "dt_fs", "status"];

/// What is measured at one time.
pub(super) struct Sample {
    pub t: f64,
    pub electrons: Option<f64>,
    pub current: Option<f64>,
    pub norm: Option<f64>,
    pub components: Vec<f64>,
}

pub(super) trait Row: Sized {
    fn cells(&self) -> Vec<&dyn Cell>;
    fn parse(cells: &[&str]) -> Option<Self>;
}

impl Row for Sample {
    fn cells(&self) -> Vec<&dyn Cell> {
        let fixed: [&dyn Cell; 4] = [&self.t, &self.electrons, &self.current, &self.norm];
        fixed.into_iter().chain(self.components.iter().map(|value| value as &dyn Cell)).collect()
    }

    fn parse(cells: &[&str]) -> Option<Self> {
        let [t, electrons, current, norm, components @ ..] = cells else { return None };
        Some(Self {
            t: t.parse().ok()?,
            electrons: electrons.parse().ok(),
            current: current.parse().ok(),
            norm: norm.parse().ok(),
            components: components.iter().map(|value| value.parse().ok()).collect::<Option<_>>()?,
        })
    }
}

impl Row for Step {
    fn cells(&self) -> Vec<&dyn Cell> {
        vec![&self.number, &self.t, &self.h, if self.rejected { &"rejected" } else { &"accepted" }]
    }

    fn parse(cells: &[&str]) -> Option<Self> {
        let [number, t, h, status] = cells else { return None };
        Some(Self {
            number: number.parse().ok()?,
            t: t.parse().ok()?,
            h: h.parse().ok(),
            rejected: *status == "rejected",
        })
    }
}

/// A growing file, and its rows for the plots.
pub(super) struct GrowingTable<R> {
    writer: CsvWriter,
    rows: Vec<R>,
}

impl<R: Row> GrowingTable<R> {
    /// Starts the file anew, with the first `kept` rows that it holds now.
    pub fn open(path: &Path, columns: &[&str], kept: usize) -> Result<Self> {
        let sheet = Sheet::read_first(path, &columns[..1], kept).unwrap_or_default();
        let rows: Vec<R> = sheet.rows().map_while(|row| R::parse(&row.texts())).collect();
        if rows.len() < kept {
            notice::warn(format_args!(
                "{} lacks {} rows from before the checkpoint",
                path.display(),
                kept - rows.len()
            ));
        }
        Ok(Self { writer: CsvWriter::with_rows(path, columns, rows.iter().map(Row::cells))?, rows })
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn add(&mut self, row: R) -> Result<()> {
        self.writer.row(&row.cells())?;
        self.rows.push(row);
        Ok(())
    }

    pub fn finish(self) -> Result<Vec<R>> {
        self.writer.finish().map(|()| self.rows)
    }
}

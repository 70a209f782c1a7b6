//! What a command gives back.

use std::fmt;
use std::path::PathBuf;

use crate::report::drawing::Drawing;
use crate::store::{Files, Table};
use crate::{Error, Result};

/// A command's results, with their text, tables and plots. Printing it gives what the program prints.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report<T> {
    /// What the command found.
    pub results: T,
    /// The answer, in a sentence or a few.
    pub verdict: String,
    /// What the program prints.
    pub text: String,
    /// Why the command fell short of its aim, although it has results. The program then exits with status 1.
    pub shortfall: Option<String>,
    /// The folder that holds its files, if it wrote any.
    pub folder: Option<PathBuf>,
    pub(super) files: Files,
}

impl<T> Report<T> {
    pub(super) fn new(results: T, verdict: String, text: String, files: Files) -> Self {
        Self { results, verdict, text, shortfall: None, folder: None, files }
    }

    pub(super) fn drawn(results: T, files: Files, drawing: Drawing) -> Self {
        Self::new(results, drawing.verdict, drawing.text, files)
    }

    /// The table of the CSV file of this name, such as `ranking.csv`.
    pub fn table(&self, name: &str) -> Option<&Table> {
        self.files.tables.iter().find(|file| file.0 == name).map(|file| &file.1)
    }

    /// Every table, under the name of its file.
    pub fn tables(&self) -> impl Iterator<Item = (&str, &Table)> {
        self.files.tables.iter().map(|(name, table)| (name.as_str(), table))
    }

    /// The text of the plot, the page or the TOML file of this name, such as `iv.svg`.
    pub fn file(&self, name: &str) -> Option<&str> {
        self.files.texts.iter().find(|file| file.0 == name).map(|file| file.1.as_str())
    }

    /// The name and the bytes of every file but the tables, such as `scale.pdf`.
    pub fn documents(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.files.documents()
    }

    /// The report itself, or its [shortfall](Self::shortfall) as an error.
    pub fn complete(mut self) -> Result<Self> {
        self.shortfall.take().map_or(Ok(self), |cause| Err(Error::Failed(cause)))
    }
}

impl<T> fmt::Display for Report<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

//! All that is drawn of a race, a suite or a scaling, whether it has just ended or comes from a folder.

use super::html::Page;
use super::plot::Figure;
use super::table::{TextTable, latex};
use crate::Result;
use crate::store::Files;

pub(crate) struct Drawing {
    pub verdict: String,
    /// What the terminal shows.
    pub text: String,
    /// Each under the name of its file, without the extension.
    pub(super) figures: Vec<(&'static str, Figure)>,
    pub(super) page: Page,
    pub(super) table: PaperTable,
}

/// The ranking, narrow enough for one column of a paper.
pub(super) struct PaperTable {
    pub title: String,
    /// Each under its heading.
    pub sections: Vec<(String, TextTable)>,
    /// The column that names the methods.
    pub names: usize,
    pub note: Option<&'static str>,
}

impl Drawing {
    /// The plots and the page.
    pub fn files(&self) -> Files {
        let plot = |files: Files, (stem, figure): &(&str, Figure)| files.text(&format!("{stem}.svg"), figure.svg());
        self.figures.iter().fold(Files::default(), plot).text("report.html", self.page.html())
    }

    /// Those, with `ranking.tex` and each plot as PDF.
    pub fn files_for_paper(&self) -> Result<Files> {
        let PaperTable { title, sections, names, note } = &self.table;
        let mut files = Files::default().text("ranking.tex", latex(title, sections, *names, *note)).and(self.files());
        for (stem, figure) in &self.figures {
            files = files.bytes(&format!("{stem}.pdf"), figure.pdf()?);
        }
        Ok(files)
    }
}

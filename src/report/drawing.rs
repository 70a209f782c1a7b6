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

    /// Those in this look, with `ranking.tex` and each plot as PDF.
    pub fn files_for_paper(&mut self, look: Look) -> Result<Files> {
        if let Some(title) = look.title.filter(|title| !title.trim().is_empty()) {
            (self.page.title, self.table.title) = (title.into(), title.into());
        }
        let PaperTable { title, sections, names, note } = &self.table;
        let files = Files::default().text("ranking.tex", latex(title, sections, *names, *note));
        let plots = self.figures.iter().map(|(stem, figure)| look.files(stem, figure.clone()));
        let files = plots.collect::<Result<Vec<_>>>()?.into_iter().fold(files, Files::and);
        Ok(files.text("report.html", self.page.html()))
    }
}

/// What a user changes in the figures for a paper.
#[derive(Clone, Copy)]
pub(crate) struct Look<'a> {
    pub title: Option<&'a str>,
    pub width_in: Option<f64>,
}

impl Look<'_> {
    /// A figure in this look, as SVG and as PDF.
    pub fn files(self, stem: &str, mut figure: Figure) -> Result<Files> {
        self.title.inspect(|&title| figure.title = title.into());
        self.width_in.inspect(|&inches| figure.set_width(inches));
        Ok(Files::default().text(&format!("{stem}.svg"), figure.svg()).bytes(&format!("{stem}.pdf"), figure.pdf()?))
    }
}

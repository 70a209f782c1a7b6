//! `report`.

use std::path::Path;

use crate::api::job::Job;
use crate::api::{Context, Report};
use crate::race::stored::Stored;
use crate::report::redraw::{self, Drawing};
use crate::report::table::listed;
use crate::{Result, notice};

/// The options of [`report`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Redraw {
    /// The methods to show, as names or families. They are ranked among themselves. With none, all are shown.
    pub methods: Vec<String>,
    /// The starts to show. With none, all are shown.
    pub starts: Vec<String>,
}

/// Draws the folder of a race, a suite or a scaling again from its CSV files, and runs nothing.
///
/// It gives each plot as SVG and as PDF, `ranking.tex` and `report.html`.
pub fn report(folder: impl AsRef<Path>, options: &Redraw, context: &Context) -> Result<Report<()>> {
    let mut job = Job::begin(context, "report")?;
    let mut stored = Stored::open(folder.as_ref())?;
    // A damaged row is named by its line in the file, so all are read before any is left out.
    stored.runs()?;
    stored.keep_starts(&options.starts)?;
    let absent_winners = stored.keep_methods(&options.methods)?;
    let Drawing { verdict, text, files } = redraw::draw(&stored)?;
    if !stored.is_whole {
        notice::warn(format_args!("{} is unfinished, so rows are missing from it", stored.folder.display()));
    }
    if !absent_winners.is_empty() {
        notice::warn(format_args!(
            "the ranks are among the chosen methods, without {}, which came first",
            listed(absent_winners)
        ));
    }
    job.reads_folder(&stored.folder);
    job.option("folder", Some(stored.folder.display().to_string()));
    job.option("methods", Some(options.methods.clone()).filter(|words| !words.is_empty()));
    job.option("initial", Some(options.starts.clone()).filter(|words| !words.is_empty()));
    job.writes(files.documents().map(|(name, _)| name));
    job.run(["report", ""], &[], |_| Ok(Report::new((), verdict, text, files)))
}

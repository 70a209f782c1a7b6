//! `report`.

use std::path::Path;

use super::regimes;
use crate::api::job::Job;
use crate::api::{Context, Report};
use crate::race::record::{Kind, Stored};
use crate::race::scale::Scaling;
use crate::report::table::listed;
use crate::{Error, Result, notice, report};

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
    if stored.kind == Kind::Suite {
        regimes::restore_order(&mut stored.races);
    }
    let has_runs = stored.folder.join(Kind::Run.file()).exists();
    stored.keep_starts(&options.starts)?;
    let absent_winners = stored.keep_methods(&options.methods)?;
    let (races, provenance) = (&stored.races, &stored.provenance.text);
    let refuse = |cause: &str| Err(Error::Input(format!("{} holds {cause}", stored.folder.display())));
    let drawing = match stored.kind {
        Kind::Run => return refuse("a single run, which has no ranking"),
        Kind::Race if !has_runs => return refuse("no timings.csv, from which the plots are drawn"),
        Kind::Race => report::compare::draw(&races[0], provenance),
        Kind::Suite => report::suite::draw(races, provenance),
        Kind::Scale => report::scale::draw(&Scaling::of(races.clone()), provenance),
    };
    // A race of version 0.1 has its caveats on its page alone, so that page must stay.
    if stored.kind == Kind::Race && races[0].heats[0].reference.is_none() {
        job.reads([stored.folder.join("report.html")]);
    }
    let files = drawing.files_for_paper()?;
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
    job.run(["report", ""], &[], |_| Ok(Report::drawn((), files, drawing)))
}

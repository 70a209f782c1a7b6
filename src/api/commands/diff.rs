//! `diff`.

use std::path::Path;

use crate::api::job::Job;
use crate::api::{Change, Changes, Context, Report};
use crate::race::record::Stored;
use crate::{Result, report};

/// The options of [`diff`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Diff {
    /// Whether it is a [shortfall](Report::shortfall) if a row got worse or is gone, or if nothing could be compared.
    pub check: bool,
}

/// Compares the folders of two races, suites or scalings, and tells real changes from noise. It runs nothing.
pub fn diff(
    old: impl AsRef<Path>,
    new: impl AsRef<Path>,
    options: &Diff,
    context: &Context,
) -> Result<Report<Changes>> {
    let mut job = Job::begin(context, "diff")?;
    let (old, new) = (Stored::open(old.as_ref())?, Stored::open(new.as_ref())?);
    let changes = Changes::between(&old, &new)?;
    for (key, stored) in [("old", &old), ("new", &new)] {
        job.reads_folder(&stored.folder);
        job.option(key, Some(stored.folder.display().to_string()));
    }
    job.option("check", Some(options.check));
    job.writes(["diff.csv"]);
    job.run(["diff", ""], &[], |_| {
        let shortfall = match report::diff::methods_with(&changes, Change::Worse) {
            _ if !options.check => None,
            _ if changes.have_nothing_in_common() => Some("the check compared nothing: the races share no row".into()),
            worse if !worse.is_empty() => Some(format!("the check failed: {worse} got worse")),
            _ => Some(report::diff::methods_with(&changes, Change::Gone))
                .filter(|gone| !gone.is_empty())
                .map(|gone| format!("the check failed: rows of {gone} are gone")),
        };
        let (verdict, text, files) =
            (report::diff::verdict(&changes), changes.to_string(), report::diff::files(&changes));
        Ok(Report { shortfall, ..Report::new(changes, verdict, text, files) })
    })
}

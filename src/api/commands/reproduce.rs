//! `reproduce`.

use std::cell::Cell;

use crate::api::job::Job;
use crate::api::{Claim, Context, Report};
use crate::diode::case::Case;
use crate::diode::study::reproduce::{self, Findings, STAGES};
use crate::{Result, notice, observer, report};

/// Repeats the paper's experiments on `recine` with these `overrides`, and judges its claims on one page.
pub fn reproduce(overrides: &[&str], context: &Context) -> Result<Report<Vec<Claim>>> {
    let mut job = Job::begin(context, "reproduce")?;
    let case = Case::load("recine", overrides)?;
    case.unit_warnings().iter().for_each(notice::warn);
    reproduce::check(&case)?;
    job.writes(["report.html"]);
    job.run([&case.name, &case.to_toml()], &[], |workspace| {
        let done = Cell::new(0);
        let findings = Findings::measure(&case, &|stage| {
            observer::progress(done.replace(done.get() + 1) as f64 / STAGES as f64);
            observer::activity(stage);
        })?;
        let (files, claims) = report::reproduce::files(&case, &findings, workspace.provenance);
        let text = report::reproduce::text(&case, &claims);
        Ok(Report::new(claims, text.clone(), text, files))
    })
}

//! A study and then its report: what the commands and the library's functions share.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use wigner_integrators::Method;

use crate::report::{self, timings};
use crate::store::{Checkpoint, OutDir, method_text, record_methods};
use crate::study::Watch;
use crate::study::method::Dossier;
use crate::study::suite::{Row, Suite};
use crate::{Design, Designed, Orders, Problem, Race, Result, Results, Spectrum, notice};

/// Rows reach `timings.csv` as they finish, and stay there if the race is stopped.
pub(crate) fn compare(problem: &Problem, race: &Race, out: &OutDir, watch: Watch) -> Result<Results> {
    record_methods(out, race.methods.iter().map(Box::as_ref))?;
    let mut results = Results::none(problem, race);
    let mut rows = timings::Growing::create(out.path())?;
    let raced = race.run(problem, &mut results, watch, &mut |run| rows.add(run));
    let closed = rows.close(&results.runs, raced.is_ok());
    raced.and(closed)?;
    results.busy.map(report::compare::busy_warning).into_iter().for_each(notice::warn);
    report::compare::write(&results, out)?;
    Ok(results)
}

pub(crate) fn order(
    problem: &Problem,
    methods: &[Box<dyn Method>],
    budget: Option<Duration>,
    out: &OutDir,
    watch: Watch,
) -> Result<Orders> {
    record_methods(out, methods.iter().map(Box::as_ref))?;
    let orders = Orders::measure(problem, methods, budget, watch)?;
    report::order::write(&orders, out).map(|()| orders)
}

pub(crate) fn spectrum(problem: &Problem, methods: &[Box<dyn Method>], out: &OutDir, watch: Watch) -> Result<Spectrum> {
    record_methods(out, methods.iter().map(Box::as_ref))?;
    let spectrum = Spectrum::find(problem, methods, watch)?;
    report::spectrum::write(&spectrum, out).map(|()| spectrum)
}

pub(crate) fn design(problem: &Problem, design: &Design, out: &OutDir, watch: Watch) -> Result<Designed> {
    let designed = design.find(problem, watch)?;
    report::method::write(&Dossier::of(&designed.method)?, out).map(|()| designed)
}

/// The checkpoint of a suite.
#[derive(Serialize, Deserialize)]
pub(crate) struct SuiteProgress {
    pub plan: SuitePlan,
    pub complete: bool,
    rows: Vec<Row>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(crate) struct SuitePlan {
    pub quick: bool,
    pub overrides: Vec<String>,
    pub methods: Vec<SavedMethod>,
}

#[derive(PartialEq, Serialize, Deserialize)]
pub(crate) struct SavedMethod {
    pub name: String,
    /// The contents of one that came from a file.
    pub tableau: Option<String>,
}

impl SuiteProgress {
    pub fn start(methods: &[Box<dyn Method>], quick: bool, overrides: &[&str]) -> Self {
        let saved = |method: &dyn Method| SavedMethod { name: method.info().name.into(), tableau: method_text(method) };
        let methods = methods.iter().map(Box::as_ref).map(saved).collect();
        let plan = SuitePlan { quick, overrides: overrides.iter().map(ToString::to_string).collect(), methods };
        Self { plan, complete: false, rows: Vec::new() }
    }
}

/// Runs what is missing, with a checkpoint after each race, and gives the summary.
pub(crate) fn suite(mut suite: Suite, mut progress: SuiteProgress, out: &OutDir, watch: Watch) -> Result<String> {
    if progress.rows.is_empty() {
        record_methods(out, suite.methods().iter().map(Box::as_ref))?;
    }
    let mut rows = progress.rows.clone();
    let mut save = |rows: &[Row], complete: bool| {
        (progress.rows, progress.complete) = (rows.to_vec(), complete);
        Checkpoint::new(out.path(), "suite", "").save(&progress, &[])?;
        report::suite::write_csv(&out.file("suite.csv"), rows, complete)
    };
    save(&rows, false)?;
    suite.run(&mut rows, watch, &mut |rows| save(rows, false))?;
    let busiest = rows.iter().filter_map(|row| row.busy).reduce(f64::max);
    busiest.map(report::compare::busy_warning).into_iter().for_each(notice::warn);
    let families: Vec<_> = suite.methods().iter().map(|method| (method.info().name, method.info().family())).collect();
    let summary = report::suite::write(&rows, &families, out)?;
    save(&rows, true).map(|()| summary)
}

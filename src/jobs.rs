//! A study and then its report: what the commands and the library's functions share.

use std::time::Duration;

use wigner_integrators::Method;

use crate::report::{self, timings};
use crate::store::{OutDir, record_methods};
use crate::study::Watch;
use crate::{Orders, Problem, Race, Result, Results, Spectrum};

/// Rows reach `timings.csv` as they finish, and stay there if the race is stopped.
pub(crate) fn compare(problem: &Problem, race: &Race, out: &OutDir, watch: Watch) -> Result<Results> {
    record_methods(out, race.methods.iter().map(Box::as_ref))?;
    let mut results = Results::none(problem, race);
    let mut rows = timings::Growing::create(out.path())?;
    let raced = race.run(problem, &mut results, watch, &mut |run| rows.add(run));
    let closed = rows.close(&results.runs, raced.is_ok());
    raced.and(closed)?;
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

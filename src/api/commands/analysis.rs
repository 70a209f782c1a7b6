//! `order`, `spectrum`, `method` and `design`: the commands that look into methods.

use std::time::Duration;

use wigner_integrators::analysis::Stability;
use wigner_integrators::{Method, registry, supports};

use crate::api::job::{Job, warn_of_file};
use crate::api::{Context, MethodAnalysis, MethodChoice, Report, Subject};
use crate::problem::{Problem, Purpose};
use crate::race::compare::{check_methods, most_work_vectors};
use crate::race::spectrum::SHORT_RUN;
use crate::race::{Watch, reference_states};
use crate::{Design, Designed, Error, Measure, Orders, Result, Spectrum, report};

/// Beside Arnoldi's basis: the probe in both orders, and a product.
const SPECTRUM_STATES: usize = SHORT_RUN + 4;
const METHOD_FILES: [&str; 3] = ["method.csv", "method.toml", "stability.svg"];

/// Measures each method's order from the problem's first start. `budget` is the longest that one run may take.
pub fn order<'a>(
    subject: impl Into<Subject<'a>>,
    methods: &[Box<dyn Method>],
    budget: Option<Duration>,
    context: &Context,
) -> Result<Report<Orders>> {
    let mut job = Job::begin(context, "order")?;
    let problem = subject.into().open(&mut job, Purpose::Order)?;
    let methods: Vec<&dyn Method> = methods.iter().map(Box::as_ref).collect();
    check_methods(&methods)?;
    problem.check_span()?;
    problem.check_memory(reference_states(&problem, most_work_vectors(&methods), Measure::Final), false)?;
    job.budget(budget);
    job.writes(["order.csv", "convergence.csv", "order.svg"]);
    problem.run(job, &methods, |problem, _| {
        let orders = Orders::measure(problem, &methods, budget, Watch::OBSERVER)?;
        let (verdict, text, files) =
            (report::order::verdict(&orders), orders.to_string(), report::order::files(&orders)?);
        Ok(Report::new(orders, verdict, text, files))
    })
}

/// Finds the Jacobian's outer eigenvalues at the problem's first start, and the steps that they allow the explicit
/// ones among the methods. There must be at least one.
pub fn spectrum<'a>(
    subject: impl Into<Subject<'a>>,
    methods: &[Box<dyn Method>],
    context: &Context,
) -> Result<Report<Spectrum>> {
    spectrum_with(subject.into(), methods, check_any_explicit, context)
}

/// As [`spectrum`], but with no explicit method it gives the eigenvalues alone.
pub(in crate::api) fn spectrum_of_any(
    subject: Subject,
    methods: &[Box<dyn Method>],
    context: &Context,
) -> Result<Report<Spectrum>> {
    spectrum_with(subject, methods, |_| Ok(()), context)
}

fn spectrum_with(
    subject: Subject,
    methods: &[Box<dyn Method>],
    check_field: fn(&[&dyn Method]) -> Result<()>,
    context: &Context,
) -> Result<Report<Spectrum>> {
    let mut job = Job::begin(context, "spectrum")?;
    let problem = subject.open(&mut job, Purpose::Single)?;
    let methods: Vec<&dyn Method> = methods.iter().map(Box::as_ref).collect();
    check_methods(&methods)?;
    problem.check_span()?;
    problem.check_memory(SPECTRUM_STATES, false)?;
    // The problem goes first: where it bars explicit methods, its default field has none.
    check_explicit(&problem)?;
    check_field(&methods)?;
    job.writes(report::spectrum::TABLES.into_iter().chain(["spectrum.svg"]));
    problem.run(job, &methods, |problem, _| {
        let spectrum = Spectrum::find(problem, &methods, Watch::OBSERVER)?;
        let (verdict, files) = (report::spectrum::verdict(&spectrum), report::spectrum::files(&spectrum, &methods)?);
        let text = spectrum.to_string();
        Ok(Report::new(spectrum, verdict, text, files))
    })
}

/// Finds a method's order, its error constant and its stability from its coefficients.
pub fn method(method: impl Into<MethodChoice>, context: &Context) -> Result<Report<MethodAnalysis>> {
    let (choice, mut job) = (method.into(), Job::begin(context, "method")?);
    let method = choice.load()?;
    let found = MethodAnalysis::of(&*method)?;
    warn_of_file(&*method);
    job.reads(choice.file());
    job.writes(METHOD_FILES);
    job.run([found.info.name, ""], &[], |_| {
        let verdict = format!("{} has the order {}.", found.info.name, found.analysis.order);
        let (text, files) = (found.to_string(), report::method::files(&found));
        Ok(Report::new(found, verdict, text, files))
    })
}

/// Designs a Runge-Kutta method for the problem's spectrum and runs.
pub fn design<'a>(subject: impl Into<Subject<'a>>, design: &Design, context: &Context) -> Result<Report<Designed>> {
    let mut job = Job::begin(context, "design")?;
    design.check()?;
    let problem = subject.into().open(&mut job, Purpose::Race)?;
    problem.check_span()?;
    design.check_parts(&problem)?;
    check_explicit(&problem)?;
    problem.check_memory(design.states_held(problem.start_names().len()), false)?;
    let Design { order, stages, attempts, rounds, .. } = *design;
    for (key, count) in [("order", order), ("stages", stages), ("attempts", attempts), ("rounds", rounds)] {
        job.option(key, Some(count as i64));
    }
    job.option("seed", Some(i64::try_from(design.seed).map_or(design.seed.to_string().into(), toml::Value::from)));
    job.option("name", Some(design.name.as_str()));
    job.option("imex", Some(design.imex));
    job.option("accuracy", Some(design.accuracy));
    job.writes(["design.csv"].into_iter().chain(METHOD_FILES));
    problem.run(job, &[], |problem, _| {
        let designed = design.find(problem, Watch::OBSERVER)?;
        let files = report::method::files(&MethodAnalysis::of(&designed.method)?).and(report::design::files(&designed));
        let (verdict, text) = (report::design::verdict(&designed), designed.to_string());
        Ok(Report::new(designed, verdict, text, files))
    })
}

/// Refuses a problem on which no explicit method can run, so that its spectrum limits none.
fn check_explicit(problem: &Problem) -> Result<()> {
    let Some((system, method)) = problem.definition().built_system().zip(registry::find("rk4")) else { return Ok(()) };
    supports(&*method, system).map_err(|cause| Error::Input(format!("this is for explicit methods, and {cause}")))
}

fn check_any_explicit(methods: &[&dyn Method]) -> Result<()> {
    match methods.first().map(|method| method.info().name) {
        Some(name) if methods.iter().all(|&method| Stability::of(method).is_none()) => {
            Err(Error::Input(format!("{name} has no stability region to draw: that needs an explicit method")))
        }
        _ => Ok(()),
    }
}

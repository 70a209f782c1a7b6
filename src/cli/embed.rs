//! The commands, for a program that runs them inside its own process. Only the Python package may rely on this.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use wigner_integrators::{Control, Method, Preconditioning, Settings};

pub use crate::host::{Gauge, Host};
pub use crate::study::solve::Solved;

use super::study::Study;
use super::{common, output, parse, usage};
use crate::case::limits::{check_memory, check_steps};
use crate::case::{Case, Subject};
use crate::model::{Initial, Wigner};
use crate::store::{OutDir, Provenance};
use crate::study::run::{default_control, default_method};
use crate::study::{Origin, Problem};
use crate::{Error, Race, Result, Results, host, jobs, notice, report};

/// Runs a job on threads of its own, by default one for each core.
pub fn on_threads<T: Send>(
    host: Arc<dyn Host>,
    threads: Option<&str>,
    job: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let threads = threads.map(|text| value("threads", text, parse::threads)).transpose()?;
    common::thread_pool(threads, Some(host))?.install(job)
}

/// Runs a job on this thread.
pub fn here<T>(host: Arc<dyn Host>, job: impl FnOnce() -> T) -> T {
    struct Restore(Option<Arc<dyn Host>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            host::replace(self.0.take());
        }
    }
    let _outer = Restore(host::replace(Some(host)));
    job()
}

/// Runs the command with these words, on the threads of the current pool. The files in `inputs` stay.
pub fn command(words: Vec<OsString>, inputs: Vec<PathBuf>) -> Result<()> {
    let cli = usage::parse(["wigner".into()].into_iter().chain(words))?;
    cli.map_or(Ok(()), |cli| cli.command.run(&common::Common { inputs, ..cli.common }))
}

fn value<T>(name: &str, text: &str, parse: impl Fn(&str) -> parse::Parsed<T>) -> Result<T> {
    parse(text).map_err(|cause| Error::Input(format!("invalid value '{text}' for {name}: {cause}")))
}

/// What CASE names, with its overrides.
pub struct Named(Subject);

/// A start of a named problem.
pub enum Given {
    /// What `--initial` takes.
    Word(String),
    /// A name, and values in the order of a file.
    State(String, Vec<f64>),
}

impl Named {
    /// A built-in name or a file.
    pub fn load(name_or_path: &Path, overrides: &[&str]) -> Result<Self> {
        let subject = Subject::load(name_or_path, overrides)?;
        if let Subject::Wigner(case) = &subject {
            case.unit_warnings().iter().for_each(notice::warn);
        }
        Ok(Self(subject))
    }

    /// A device.
    pub fn of(case: Case) -> Self {
        Self(Subject::Wigner(case))
    }

    /// The device, unless it is a standard problem.
    pub fn case(&self) -> Result<Case> {
        self.0.clone().into_case()
    }

    /// The shape of a state.
    pub fn shape(&self) -> Result<Vec<usize>> {
        Origin::shape(&self.0)
    }

    /// The device's system, if the memory holds it beside so many states.
    pub fn system(&self, states: usize) -> Result<Wigner> {
        let case = self.case()?;
        check_memory(&case.grid, states, false)?;
        crate::wigner_system(&case)
    }

    /// The problem, if the memory holds this race on it. With no start given it has those of `compare`.
    pub fn for_race(&self, starts: Vec<Given>, race: &Race) -> Result<Problem> {
        race.check(self.0.run().t_end_fs, self.case().is_ok())?;
        let names = vec![String::new(); starts.len()];
        let (case, subject, usual) = (Path::new(""), self.0.clone(), Initial::CANONICAL);
        let study = Study { command: "", case, subject, method: &[], initial: &names, usual };
        study.check_memory(&race.methods, race.measure, race.preconditioning == Preconditioning::System)?;
        self.problem(starts, usual)
    }

    /// The problem, if the memory holds so many states. With no start given it has that of `run`.
    pub fn for_run(&self, start: Option<Given>, states: usize) -> Result<Problem> {
        self.case().map_or(Ok(()), |case| check_memory(&case.grid, states, false))?;
        self.problem(start.into_iter().collect(), &[Initial::Fermi])
    }

    fn problem(&self, starts: Vec<Given>, usual: &[Initial]) -> Result<Problem> {
        let origin = |given| match given {
            Given::Word(word) => Origin::parse(&self.0, &word),
            Given::State(name, values) => Ok(Origin::File { name, values }),
        };
        let origins = if starts.is_empty() {
            Origin::list(&self.0, &[], usual)
        } else {
            starts.into_iter().map(origin).collect()
        };
        Problem::of(&self.0, origins?)
    }
}

/// The start of a device that has this name, however it is spelled.
pub fn initial(name: &str) -> Result<Initial> {
    let names: Vec<_> = Initial::ALL.iter().map(|initial| initial.name()).collect();
    Ok(Initial::ALL[crate::case::find_name("start", name, &names)?])
}

/// Marks a problem whose equations run in an interpreter.
pub fn interpreted(problem: Problem) -> Problem {
    problem.interpreted()
}

/// The options of `compare`, as its flags would give them.
pub fn race(methods: Vec<Box<dyn Method>>, options: &[(String, String)]) -> Result<Race> {
    let mut race = Race { methods, ..Race::default() };
    for (name, text) in options {
        match name.as_str() {
            "accuracy" => race.accuracy = value(name, text, parse::tolerance)?,
            "tol" => race.tolerances.push(value(name, text, parse::tolerance)?),
            "dt" => race.steps.push(value(name, text, |text| parse::number(text, 1e-300..=1e300))?),
            "repeat" => race.repeats = Some(value(name, text, |text| parse::count(text, 0..=usize::MAX))?),
            "budget" => race.budget = Some(value(name, text, parse::seconds)?),
            "preconditioner" => race.preconditioning = value(name, text, parse::preconditioner)?,
            "measure" => race.measure = value(name, text, parse::measure)?,
            "whole_ladder" => race.whole_ladder = true,
            _ => return Err(Error::Input(format!("a race has no option {name}"))),
        }
    }
    Ok(race)
}

/// Runs a race and writes its files. The files in `inputs` stay. Gives what the command prints, and the verdict.
pub fn compare(problem: &Problem, race: &Race, out: &Path, inputs: &[&Path]) -> Result<(Results, String)> {
    problem.check()?;
    race.check(problem.span(), problem.device().is_some())?;
    race.unused_settings().into_iter().for_each(notice::warn);
    let out = OutDir::create(Some(out), "", inputs)?;
    let job = || output::watched(|watch| jobs::compare(problem, race, &out, watch));
    let results = Provenance::here(problem.name()).record(out.path(), &problem.description(), job)?;
    let verdict = report::compare::verdict(&results);
    Ok((results, verdict))
}

/// Integrates the first start with the method of `options`, if it has one, and keeps the states at these times.
pub fn solve(problem: &Problem, mut options: Race, times: Vec<f64>) -> Result<Solved> {
    problem.check()?;
    let method =
        options.methods.pop().map_or_else(|| wigner_integrators::registry::load(default_method(problem)), Ok)?;
    let (tol, dt) = (options.tolerances.pop(), options.steps.pop());
    if tol.is_some() && dt.is_some() {
        return Err(Error::Input("give tol or dt, not both".into()));
    }
    dt.map_or(Ok(()), |dt| check_steps(problem.span(), dt))?;
    let usual = || default_control(&*method, problem.system(), &problem.starts()[0].state, problem.span());
    let mut settings: Settings =
        problem.settings(tol.map(Control::Tolerance).or(dt.map(Control::Step)).unwrap_or_else(usual));
    (settings.stops, settings.preconditioning, settings.budget) = (times, options.preconditioning, options.budget);
    output::watched(|watch| crate::study::solve::solve(problem, &*method, settings, watch))
}

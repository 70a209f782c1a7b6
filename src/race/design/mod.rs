//! Designs a Runge-Kutta method for a problem.
//!
//! `survey` finds the spectrum along each start's run. `search` grows methods from seeds that are stable on it, and
//! `tuning` lowers the error of the best one on the runs themselves.
//!
//! A method with stages enough then gets an error estimate, and a pair also gets a `frequency_limit`.

mod chain;
mod file;
mod least_squares;
mod outline;
mod search;
mod survey;
mod trees;
mod tuning;

use std::ops::RangeInclusive;

use rayon::prelude::*;
use wigner_integrators::{Method, registry};

use self::chain::{MOST_STAGES, Shape};
use self::search::Search;
use self::survey::Course;
use self::tuning::Tuning;
use super::Watch;
use crate::problem::Problem;
use crate::text::brief;
use crate::{Error, Result, interrupt, observer};

/// So many of the seeds' methods are tried on the runs.
const FINALISTS: usize = 4;
/// The tolerance of the runs that count as true, over the accuracy.
const TRUE_TOLERANCE: f64 = 1e-5;

/// The method that [`design`](crate::design) is to find.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Design {
    /// It may be no built-in method's.
    pub name: String,
    /// From 1 to 5.
    pub order: usize,
    /// The right-hand sides in a step, up to 24.
    pub stages: usize,
    /// Whether each stage also solves for the system's stiff part.
    pub imex: bool,
    /// The relative error at the end time for which it is tuned.
    pub accuracy: f64,
    /// The same seed gives the same method on one kind of processor, with any number of threads.
    pub seed: u64,
    /// The random methods that the search starts from.
    pub attempts: usize,
    /// The rounds of tuning on real runs. With none, the spectrum alone shapes the method.
    pub rounds: usize,
}

/// What [`design`](crate::design) found. Printing it gives its run from each start.
#[derive(Debug)]
#[non_exhaustive]
pub struct Designed {
    /// Ready to race.
    pub method: Box<dyn Method>,
    /// The contents of its method file.
    pub file: String,
    /// The longest stable step, times the spectral radius of what it takes explicitly.
    pub(crate) reach: f64,
    pub(crate) showings: Vec<Showing>,
}

/// How the method does from one start.
#[derive(Clone, Debug)]
pub(crate) struct Showing {
    pub start: String,
    pub radius: f64,
    /// The step and the error, unless it would take too many steps.
    pub run: Option<[f64; 2]>,
}

impl Design {
    pub(crate) const ORDERS: RangeInclusive<usize> = 1..=5;
    pub(crate) const STAGES: RangeInclusive<usize> = 1..=MOST_STAGES;
    pub(crate) const ATTEMPTS: RangeInclusive<usize> = 1..=10_000;
    pub(crate) const ROUNDS: RangeInclusive<usize> = 0..=1000;
    pub(crate) const ACCURACIES: RangeInclusive<f64> = 1e-8..=0.1;

    /// An explicit method named `designed`, for an error of 1e-3.
    pub fn new(order: usize, stages: usize) -> Self {
        Self { name: "designed".into(), order, stages, imex: false, accuracy: 1e-3, seed: 0, attempts: 40, rounds: 3 }
    }

    /// Refuses what cannot be found on any problem.
    pub(crate) fn check(&self) -> Result<()> {
        let Self { order, stages, .. } = *self;
        let refuse = |cause: String| Err(Error::Input(cause));
        for (what, count, range) in [
            ("order", order, Self::ORDERS),
            ("stages", stages, Self::STAGES),
            ("attempts", self.attempts, Self::ATTEMPTS),
            ("rounds", self.rounds, Self::ROUNDS),
        ] {
            if !range.contains(&count) {
                return refuse(format!("the {what} must be from {} to {}, not {count}", range.start(), range.end()));
            }
        }
        if !Self::ACCURACIES.contains(&self.accuracy) {
            return refuse(format!("the accuracy must be from 1e-8 to 0.1, not {}", brief(self.accuracy)));
        }
        // Butcher's barrier.
        let fewest = order + usize::from(order > 4);
        if stages < fewest {
            return refuse(format!("order {order} needs at least {fewest} stages, not {stages}"));
        }
        Ok(registry::parse("the design", format!("{}a = [[]]\nb = [1]", key("name", &self.name))).map(drop)?)
    }

    /// Refuses a pair for a system that is known to have no stiff part.
    pub(crate) fn check_parts(&self, problem: &Problem) -> Result<()> {
        if problem.definition().built_system().is_some_and(|system| system.mass().is_some()) && self.imex {
            return Err(Error::Input("an IMEX method cannot be designed for a system with a mass matrix".into()));
        }
        if self.imex && problem.definition().built_system().is_some_and(|system| system.split().is_none()) {
            return Err(Error::Input(format!(
                "an IMEX method needs a system with parts, and {} has none",
                problem.name()
            )));
        }
        Ok(())
    }

    /// The most states that it holds for so many starts: a survey's, or a run's derivatives and the runs that find them.
    pub(crate) fn states_held(&self, starts: usize) -> usize {
        starts + survey::STATES_HELD.max(self.shape().coefficients() + rayon::current_num_threads() * (self.stages + 3))
    }

    fn shape(&self) -> Shape {
        Shape::fitting(self.stages, self.imex, trees::up_to(self.order, self.imex).len())
    }

    /// For a problem that has passed [`check_parts`](Self::check_parts).
    pub(crate) fn find(&self, problem: &Problem, watch: Watch) -> Result<Designed> {
        let follow = |start| {
            (watch.activity)("the spectrum along each run");
            Course::follow(problem, start, TRUE_TOLERANCE * self.accuracy, self.imex)
        };
        let courses = problem.starts().iter().map(follow).collect::<Result<Vec<_>>>()?;
        let search = Search::new(self.shape(), self.order, survey::modes(&courses, self.shape()));
        let tuning = Tuning {
            search: &search,
            problem,
            courses: &courses,
            accuracy: self.accuracy,
            observer: observer::current(),
        };
        let tried = |x: Vec<f64>| {
            let runs = tuning.runs(&x);
            (tuning.effort(&runs), x, runs)
        };
        let finalists = self.finalists(&search, watch)?.into_iter().map(tried);
        let Some(mut best) = finalists.reduce(|best, other| if other.0 < best.0 { other } else { best }) else {
            let Self { order, stages, attempts, .. } = self;
            return Err(Error::Failed(format!(
                "no method of order {order} with {stages} stages was found in {attempts} attempts; allow more stages"
            )));
        };
        let mut latest = best.clone();
        for round in 0..self.rounds {
            interrupt::check()?;
            (watch.activity)("tuning on the runs");
            (watch.progress)(round as f64 / self.rounds as f64);
            latest = tried(tuning.improve(latest.1, &latest.2));
            if latest.0 < best.0 {
                best = latest.clone();
            }
        }
        let (_, x, runs) = best;
        let showing = |course: &Course| {
            let run = runs.iter().find(|run| std::ptr::eq(run.course, course));
            let run = run.map(|run| [run.step, run.error]);
            Showing { start: course.start.name.clone(), radius: course.radius, run }
        };
        let showings = courses.iter().map(showing).collect();
        interrupt::check()?;
        let file = self.file(problem, &search, &x, &courses);
        Ok(Designed { method: registry::parse("the design", &file)?, file, reach: search.reach(&x), showings })
    }

    /// The best points that the seeds lead to.
    fn finalists(&self, search: &Search, watch: Watch) -> Result<Vec<Vec<f64>>> {
        let seeds: Vec<u64> = (0..self.attempts as u64).map(|k| self.seed.rotate_left(16) ^ k).collect();
        let (mut found, batch) = (Vec::new(), 2 * rayon::current_num_threads());
        for (index, some) in seeds.chunks(batch).enumerate() {
            (watch.activity)("searching from the seeds");
            (watch.progress)((index * batch) as f64 / seeds.len() as f64);
            found.par_extend(some.par_iter().filter_map(|&seed| search.grow(seed)).map(|x| (search.cost(&x), x)));
            interrupt::check()?;
        }
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(found.into_iter().take(FINALISTS).map(|(_, x)| x).collect())
    }

    fn file(&self, problem: &Problem, search: &Search, x: &[f64], courses: &[Course]) -> String {
        let Self { order, stages, imex, .. } = *self;
        let (chain, kind) = (search.shape.with(x), if imex { "IMEX" } else { "explicit" });
        let subject: String = problem.name().replace(char::is_control, " ").chars().take(100).collect();
        let summary = format!("an {kind} method of order {order} with {stages} stages, designed for {subject}");
        let mut text = key("name", &self.name) + &key("summary", &summary) + &format!("order = {order}\n");
        let estimate = file::estimate(&chain, order, imex);
        let looseness = courses.iter().map(|course| course.bound / course.radius).fold(f64::INFINITY, f64::min);
        if estimate.is_some() && looseness > 0.0 {
            text += &format!("frequency_limit = {:.3}\n", (search.reach(x) * looseness).clamp(1e-3, 1e6));
        }
        text + &file::tableau(&chain, imex, estimate.as_deref())
    }
}

fn key(name: &str, value: &str) -> String {
    format!("{name} = {}\n", toml::Value::from(value))
}

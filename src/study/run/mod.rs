//! One trajectory, with its samples, snapshots and checkpoints.

mod crawl;
mod default_step;
mod plan;

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

pub(crate) use crawl::Crawl;
pub(crate) use default_step::{default_control, default_method, default_method_of};
pub(crate) use plan::{Plan, Position, Progress};
use wigner_integrators::{Control, Event, Method, Settings, Status, Vector, integrate, problems};

use super::problem::{Problem, Start};
use super::trial::timing::Timing;
use crate::store::method_text;
use crate::{Error, Result, interrupt, ranks};
use crawl::CrawlWatch;

/// Up to this many steps, the history holds every one.
const FULL_HISTORY: u64 = 100_000;
/// Unless the user says otherwise, a checkpoint waits this many times as long as the last one took to write.
const CHECKPOINT_ECONOMY: u32 = 100;
const SHORTEST_CHECKPOINT_WAIT: Duration = Duration::from_secs(1);

/// One attempt at a step: a row of `steps.csv`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Step {
    /// Counted from 1, with the rejected ones.
    pub number: u64,
    /// Where it began.
    pub t: f64,
    /// A library's solver may not tell the length of a rejected step.
    pub h: Option<f64>,
    pub rejected: bool,
}

/// What takes a trajectory's results as they come. Its time is not charged to the method.
pub(crate) trait Listener {
    fn step(&mut self, step: Step) -> Result<()>;
    fn sample(&mut self, t: f64, y: &[f64]) -> Result<()>;
    fn snapshot(&mut self, t: f64, y: &[f64]) -> Result<()>;
    fn checkpoint(&mut self, position: Position, y: &[f64]) -> Result<()>;
    /// Is told at most once.
    fn crawls(&mut self, crawl: Crawl);
}

pub(crate) struct Trajectory<'a> {
    pub problem: &'a Problem,
    pub start: &'a Start,
    pub method: &'a dyn Method,
    /// For the whole run from t = 0. Its stops are the snapshots.
    pub settings: Settings,
    /// The run is cut into this many equal spans, and sampled at the first step's end in each.
    pub samples: usize,
    /// `None` chooses an interval that costs about 1% of the time.
    pub checkpoint_every: Option<Duration>,
}

impl Trajectory<'_> {
    /// The choices that a checkpoint records.
    pub fn plan(&self) -> Plan {
        let control = self.settings.control;
        Plan {
            method: self.method.info().name.into(),
            tableau: method_text(self.method),
            initial: self.start.name.clone(),
            tol: if let Control::Tolerance(tol) = control { Some(tol) } else { None },
            dt: if let Control::Step(dt) = control { Some(dt) } else { None },
            preconditioner: self.settings.preconditioning.name().into(),
            samples: self.samples,
        }
    }

    /// Advances the start, which stands at this position, and gives the last state. Sampling never moves a step.
    ///
    /// On Ctrl-C it saves a checkpoint, and fails as interrupted.
    pub fn follow(&self, from: Position, listener: &mut dyn Listener) -> Result<(Timing, Vector)> {
        let mut y = self.start.state.clone();
        let mut settings = self.settings.clone();
        settings.t_start = from.t;
        settings.stops.retain(|&stop| stop >= from.t * (1.0 - 1e-13));
        if from.attempts == 0 {
            listener.sample(from.t, &y)?;
        }
        let wait = self.checkpoint_every.unwrap_or(SHORTEST_CHECKPOINT_WAIT);
        let mut watch = Watch {
            job: self,
            listener,
            position: from,
            wait,
            saved: Instant::now(),
            ever_saved: false,
            crawls: CrawlWatch::new(from.t),
        };
        let mut failure = None;
        let outcome = integrate(self.method, self.problem.system(), &mut y, &settings, &mut |event| {
            failure = watch.observe(event).err().or(failure.take());
            if failure.is_some() || interrupt::requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        failure.map_or(Ok(()), Err)?;
        // A checkpoint that is left behind must not be older than the results beside it.
        let has_checkpoint = watch.ever_saved || from.attempts > 0;
        if outcome.status == Status::Interrupted || outcome.status == Status::Ok && has_checkpoint {
            watch.listener.checkpoint(Position { t: outcome.t, ..watch.position }, &y)?;
        }
        if outcome.status == Status::Interrupted {
            return Err(Error::Interrupted);
        }
        let answer = self.start.answer.as_ref().filter(|_| outcome.status == Status::Ok);
        let mut timing = Timing::new(self.problem, &self.start.name, self.method.info().name, &settings, outcome);
        timing.correct_digits = answer.map(|answer| problems::correct_digits(&y, answer));
        Ok((timing, y))
    }
}

struct Watch<'a> {
    job: &'a Trajectory<'a>,
    listener: &'a mut dyn Listener,
    position: Position,
    wait: Duration,
    saved: Instant,
    ever_saved: bool,
    crawls: CrawlWatch,
}

impl Watch<'_> {
    fn observe(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Accepted { t, h, y } => {
                self.attempt(Some(h), false)?;
                let due = self.sample_is_due(t);
                self.position.t = t;
                if let Some(crawl) = self.crawls.after_step(self.job.problem, self.job.method.info(), t, y) {
                    self.listener.crawls(crawl);
                }
                if due {
                    self.listener.sample(t, y)?;
                }
                if ranks::any(self.saved.elapsed() >= self.wait) { self.save(y) } else { Ok(()) }
            }
            Event::Rejected { h, .. } => self.attempt(h, true),
            Event::Stop { t, y, .. } => self.listener.snapshot(t, y),
            _ => Ok(()),
        }
    }

    fn attempt(&mut self, h: Option<f64>, rejected: bool) -> Result<()> {
        self.position.attempts += 1;
        let Position { t, attempts: number } = self.position;
        if thinned(number, FULL_HISTORY) { Ok(()) } else { self.listener.step(Step { number, t, h, rejected }) }
    }

    fn sample_is_due(&self, t: f64) -> bool {
        let Trajectory { problem, settings, samples, .. } = self.job;
        // A stiff problem does much in its first instants, so its early steps are all sampled.
        let early = problem.device().is_none() && !thinned(self.position.attempts, *samples as u64 / 4 + 1);
        let span = |t: f64| (t / settings.t_end * *samples as f64 + 1e-6).floor();
        span(t) > span(self.position.t) || t == settings.t_end || settings.stops.contains(&t) || early
    }

    fn save(&mut self, y: &[f64]) -> Result<()> {
        let clock = Instant::now();
        self.listener.checkpoint(self.position, y)?;
        let economical = (clock.elapsed() * CHECKPOINT_ECONOMY).max(SHORTEST_CHECKPOINT_WAIT);
        self.wait = self.job.checkpoint_every.unwrap_or(economical);
        (self.saved, self.ever_saved) = (Instant::now(), true);
        Ok(())
    }
}

/// Keeps the numbers up to `full`, then every second up to twice that, every fourth up to four times that, and so on.
fn thinned(number: u64, full: u64) -> bool {
    !number.is_multiple_of(number.div_ceil(full).next_power_of_two())
}

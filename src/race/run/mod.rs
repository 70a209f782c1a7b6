//! One trajectory, with its samples, snapshots and checkpoints.

mod crawl;
mod default_step;
mod plan;

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

pub(crate) use default_step::default_control;
pub(crate) use plan::{Plan, Position, Progress};
use wigner_integrators::{Control, Event, Method, Outcome, Settings, Status, Vector, integrate, vector};

use super::record::Timing;
use crate::problem::{Problem, Start};
use crate::store::method_text;
use crate::text::{brief, rounded};
use crate::{Error, Result, interrupt, observer, ranks};
use crawl::CrawlWatch;

/// Up to this many steps, the history holds every one.
const FULL_HISTORY: u64 = 100_000;
/// Unless the user says otherwise, a checkpoint waits this many times as long as the last one took to write.
const CHECKPOINT_ECONOMY: u32 = 100;
const SHORTEST_CHECKPOINT_WAIT: Duration = Duration::from_secs(1);
/// Progress is reported at each hundredth of the interval, and else after this many steps.
const REPORT_EVERY: u64 = 1024;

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

/// How a trajectory ended.
pub(crate) struct Followed {
    pub timing: Timing,
    pub outcome: Outcome,
    pub last: Vector,
}

/// What takes a trajectory's results as they come. Its time is not counted in the method's.
pub(crate) trait Listener {
    /// The run is at the stop of this index in its settings.
    fn stop(&mut self, index: usize, t: f64, y: &[f64]) -> Result<()>;

    fn step(&mut self, _step: Step) -> Result<()> {
        Ok(())
    }

    fn sample(&mut self, _t: f64, _y: &[f64]) -> Result<()> {
        Ok(())
    }

    fn checkpoint(&mut self, _position: Position, _y: &[f64]) -> Result<()> {
        Ok(())
    }

    /// The run begins again with this scale, so all that it has told is void.
    fn restart(&mut self, _scale: f64) -> Result<()> {
        Ok(())
    }
}

/// A run of one method from a problem's first start.
pub(crate) struct Trajectory<'a> {
    pub problem: &'a Problem,
    pub method: &'a dyn Method,
    /// For the whole interval. Its stops are the snapshots.
    pub settings: Settings,
    /// The run is cut into this many equal spans, and sampled at the first step's end in each.
    pub samples: usize,
    /// `None` chooses an interval that costs about 1% of the time.
    pub checkpoint_every: Option<Duration>,
}

impl Trajectory<'_> {
    fn start(&self) -> &Start {
        &self.problem.starts()[0]
    }

    /// The choices that a checkpoint records.
    pub fn plan(&self) -> Plan {
        let control = self.settings.control;
        Plan {
            method: self.method.info().name.into(),
            tableau: method_text(self.method),
            initial: self.start().name.clone(),
            tol: if let Control::Tolerance(tol) = control { Some(tol) } else { None },
            dt: if let Control::Step(dt) = control { Some(dt) } else { None },
            preconditioner: self.settings.preconditioning.name().into(),
            linear_solver: Some(self.settings.linear_solver.name().into()),
            samples: self.samples,
            scale: None,
        }
    }

    /// Advances the start, which stands at this position. Sampling never moves a step.
    ///
    /// A tolerance means nothing to a solution far below the scale, so such a run is repeated at the solution's own size.
    /// A cancelled run saves a checkpoint, and fails as interrupted.
    pub fn follow(&self, from: Position, listener: &mut dyn Listener) -> Result<Followed> {
        let (problem, mut settings) = (self.problem, self.settings.clone());
        settings.t_start = from.t;
        settings
            .stops
            .retain(|&stop| from.attempts == 0 || problem.fraction(stop) >= problem.fraction(from.t) * (1.0 - 1e-13));
        let may_rescale =
            from.attempts == 0 && problem.may_lower_scale() && matches!(settings.control, Control::Tolerance(_));
        loop {
            let size = vector::max_abs(&self.start().state);
            let scale = settings.scale.unwrap_or(Settings::fitted_scale(problem.system().scale(), size));
            let mut watch = Watch::new(self, from, listener);
            watch.largest = may_rescale.then_some((size, scale));
            let followed = watch.follow(&settings)?;
            let fitted = watch.largest.map_or(scale, |(largest, _)| Settings::fitted_scale(scale, largest));
            if fitted >= scale || followed.outcome.status != Status::Ok {
                return Ok(followed);
            }
            settings.scale = Some(fitted);
            listener.restart(fitted)?;
        }
    }
}

/// The observer of one pass over the interval.
struct Watch<'a> {
    job: &'a Trajectory<'a>,
    listener: &'a mut dyn Listener,
    position: Position,
    wait: Duration,
    saved: Instant,
    /// Whether there is a checkpoint, which must not be left older than the results beside it.
    has_checkpoint: bool,
    crawls: CrawlWatch,
    /// The largest value so far, and the scale past which it no longer matters. None if the scale is settled.
    largest: Option<(f64, f64)>,
    /// The share of the interval that was last reported as done.
    shown: f64,
}

impl<'a> Watch<'a> {
    fn new(job: &'a Trajectory, position: Position, listener: &'a mut dyn Listener) -> Self {
        Self {
            job,
            listener,
            position,
            wait: job.checkpoint_every.unwrap_or(SHORTEST_CHECKPOINT_WAIT),
            saved: Instant::now(),
            has_checkpoint: position.attempts > 0,
            crawls: CrawlWatch::new(position.t),
            largest: None,
            shown: f64::NEG_INFINITY,
        }
    }

    fn follow(&mut self, settings: &Settings) -> Result<Followed> {
        let (Trajectory { problem, method, .. }, start) = (self.job, self.job.start());
        let (mut y, mut failure) = (start.state.clone(), None);
        if self.position.attempts == 0 {
            self.listener.sample(self.position.t, &y)?;
        }
        let outcome = integrate(*method, problem.system(), &mut y, settings, &mut |event| {
            failure = self.observe(event).err().or(failure.take());
            if failure.is_some() || interrupt::requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        failure.map_or(Ok(()), Err)?;
        if outcome.status == Status::Interrupted || outcome.status == Status::Ok && self.has_checkpoint {
            self.listener.checkpoint(Position { t: outcome.t, ..self.position }, &y)?;
        }
        // A system that has been told to stop may end its run in any way.
        if outcome.status == Status::Interrupted || outcome.status != Status::Ok && interrupt::requested() {
            return Err(Error::Interrupted);
        }
        let correct_digits = problem.correct_digits(start, &y).filter(|_| outcome.status == Status::Ok);
        let timing = Timing::new(problem, &start.name, &method.info(), settings.control, &outcome);
        Ok(Followed { timing: Timing { correct_digits, ..timing }, outcome, last: y })
    }

    fn observe(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Accepted { t, h, y } => {
                self.attempt(Some(h), false)?;
                let due = self.sample_is_due(t);
                self.position.t = t;
                self.report_progress();
                self.crawls.after_step(self.job.problem, self.job.method.info(), t, y);
                if let Some((largest, _)) = self.largest.as_mut().filter(|(largest, scale)| largest < scale) {
                    *largest = largest.max(vector::max_abs(y));
                }
                if due {
                    self.listener.sample(t, y)?;
                }
                if ranks::any(self.saved.elapsed() >= self.wait) { self.save(y) } else { Ok(()) }
            }
            Event::Rejected { h, .. } => self.attempt(h, true),
            Event::Stop { index, t, y } => self.listener.stop(index, t, y),
            _ => Ok(()),
        }
    }

    fn attempt(&mut self, h: Option<f64>, rejected: bool) -> Result<()> {
        self.position.attempts += 1;
        let Position { t, attempts: number } = self.position;
        if thinned(number, FULL_HISTORY) { Ok(()) } else { self.listener.step(Step { number, t, h, rejected }) }
    }

    fn report_progress(&mut self) {
        let (Position { t, attempts }, problem) = (self.position, self.job.problem);
        if problem.fraction(t) > self.shown + 0.01 || attempts.is_multiple_of(REPORT_EVERY) {
            self.shown = problem.fraction(t);
            let [now, end] = [rounded(t, 3), problem.t_end()].map(brief);
            observer::activity(&format!("{}, t = {now} of {end}", self.job.method.info().name));
            observer::progress(self.shown);
        }
    }

    fn sample_is_due(&self, t: f64) -> bool {
        let Trajectory { problem, settings, samples, .. } = self.job;
        // A stiff problem does much in its first instants, so its early steps are all sampled.
        let early = !problem.known().even_steps && !thinned(self.position.attempts, *samples as u64 / 4 + 1);
        let span = |t: f64| (problem.fraction(t) * *samples as f64 + 1e-6).floor();
        span(t) > span(self.position.t) || t == settings.t_end || settings.stops.contains(&t) || early
    }

    fn save(&mut self, y: &[f64]) -> Result<()> {
        let clock = Instant::now();
        self.listener.checkpoint(self.position, y)?;
        let economical = (clock.elapsed() * CHECKPOINT_ECONOMY).max(SHORTEST_CHECKPOINT_WAIT);
        self.wait = self.job.checkpoint_every.unwrap_or(economical);
        (self.saved, self.has_checkpoint) = (Instant::now(), true);
        Ok(())
    }
}

/// Keeps the numbers up to `full`, then every second up to twice that, every fourth up to four times that, and so on.
fn thinned(number: u64, full: u64) -> bool {
    !number.is_multiple_of(number.div_ceil(full).next_power_of_two())
}

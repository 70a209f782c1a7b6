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
const REPORT_EVERY: Duration = Duration::from_millis(20);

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
    /// The state at one of the trajectory's `times`, with its index, or at one of the stops of its settings.
    fn snapshot(&mut self, index: Option<usize>, t: f64, y: &[f64]) -> Result<()>;

    /// The system's trigger of this index has made an event. `y` is the state before any reset.
    fn event(&mut self, trigger: usize, t: f64, y: &[f64]);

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

/// The times of a series. Each also has the start, the end, the snapshots and the events.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sampling {
    /// There is no series.
    None,
    EveryStep,
    /// The ends of so many equal spans, from the interpolant.
    Even(usize),
    /// The first step's end in each of so many equal spans.
    StepEnds(usize),
}

/// A run of one method from a problem's first start.
pub(crate) struct Trajectory<'a> {
    pub problem: &'a Problem,
    pub method: &'a dyn Method,
    /// For the whole interval. Its stops are the snapshots of a run at fixed steps.
    pub settings: Settings,
    /// The times at which the state is interpolated.
    pub times: Vec<f64>,
    pub sampling: Sampling,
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
            samples: if let Sampling::Even(count) | Sampling::StepEnds(count) = self.sampling { count } else { 1 },
            scale: self.settings.scale,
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
        let is_due = |&t: &f64| from.attempts == 0 || problem.direction() * (t - from.t) > 0.0;
        let times: Vec<f64> = self.times.iter().copied().filter(is_due).collect();
        let spans = if let Sampling::Even(count) = self.sampling { count } else { 0 };
        let samples = (1..spans).map(|span| problem.time_at(span as f64 / spans as f64)).filter(is_due);
        settings.outputs = times.iter().copied().chain(samples).collect();
        let is_scaled = matches!(settings.control, Control::Tolerance(_)) && settings.absolute_tolerance.is_none();
        let may_rescale = from.attempts == 0 && settings.scale.is_none() && problem.may_lower_scale() && is_scaled;
        loop {
            let size = vector::max_abs(&self.start().state);
            let scale = settings.scale.unwrap_or(Settings::fitted_scale(problem.system().scale(), size));
            let mut run = RunObserver::new(self, from, times.len(), listener);
            run.largest = may_rescale.then_some((size, scale));
            let followed = run.follow(&settings)?;
            let fitted = run.largest.map_or(scale, |(largest, _)| Settings::fitted_scale(scale, largest));
            if fitted >= scale || followed.outcome.status != Status::Ok {
                return Ok(followed);
            }
            settings.scale = Some(fitted);
            listener.restart(fitted)?;
        }
    }
}

/// The observer of one pass over the interval.
struct RunObserver<'a> {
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
    /// When it last told how far it is.
    reported: Option<Instant>,
    /// So many of the outputs, from the first, are the trajectory's `times`.
    times: usize,
    /// The time of the latest sample.
    sampled: Option<f64>,
}

impl<'a> RunObserver<'a> {
    fn new(job: &'a Trajectory, position: Position, times: usize, listener: &'a mut dyn Listener) -> Self {
        Self {
            job,
            listener,
            position,
            wait: job.checkpoint_every.unwrap_or(SHORTEST_CHECKPOINT_WAIT),
            saved: Instant::now(),
            has_checkpoint: position.attempts > 0,
            crawls: CrawlWatch::new(position.t),
            largest: None,
            reported: None,
            times,
            sampled: None,
        }
    }

    fn follow(&mut self, settings: &Settings) -> Result<Followed> {
        let (Trajectory { problem, method, .. }, start) = (self.job, self.job.start());
        let (mut y, mut failure) = (start.state.clone(), None);
        if self.position.attempts == 0 {
            self.sample(self.position.t, &y)?;
        }
        let outcome = integrate(*method, problem.system(), &mut y, settings, &mut |event| {
            failure = self.observe(event).err().or(failure.take());
            // A checkpoint holds the end of a step, and no state within one.
            let may_stop = !matches!(event, Event::Output { .. } | Event::Triggered { .. });
            if failure.is_some() || may_stop && interrupt::requested() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        failure.map_or(Ok(()), Err)?;
        if outcome.status == Status::Interrupted || outcome.status == Status::Ok && self.has_checkpoint {
            self.listener.checkpoint(Position { t: outcome.t, ..self.position }, &y)?;
        }
        // A system that has been told to stop may end its run in any way.
        if outcome.status == Status::Interrupted || outcome.status != Status::Ok && interrupt::requested() {
            return Err(Error::Interrupted);
        }
        let correct_digits =
            problem.correct_digits(start, &y).filter(|_| outcome.status == Status::Ok && outcome.t == problem.t_end());
        let timing = Timing::new(problem, &start.name, &method.info(), settings.control, &outcome);
        Ok(Followed { timing: Timing { correct_digits, ..timing }, outcome, last: y })
    }

    fn observe(&mut self, event: Event) -> Result<()> {
        match event {
            Event::Accepted { t, h, y } => {
                self.attempt(Some(h), false)?;
                let (due, now) = (self.sample_is_due(t), Instant::now());
                self.position.t = t;
                self.report_progress(now);
                self.crawls.after_step(self.job.problem, self.job.method.info(), t, y);
                if let Some((largest, _)) = self.largest.as_mut().filter(|(largest, scale)| largest < scale) {
                    *largest = largest.max(vector::max_abs(y));
                }
                if due {
                    self.sample(t, y)?;
                }
                if ranks::any(now - self.saved >= self.wait) { self.save(y) } else { Ok(()) }
            }
            Event::Rejected { h, .. } => self.attempt(h, true),
            Event::Output { index, t, y } if index >= self.times => self.sample(t, y),
            Event::Output { index, t, y } => self.sample(t, y).and_then(|()| self.listener.snapshot(Some(index), t, y)),
            Event::Stop { t, y, .. } => self.sample(t, y).and_then(|()| self.listener.snapshot(None, t, y)),
            Event::Triggered { index, t, y } => {
                self.listener.event(index, t, y);
                if self.job.sampling == Sampling::EveryStep { Ok(()) } else { self.sample(t, y) }
            }
            _ => Ok(()),
        }
    }

    fn attempt(&mut self, h: Option<f64>, rejected: bool) -> Result<()> {
        self.position.attempts += 1;
        let Position { t, attempts: number } = self.position;
        if thinned(number, FULL_HISTORY) { Ok(()) } else { self.listener.step(Step { number, t, h, rejected }) }
    }

    fn report_progress(&mut self, now: Instant) {
        let (t, problem) = (self.position.t, self.job.problem);
        if self.reported.is_none_or(|last| now - last > REPORT_EVERY) || t == problem.t_end() {
            self.reported = Some(now);
            let [time, end] = [rounded(t, 3), problem.t_end()].map(brief);
            observer::activity(&format!("{}, t = {time} of {end}", self.job.method.info().name));
            observer::progress(problem.fraction(t));
        }
    }

    /// A time that differs from the last only by rounding gets no sample of its own.
    fn sample(&mut self, t: f64, y: &[f64]) -> Result<()> {
        let is_repeated = |last: f64| (t - last).abs() <= 1e-13 * t.abs();
        if self.job.sampling == Sampling::None
            || self.job.sampling != Sampling::EveryStep && self.sampled.is_some_and(is_repeated)
        {
            return Ok(());
        }
        self.sampled = Some(t);
        self.listener.sample(t, y)
    }

    /// Whether the step that ends at t is sampled there.
    fn sample_is_due(&self, t: f64) -> bool {
        let Trajectory { problem, sampling, .. } = self.job;
        let (Sampling::Even(count) | Sampling::StepEnds(count)) = *sampling else { return true };
        // A stiff problem does much in its first instants, so its early steps are all sampled.
        let early = !problem.known().even_steps && !thinned(self.position.attempts, count as u64 / 4 + 1);
        let span = |t: f64| (problem.fraction(t) * count as f64 + 1e-6).floor();
        let opens_span = matches!(sampling, Sampling::StepEnds(_)) && span(t) > span(self.position.t);
        opens_span || t == problem.t_end() || early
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

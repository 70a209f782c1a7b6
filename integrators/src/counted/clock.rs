//! The wall time of a run, and its limits.

use std::cell::Cell;
use std::time::{Duration, Instant};

use crate::Settings;
use crate::vector::spread;

pub(crate) struct Clock {
    started: Cell<Instant>,
    /// The time spent in the observer.
    paused: Cell<Duration>,
    limits: Cell<(Option<Duration>, Option<Instant>)>,
}

impl Clock {
    pub fn new() -> Self {
        Self { started: Cell::new(Instant::now()), paused: Cell::default(), limits: Cell::default() }
    }

    pub fn start(&self, settings: &Settings) {
        self.started.set(Instant::now());
        self.limits.set((settings.budget, settings.deadline));
    }

    /// Runs `job` off the clock.
    pub fn pause<T>(&self, job: impl FnOnce() -> T) -> T {
        let clock = Instant::now();
        let result = job();
        self.paused.set(self.paused.get() + clock.elapsed());
        result
    }

    pub fn wall(&self) -> Duration {
        longest(self.started.get().elapsed().saturating_sub(self.paused.get()))
    }

    /// Whether the budget or the deadline will have passed after this much more work.
    pub fn is_over_after(&self, work: Duration) -> bool {
        let (budget, deadline) = self.limits.get();
        let lateness = |deadline| longest((Instant::now() + work).saturating_duration_since(deadline));
        budget.is_some_and(|budget| self.wall() + work > budget) || deadline.is_some_and(|at| !lateness(at).is_zero())
    }
}

/// The processes that share a state go by the slowest one's clock, so that they decide alike.
pub(crate) fn longest(time: Duration) -> Duration {
    Duration::from_nanos(spread::largest(time.as_nanos() as f64) as u64)
}

//! A program that runs our jobs inside its own process, and so takes the place of the terminal and the signals.

use std::cell::RefCell;
use std::sync::Arc;

/// Tells the share of a job that is done, if that is known, and what it is doing.
pub type Gauge = Box<dyn Fn() -> Option<(Option<f64>, String)> + Send>;

/// What a job asks of the program that runs it.
pub trait Host: Send + Sync {
    /// Whether the job should end early. It is asked after every step.
    fn stop_requested(&self) -> bool;
    /// Takes a line that would go to standard error.
    fn note(&self, line: &str);
    /// Takes a line that would go to standard output.
    fn say(&self, line: &str);
    /// Takes the gauge of the stage that begins.
    fn follow(&self, gauge: Gauge);
    /// What `run.toml` records as the command.
    fn command(&self) -> String;
}

thread_local! {
    static CURRENT: RefCell<Option<Arc<dyn Host>>> = const { RefCell::new(None) };
}

/// That of the job on this thread.
pub(crate) fn current() -> Option<Arc<dyn Host>> {
    CURRENT.with_borrow(Clone::clone)
}

/// Gives this thread a host, and returns the one that it had.
pub(crate) fn replace(host: Option<Arc<dyn Host>>) -> Option<Arc<dyn Host>> {
    CURRENT.replace(host)
}

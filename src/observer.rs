//! Whoever follows a command while it runs.
//!
//! A command puts its observer on its thread, so that code at any depth can warn and can notice a cancellation.

use std::cell::RefCell;
use std::path::Path;
use std::sync::Arc;

/// Follows a command, and may cancel it. Every method has a default that does nothing.
///
/// The time that these calls take is not counted in any method's time.
pub trait Observer: Send + Sync {
    /// Is told what the command is doing now.
    fn activity(&self, _text: &str) {}

    /// Is told the share of the present stage that is done, from 0 to 1.
    fn progress(&self, _share: f64) {}

    /// Is told of something doubtful that does not stop the command.
    fn warning(&self, _text: &str) {}

    /// Is told of a choice that the command has made, such as going on from a checkpoint.
    fn note(&self, _text: &str) {}

    /// Is told the folder for the results, once the input has been accepted.
    fn folder(&self, _path: &Path) {}

    /// Whether the command should end with [`Error::Interrupted`](crate::Error). It is asked after every step.
    fn cancelled(&self) -> bool {
        false
    }
}

thread_local! {
    static CURRENT: RefCell<Option<Arc<dyn Observer>>> = const { RefCell::new(None) };
}

/// The observer of the command on this thread.
pub(crate) fn current() -> Option<Arc<dyn Observer>> {
    CURRENT.with_borrow(Clone::clone)
}

pub(crate) fn activity(text: &str) {
    current().inspect(|observer| observer.activity(text));
}

pub(crate) fn progress(share: f64) {
    current().inspect(|observer| observer.progress(share));
}

/// Keeps an observer on this thread until it is dropped, and then brings back the one before.
pub(crate) struct Installed(Option<Arc<dyn Observer>>);

impl Installed {
    pub fn new(observer: Option<Arc<dyn Observer>>) -> Self {
        Self(CURRENT.replace(observer))
    }
}

impl Drop for Installed {
    fn drop(&mut self) {
        CURRENT.set(self.0.take());
    }
}

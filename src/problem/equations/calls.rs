//! What becomes of an error in a user's function.
//!
//! Nothing unwinds through a method. A call that fails gives NaN, so an adaptive method takes a shorter step and any
//! other fails.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::problem::CallbackError;
use crate::text::{brief, rounded};

/// What a function of a problem returns.
pub type CallResult<T = ()> = Result<T, CallError>;

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// Why a function of a problem gave no values. `?` makes one of any error, which then rejects the step.
#[derive(Debug)]
pub struct CallError {
    kind: CallErrorKind,
    cause: Cause,
}

/// What an error says about the state at which it arose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CallErrorKind {
    /// A routine request for a shorter step, which is mentioned only if a run fails.
    ShorterStep,
    /// The step is rejected, and the user is told.
    Rejected,
    /// An exception of arithmetic, or for a value outside a function's domain.
    Domain,
    /// An exception by which the user's own check refuses the state.
    Assertion,
    /// Any other exception.
    Bug,
    /// The user has stopped the job.
    Interrupt,
}

impl CallError {
    /// An error of this kind, from a text or from another error.
    pub fn new(kind: CallErrorKind, cause: impl Into<Cause>) -> Self {
        Self { kind, cause: cause.into() }
    }

    /// What it was made from.
    pub fn into_cause(self) -> Cause {
        self.cause
    }
}

impl<E: std::error::Error + Send + Sync + 'static> From<E> for CallError {
    fn from(cause: E) -> Self {
        Self::new(CallErrorKind::Rejected, cause)
    }
}

impl fmt::Display for CallError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.cause.fmt(formatter)
    }
}

/// Where the state of a call comes from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Occasion {
    /// A run has come to it, as to its start.
    Reached,
    /// A step tries it, and a shorter step may avoid it.
    Trial,
    /// It is a finite difference away from a state of the run.
    Difference,
    /// No run need ever come to it.
    Probe,
}

#[derive(PartialEq)]
enum Response {
    Ignore,
    Note,
    EndJob,
}

/// The one rule for errors in a user's functions.
fn response(kind: CallErrorKind, occasion: Occasion) -> Response {
    use CallErrorKind::{Assertion, Bug, Domain, Interrupt, Rejected, ShorterStep};
    use Occasion::{Difference, Probe, Reached, Trial};
    match (kind, occasion) {
        (Interrupt, _) | (Bug, Reached | Trial | Difference) | (Assertion, Reached | Trial) | (Domain, Reached) => {
            Response::EndJob
        }
        (ShorterStep | Rejected, Reached | Trial) | (Domain, Trial) => Response::Note,
        (_, Difference | Probe) => Response::Ignore,
    }
}

/// Takes an exception, and whether it ends the job. If so, its owner cancels the command and raises it afterwards.
pub type Exceptions = Box<dyn Fn(CallError, bool) + Send + Sync>;

/// Makes the calls of one problem.
#[derive(Default)]
pub(super) struct Caller {
    /// With none, no error ends the job.
    exceptions: Option<Exceptions>,
    has_ended: AtomicBool,
    is_probing: AtomicBool,
    latest: Mutex<Option<CallbackError>>,
}

impl Caller {
    pub fn new(exceptions: Option<Exceptions>) -> Self {
        Self { exceptions, ..Self::default() }
    }

    /// None if the call fails, or if an earlier one has ended the job. `t` is for the message.
    pub fn call<T>(&self, occasion: Occasion, t: Option<f64>, call: impl FnOnce() -> CallResult<T>) -> Option<T> {
        if self.has_ended.load(Ordering::Relaxed) {
            return None;
        }
        call().map_err(|error| self.respond(occasion, t, error)).ok()
    }

    /// The same for a function that writes a vector. After a failure that holds NaN, where the function has left it.
    pub fn write(
        &self,
        occasion: Occasion,
        t: Option<f64>,
        out: &mut [f64],
        call: impl FnOnce(&mut [f64]) -> CallResult,
    ) -> bool {
        let is_written = self.call(occasion, t, || call(out)).is_some();
        if !is_written && !out.iter().any(|value| value.is_nan()) {
            out.fill(f64::NAN);
        }
        is_written
    }

    /// Takes every call that `work` makes for a probe.
    pub fn probing<T>(&self, work: impl FnOnce() -> T) -> T {
        self.is_probing.store(true, Ordering::Relaxed);
        let result = work();
        self.is_probing.store(false, Ordering::Relaxed);
        result
    }

    pub fn latest_error(&self) -> Option<CallbackError> {
        self.latest.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    #[cold]
    fn respond(&self, occasion: Occasion, t: Option<f64>, error: CallError) {
        let occasion = if self.is_probing.load(Ordering::Relaxed) { Occasion::Probe } else { occasion };
        let (response, text) = (response(error.kind, occasion), |t| format!(" at t = {}", brief(rounded(t, 6))));
        if response == Response::Ignore {
            return;
        }
        let is_routine = matches!(error.kind, CallErrorKind::ShorterStep | CallErrorKind::Domain);
        let noted = CallbackError { text: format!("{error}{}", t.map(text).unwrap_or_default()), is_routine };
        *self.latest.lock().unwrap_or_else(PoisonError::into_inner) = Some(noted);
        if let Some(exceptions) = &self.exceptions {
            self.has_ended.store(response == Response::EndJob, Ordering::Relaxed);
            exceptions(error, response == Response::EndJob);
        }
    }
}

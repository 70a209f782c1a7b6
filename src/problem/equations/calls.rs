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
    /// An exception that says that the state lies outside the function's domain.
    Domain,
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
    /// A run has come to it, or tries it in a step.
    Step,
    /// It is a finite difference away from such a state.
    Difference,
    /// No run need ever come to it.
    Probe,
}

enum Response {
    Ignore,
    Note,
    EndJob,
}

/// The one rule for errors in a user's functions.
fn response(kind: CallErrorKind, occasion: Occasion) -> Response {
    use CallErrorKind::{Bug, Domain, Interrupt, Rejected, ShorterStep};
    match (kind, occasion) {
        (Interrupt, _) | (Bug, Occasion::Step | Occasion::Difference) | (Domain, Occasion::Step) => Response::EndJob,
        (ShorterStep | Rejected, Occasion::Step) => Response::Note,
        _ => Response::Ignore,
    }
}

/// Takes an error that ends the job. Its owner cancels the command, and raises the error afterwards.
pub type EndJob = Box<dyn Fn(CallError) + Send + Sync>;

/// Makes the calls of one problem.
#[derive(Default)]
pub(super) struct Caller {
    /// With none, such an error is noted as any other is.
    end_job: Option<EndJob>,
    has_ended: AtomicBool,
    is_probing: AtomicBool,
    latest: Mutex<Option<CallbackError>>,
}

impl Caller {
    pub fn new(end_job: Option<EndJob>) -> Self {
        Self { end_job, ..Self::default() }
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
    ) {
        if self.call(occasion, t, || call(out)).is_none() && !out.iter().any(|value| value.is_nan()) {
            out.fill(f64::NAN);
        }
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
        match (response(error.kind, occasion), &self.end_job) {
            (Response::Ignore, _) => {}
            (Response::EndJob, Some(end_job)) => {
                self.has_ended.store(true, Ordering::Relaxed);
                end_job(error);
            }
            _ => {
                let time = t.map(|t| format!(" at t = {}", brief(rounded(t, 6)))).unwrap_or_default();
                let noted = CallbackError {
                    text: format!("{error}{time}"),
                    is_routine: error.kind == CallErrorKind::ShorterStep,
                };
                *self.latest.lock().unwrap_or_else(PoisonError::into_inner) = Some(noted);
            }
        }
    }
}

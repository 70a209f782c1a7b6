//! Long work: its threads, its progress, Ctrl-C, and the exception that ends it.
//!
//! Nothing unwinds through a method. A callback that raises leaves its exception here and gives NaN, and the job is
//! told to stop.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyBaseException, PyKeyboardInterrupt, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use wigner_testbed::api::{self, Context, Observer, Output};
use wigner_testbed::internal::Watchdog;
use wigner_testbed::{Error, Result};

pyo3::import_exception!(wigner_testbed._listener, NoReferenceError);
pyo3::create_exception!(
    wigner_testbed,
    TimeLimitPassed,
    PyBaseException,
    "Ends a call that is stuck after the time limit."
);

/// How often the job looks for Ctrl-C and shows its progress.
const ATTEND_EVERY: Duration = Watchdog::PERIOD;

/// Where a job runs.
#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    /// On threads of its own, without the interpreter's lock.
    Pool,
    /// On the caller's thread, where a Python callable has its context and can be interrupted.
    Caller,
}

pub struct Job {
    /// A `Listener` of the Python half.
    listener: Py<PyAny>,
    place: Place,
    stop: AtomicBool,
    error: Mutex<Option<PyErr>>,
    /// The latest exception that only rejected a step.
    rejection: Mutex<Option<PyErr>>,
    /// The warnings that the listener has yet to get.
    warnings: Mutex<Vec<String>>,
    /// The share that is done, if that is known, and what the job is doing.
    progress: Mutex<(Option<f64>, String)>,
    attended: Mutex<Instant>,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn exception(error: Error) -> PyErr {
    match error {
        Error::Input(cause) => PyValueError::new_err(cause),
        Error::NoReference(cause) => NoReferenceError::new_err(cause),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        other => PyRuntimeError::new_err(other.to_string()),
    }
}

/// Makes this thread a pool of one. Rayon's global pool must never start: a forked child would wait for it for ever.
pub fn go_solo() {
    if rayon::current_thread_index().is_none() {
        std::mem::forget(rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build());
    }
}

/// Raises an exception in any Python function of this thread that is stuck after the deadline, until the result is dropped.
fn interrupt_stuck_calls(py: Python, mut watchdog: Watchdog, deadline: Instant) -> PyResult<Sender<()>> {
    let thread: std::ffi::c_ulong = py.import("threading")?.call_method0("get_ident")?.extract()?;
    let (alive, ended) = channel();
    std::thread::Builder::new().spawn(move || {
        while ended.recv_timeout(Watchdog::PERIOD) == Err(RecvTimeoutError::Timeout) {
            if watchdog.look().is_some() && Instant::now() > deadline {
                // With the interpreter's lock, the call cannot end between this look and the exception.
                Python::attach(|py| {
                    let kind = watchdog.look().map(|_| py.get_type::<TimeLimitPassed>());
                    // SAFETY: this thread is attached, and the class is live.
                    kind.map(|kind| unsafe { pyo3::ffi::PyThreadState_SetAsyncExc(thread as _, kind.as_ptr()) })
                });
            }
        }
    })?;
    Ok(alive)
}

impl Job {
    /// Runs a study in the context that the listener describes.
    pub fn run<T: Send + 'static>(
        listener: &Bound<PyAny>,
        place: Place,
        work: impl FnOnce(&Arc<Self>, &mut Context) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (py, threads) = (listener.py(), listener.getattr("threads")?.extract()?);
        let job = Arc::new(Self {
            listener: listener.clone().unbind(),
            place,
            stop: AtomicBool::new(false),
            error: Mutex::default(),
            rejection: Mutex::default(),
            warnings: Mutex::default(),
            progress: Mutex::default(),
            attended: Mutex::new(Instant::now()),
        });
        let mut context = Context::default().observed_by(job.clone());
        context.command = listener.getattr("command")?.extract()?;
        context.force = listener.getattr("force")?.extract()?;
        context.output = listener.getattr("out")?.extract::<Option<PathBuf>>()?.map_or(Output::Memory, Output::Folder);
        // A limit that makes no sense is refused by the race.
        let limit = listener
            .getattr("time_limit")?
            .extract::<Option<f64>>()?
            .and_then(|limit| Duration::try_from_secs_f64(limit).ok());
        let deadline = limit.and_then(|limit| Instant::now().checked_add(limit));
        let outcome = if place == Place::Caller {
            go_solo();
            let watchdog = Watchdog::default();
            let _alive = deadline.map(|deadline| interrupt_stuck_calls(py, watchdog.clone(), deadline)).transpose()?;
            watchdog.watch(|| work(&job, &mut context))
        } else {
            let own = job.clone();
            py.detach(|| job.run_on_pool(threads, deadline, move || work(&own, &mut context)))
        };
        job.attend(py);
        let raised = lock(&job.error).take();
        raised.map_or_else(|| outcome.map_err(exception), Err)
    }

    /// Nothing can end a compiled call that is stuck, so after Ctrl-C or the deadline its thread is left behind.
    fn run_on_pool<T: Send + 'static>(
        &self,
        threads: Option<usize>,
        deadline: Option<Instant>,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let ((alive, ended), mut watchdog) = (channel::<()>(), Watchdog::default());
        let watched = watchdog.clone();
        let worker = std::thread::Builder::new().spawn(move || {
            let _alive = alive;
            // The outer attachment keeps one thread state for all calls of an outside solver.
            api::with_threads(threads, || Python::attach(|py| py.detach(|| watched.watch(work))))
        });
        let worker = worker.map_err(|cause| Error::Failed(format!("cannot start a thread: {cause}")))?;
        while ended.recv_timeout(ATTEND_EVERY) == Err(RecvTimeoutError::Timeout) {
            Python::attach(|py| self.attend(py));
            let is_late = deadline.is_some_and(|deadline| Instant::now() > deadline);
            if let Some(callee) = watchdog.look().filter(|_| is_late || self.has_stopped()) {
                self.stop.store(true, Ordering::Relaxed);
                let cause =
                    format!("the time limit has passed, and {callee} does not return; its thread is left running");
                return Err(Error::Failed(cause));
            }
        }
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    /// Runs the signal handlers, and passes on what the job has said and how far it is.
    fn attend(&self, py: Python) {
        let pass_on = || {
            py.check_signals()?;
            let warnings = std::mem::take(&mut *lock(&self.warnings));
            for warning in warnings {
                self.listener.call_method1(py, "warn", (warning,))?;
            }
            let progress = lock(&self.progress).clone();
            self.listener.call_method1(py, "show", progress).map(drop)
        };
        pass_on().unwrap_or_else(|error| self.fail(error));
    }

    /// Ends the job with this exception, unless an earlier one has.
    pub fn fail(&self, error: PyErr) {
        let mut first = lock(&self.error);
        let unused = if first.is_none() { first.replace(error) } else { Some(error) };
        drop(first);
        // Dropping an exception can run any Python code.
        drop(unused);
        self.stop.store(true, Ordering::Relaxed);
    }

    pub fn note_rejection(&self, error: PyErr) {
        // The earlier one is dropped once the lock is free.
        let _earlier = lock(&self.rejection).replace(error);
    }

    pub fn take_rejection(&self) -> Option<PyErr> {
        lock(&self.rejection).take()
    }

    pub fn has_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

impl Observer for Job {
    fn cancelled(&self) -> bool {
        if self.place == Place::Caller && lock(&self.attended).elapsed() > ATTEND_EVERY {
            *lock(&self.attended) = Instant::now();
            Python::attach(|py| self.attend(py));
        }
        self.has_stopped()
    }

    fn activity(&self, text: &str) {
        text.clone_into(&mut lock(&self.progress).1);
    }

    fn progress(&self, share: f64) {
        lock(&self.progress).0 = Some(share);
    }

    fn warning(&self, text: &str) {
        lock(&self.warnings).push(text.into());
    }

    fn note(&self, text: &str) {
        self.activity(text);
    }
}

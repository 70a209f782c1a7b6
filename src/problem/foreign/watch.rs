//! Keeps track of the calls into a user's code, to name the one that crashes, ends the process or never returns.

use std::cell::{Cell, RefCell};
use std::ptr;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicU64};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// A call is stuck once it has taken this much more than twice the longest before it.
const PATIENCE: Duration = Duration::from_secs(2);

/// A function in words, such as "slope in libfront.so". They are never freed, so a signal handler may read them.
#[derive(Clone, Copy)]
pub struct Callee(&'static String);

impl Callee {
    pub fn new(words: String) -> Self {
        static ALL: Mutex<Vec<&'static String>> = Mutex::new(Vec::new());
        let mut all = ALL.lock().unwrap_or_else(PoisonError::into_inner);
        Self(
            all.iter()
                .copied()
                .find(|known| **known == words)
                .unwrap_or_else(|| *all.push_mut(Box::leak(words.into()))),
        )
    }

    /// Makes a call of this function, in the sight of this thread's [`Watchdog`].
    pub fn watched<T>(self, call: impl FnOnce() -> T) -> T {
        let mark = |callee: Option<Self>| {
            WATCHED.with_borrow(|calls| {
                let Some(calls) = calls else { return };
                calls.callee.set(callee);
                calls.marks.store(calls.marks.load(Relaxed) + 1, Relaxed);
            });
        };
        mark(Some(self));
        let result = call();
        mark(None);
        result
    }

    /// The same for compiled code, which may also crash or end the process.
    pub(super) fn guarded<T>(self, call: impl FnOnce() -> T) -> T {
        #[cfg(unix)]
        super::crash::prepare_thread();
        ON_THIS_THREAD.set(Some(self));
        ON_ANY_THREAD.set(Some(self));
        let result = self.watched(call);
        ON_ANY_THREAD.set(None);
        ON_THIS_THREAD.set(None);
        result
    }

    /// The compiled function that is running, which is then forgotten. It may have started threads of its own.
    pub(super) fn take_running(on_any_thread: bool) -> Option<&'static str> {
        let running = ON_THIS_THREAD.take().or(ON_ANY_THREAD.get().filter(|_| on_any_thread));
        ON_ANY_THREAD.set(None);
        running.map(|callee| callee.0.as_str())
    }
}

#[derive(Default)]
struct Slot(AtomicPtr<String>);

impl Slot {
    fn set(&self, callee: Option<Callee>) {
        self.0.store(callee.map_or(ptr::null_mut(), |callee| ptr::from_ref(callee.0).cast_mut()), Relaxed);
    }

    fn get(&self) -> Option<Callee> {
        // SAFETY: the pointer is null or that of a callee, which is never freed or changed.
        unsafe { self.0.load(Relaxed).as_ref() }.map(Callee)
    }
}

static ON_ANY_THREAD: Slot = Slot(AtomicPtr::new(ptr::null_mut()));

thread_local! {
    static ON_THIS_THREAD: Cell<Option<Callee>> = const { Cell::new(None) };
    static WATCHED: RefCell<Option<Arc<Calls>>> = const { RefCell::new(None) };
}

#[derive(Default)]
struct Calls {
    callee: Slot,
    /// Counts the beginnings and the ends of calls.
    marks: AtomicU64,
}

/// Looks at a job's calls from another thread, so that they need read no clock.
#[derive(Clone, Default)]
pub struct Watchdog {
    calls: Arc<Calls>,
    /// The call that was seen last, and when it was first seen.
    seen: Option<(u64, Instant)>,
    longest: Duration,
}

impl Watchdog {
    /// How often to [`look`](Self::look).
    pub const PERIOD: Duration = Duration::from_millis(100);

    /// Runs a job whose calls on this thread are watched.
    pub fn watch<T>(&self, job: impl FnOnce() -> T) -> T {
        let outer = WATCHED.replace(Some(self.calls.clone()));
        let result = job();
        WATCHED.set(outer);
        result
    }

    /// The function that is being called now.
    pub fn running(&self) -> Option<&'static str> {
        self.calls.callee.get().map(|callee| callee.0.as_str())
    }

    /// The function that is being called, if that call is stuck.
    pub fn look(&mut self) -> Option<&'static str> {
        let (marks, running) = (self.calls.marks.load(Relaxed), self.running());
        match self.seen {
            Some((seen, since)) if seen == marks => running.filter(|_| since.elapsed() > PATIENCE + 2 * self.longest),
            earlier => {
                self.longest = self.longest.max(earlier.map_or(Duration::ZERO, |(_, since)| since.elapsed()));
                self.seen = running.map(|_| (marks, Instant::now()));
                None
            }
        }
    }
}

//! The threads that a command runs on.

use std::sync::{Mutex, PoisonError};

use crate::problem::limits::MAX_THREADS;
use crate::{Error, Result, ranks};

/// The stack of a main thread, as a rule.
const USUAL_STACK: usize = 8 << 20;
/// The least stack of a job and the most, where address space is free. Only the pages that are used take memory.
const AMPLE_STACK: usize = 256 << 20;
const UNLIMITED_STACK: usize = 1 << 31;

/// Runs a job on a new pool of so many threads, by default one for each core.
///
/// The job's own thread has at least the stack that `ulimit -s` gives a program, since it calls the user's code.
pub fn with_threads<T: Send>(threads: Option<usize>, job: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if let Some(threads) = threads.filter(|threads| !(1..=MAX_THREADS).contains(threads)) {
        return Err(Error::Input(format!("threads must be from 1 to {MAX_THREADS}, not {threads}")));
    }
    let failure = |cause| Error::Failed(format!("cannot start the threads: {cause}; lower --threads"));
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(USUAL_STACK);
    if let Some(fair) = ranks::fair_threads() {
        let is_chosen = threads.is_some() || std::env::var_os("RAYON_NUM_THREADS").is_some();
        let builder = if is_chosen { builder } else { builder.num_threads(fair) };
        // Only the thread that started MPI may call it.
        return builder.use_current_thread().build().map_err(failure)?.install(job);
    }
    let spawn = |thread: rayon::ThreadBuilder| {
        let stack = if thread.index() == 0 { job_stack() } else { USUAL_STACK };
        std::thread::Builder::new().stack_size(stack).spawn(|| thread.run()).map(drop)
    };
    let job = Mutex::new(Some(job));
    let run = || job.lock().unwrap_or_else(PoisonError::into_inner).take().expect("one thread takes the job")();
    let pool = builder.spawn_handler(spawn).build().map_err(failure)?;
    pool.broadcast(|thread| (thread.index() == 0).then(run)).swap_remove(0).expect("the first thread ran the job")
}

#[cfg(unix)]
fn job_stack() -> usize {
    let [stack, address_space] = [libc::RLIMIT_STACK, libc::RLIMIT_AS].map(|resource| {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: it only writes the limit.
        unsafe { libc::getrlimit(resource, &mut limit) };
        Some(limit.rlim_cur as usize).filter(|_| limit.rlim_cur != libc::RLIM_INFINITY)
    });
    // Our own frames lie below the user's.
    let wanted = stack.map_or(UNLIMITED_STACK, |stack| stack.saturating_add(USUAL_STACK / 4));
    match address_space {
        Some(bytes) => wanted.min(bytes / 4).max(USUAL_STACK),
        None => wanted.clamp(AMPLE_STACK, UNLIMITED_STACK),
    }
}

#[cfg(not(unix))]
fn job_stack() -> usize {
    AMPLE_STACK
}

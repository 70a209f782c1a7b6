//! Ctrl-C, the other signals that ask the program to stop, and a call that does not stop.

use std::sync::{LazyLock, OnceLock};
use std::time::{Duration, Instant};

use crate::interrupt::EXIT_STATUS;
use crate::notice;
use crate::problem::foreign::Watchdog;

/// Wrappers such as `timeout` deliver one signal twice, so only a later one counts as a second request.
const ECHO: Duration = Duration::from_millis(500);
/// A stop that takes longer than this says what it is waiting for.
const SILENT_WAIT: Duration = Duration::from_secs(1);

static WATCHDOG: LazyLock<Watchdog> = LazyLock::new(Watchdog::default);
static REQUESTED: OnceLock<Instant> = OnceLock::new();

/// Makes Ctrl-C, SIGTERM and a hang-up request a stop. A second request ends the process at once.
pub(super) fn install() {
    if let Err(cause) = ctrlc::set_handler(request).map_err(std::io::Error::other).and_then(|()| watch_other_signals())
    {
        notice::warn(format_args!("Ctrl-C will not save a checkpoint: {cause}"));
    }
}

pub(super) fn received() -> bool {
    REQUESTED.get().is_some()
}

/// Runs the command, with its calls into a user's library watched.
pub(super) fn watched<T>(command: impl FnOnce() -> T) -> T {
    WATCHDOG.watch(command)
}

/// Ends the process if a call is stuck once this time has passed, since nothing else can end such a call.
pub(super) fn enforce_time_limit(limit: Duration) {
    let (began, mut watchdog) = (Instant::now(), WATCHDOG.clone());
    in_background(move || {
        loop {
            std::thread::sleep(Watchdog::PERIOD);
            if let Some(callee) = watchdog.look().filter(|_| began.elapsed() > limit) {
                notice::print(format_args!(
                    "error: the time limit has passed, and {callee} does not return; the finished rows are kept"
                ));
                exit_at_once(1);
            }
        }
    });
}

fn request() {
    if REQUESTED.set(Instant::now()).is_ok() {
        in_background(|| {
            std::thread::sleep(SILENT_WAIT);
            let awaited = WATCHDOG.running().map_or("the present step".into(), |callee| format!("{callee} to return"));
            notice::print(format_args!("Waiting for {awaited}. Press Ctrl-C again to end the program at once"));
        });
    } else if REQUESTED.get().is_some_and(|first| first.elapsed() > ECHO) {
        exit_at_once(EXIT_STATUS.into());
    }
}

fn in_background(work: impl FnOnce() + Send + 'static) {
    // Without the thread, the command still does its work.
    let _ = std::thread::Builder::new().stack_size(256 << 10).spawn(work);
}

/// A library's exit handlers may wait for a lock that its stuck call holds.
fn exit_at_once(status: i32) -> ! {
    #[cfg(unix)]
    signal_hook::low_level::exit(status);
    #[cfg(not(unix))]
    std::process::exit(status);
}

#[cfg(unix)]
fn watch_other_signals() -> std::io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGTERM};

    // Under `nohup` a hang-up is ignored, and must stay so. Where that cannot be read, it is left alone too.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let hang_up = ignored.filter(|mask| mask & (1 << (SIGHUP - 1)) == 0).map(|_| SIGHUP);
    let mut signals = signal_hook::iterator::Signals::new(hang_up.into_iter().chain([SIGTERM]))?;
    std::thread::Builder::new().spawn(move || signals.forever().for_each(|_| request())).map(drop)
}

#[cfg(not(unix))]
fn watch_other_signals() -> std::io::Result<()> {
    Ok(())
}

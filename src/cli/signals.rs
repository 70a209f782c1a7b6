//! Ctrl-C and the other signals that ask the program to stop.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use crate::interrupt::EXIT_STATUS;

/// Wrappers such as `timeout` deliver one signal twice, so only a later one counts as a second request.
const ECHO: Duration = Duration::from_millis(500);

static REQUESTED: OnceLock<Instant> = OnceLock::new();

/// Makes Ctrl-C, SIGTERM and a hang-up request a stop. A second request ends the process at once.
pub(super) fn install() {
    if let Err(cause) = ctrlc::set_handler(request).map_err(std::io::Error::other).and_then(|()| watch_other_signals())
    {
        crate::notice::warn(format_args!("Ctrl-C will not save a checkpoint: {cause}"));
    }
}

pub(super) fn received() -> bool {
    REQUESTED.get().is_some()
}

fn request() {
    if REQUESTED.get_or_init(Instant::now).elapsed() > ECHO {
        std::process::exit(EXIT_STATUS.into());
    }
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

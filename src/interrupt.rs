//! The request to stop, which Ctrl-C makes and long loops poll.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use crate::{Error, Result};

/// The exit status of an interrupted command, as shells report SIGINT.
pub(crate) const EXIT_STATUS: u8 = 130;

/// Wrappers such as `timeout` deliver one signal twice, so only a later one counts as a second request.
const ECHO: Duration = Duration::from_millis(500);

static REQUESTED: OnceLock<Instant> = OnceLock::new();

/// Makes Ctrl-C and SIGTERM request a stop. A second request ends the process at once.
pub(crate) fn install() {
    let installed = ctrlc::set_handler(|| {
        if REQUESTED.get_or_init(Instant::now).elapsed() > ECHO {
            std::process::exit(EXIT_STATUS.into());
        }
    });
    if let Err(cause) = installed {
        crate::notice::warn(format_args!("Ctrl-C will not save a checkpoint: {cause}"));
    }
}

/// Whether the user has asked to stop.
pub(crate) fn requested() -> bool {
    REQUESTED.get().is_some()
}

/// Fails with [`Error::Interrupted`] once the user has asked to stop.
pub(crate) fn check() -> Result<()> {
    if requested() { Err(Error::Interrupted) } else { Ok(()) }
}

/// What ends a long computation early: the user's request, or else a deadline.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Halt {
    pub deadline: Option<Instant>,
}

impl Halt {
    pub fn requested(self) -> bool {
        requested() || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Fails with [`Error::Interrupted`] for either cause.
    pub fn check(self) -> Result<()> {
        if self.requested() { Err(Error::Interrupted) } else { Ok(()) }
    }
}

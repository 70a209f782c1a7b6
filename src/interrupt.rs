//! The request to stop, which the observer makes and long loops poll.

use std::time::Instant;

use crate::{Error, Result, observer, ranks};

/// The exit status of an interrupted command, as shells report SIGINT.
pub(crate) const EXIT_STATUS: u8 = 130;

/// Whether the observer on any rank has cancelled the command. Under MPI, this is a collective.
pub(crate) fn requested() -> bool {
    Halt::default().requested()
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
        let is_late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        ranks::any(is_late || observer::current().is_some_and(|observer| observer.cancelled()))
    }

    /// Fails with [`Error::Interrupted`] for either cause.
    pub fn check(self) -> Result<()> {
        if self.requested() { Err(Error::Interrupted) } else { Ok(()) }
    }
}

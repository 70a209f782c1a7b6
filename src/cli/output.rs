//! Standard output. Nothing here panics on a closed pipe or a full disk.

use std::fmt::Arguments;
use std::io::{self, Write};
use std::sync::OnceLock;

use crate::{Error, Result, ranks};

/// As `println!`. If standard output fails, the job goes on to write its files.
macro_rules! say {
    () => { say!("") };
    ($($argument:tt)*) => { $crate::cli::output::line(format_args!($($argument)*)) };
}

static FAILURE: OnceLock<io::Error> = OnceLock::new();

pub(super) fn line(text: Arguments) {
    if ranks::is_lead() {
        keep_failure(writeln!(io::stdout(), "{text}"));
    }
}

/// Remembers the first failure to write. A reader that has left, as `head` does, is not one.
pub(super) fn keep_failure(written: io::Result<()>) {
    if let Err(cause) = written
        && cause.kind() != io::ErrorKind::BrokenPipe
    {
        FAILURE.get_or_init(|| cause);
    }
}

/// Fails if any output was lost.
pub(super) fn finish() -> Result<()> {
    keep_failure(io::stdout().flush());
    FAILURE.get().map_or(Ok(()), |cause| Err(Error::Failed(format!("cannot write to standard output: {cause}"))))
}

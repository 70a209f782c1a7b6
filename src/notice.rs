//! Remarks on standard error.

use std::fmt::Display;
use std::io::Write;

use crate::{Error, ranks};

/// Tells the user of something that does not stop the job.
pub(crate) fn warn(message: impl Display) {
    note(format_args!("warning: {message}"));
}

/// Writes one line to standard error, from the lead alone.
pub(crate) fn note(message: impl Display) {
    if ranks::is_lead() {
        write(message);
    }
}

/// Tells of what ended the command, from any rank.
pub(crate) fn failure(error: &Error) {
    write(format_args!("{}{error}", if *error == Error::Interrupted { "" } else { "error: " }));
}

/// A name from a file cannot break the line or steer the terminal.
fn write(message: impl Display) {
    let mut line = String::new();
    for character in message.to_string().chars() {
        if character.is_control() { line.extend(character.escape_default()) } else { line.push(character) }
    }
    if let Some(host) = crate::host::current() {
        return host.note(&line);
    }
    line.push('\n');
    // If standard error is gone too, there is nowhere left to say so.
    let _ = std::io::stderr().write_all(line.as_bytes());
}

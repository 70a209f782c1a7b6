//! Warnings and notes, for the command's observer or else for standard error.

use std::fmt::Display;
use std::io::Write;

use crate::{Error, observer, ranks};

/// Tells the user of something that does not stop the job. Of several ranks, the lead alone speaks.
pub(crate) fn warn(message: impl Display) {
    match observer::current() {
        _ if !ranks::is_lead() => {}
        Some(observer) => observer.warning(&one_line(message)),
        None => print(format_args!("warning: {message}")),
    }
}

/// Tells the user of a choice that the command has made.
pub(crate) fn note(message: impl Display) {
    match observer::current() {
        _ if !ranks::is_lead() => {}
        Some(observer) => observer.note(&one_line(message)),
        None => print(message),
    }
}

/// Tells of what ended the program, from any rank.
pub(crate) fn failure(error: &Error) {
    print(format_args!("{}{error}", if *error == Error::Interrupted { "" } else { "error: " }));
}

/// Writes one line to standard error, in one piece.
pub(crate) fn print(message: impl Display) {
    // If standard error is gone too, there is nowhere left to say so.
    let _ = std::io::stderr().write_all((one_line(message) + "\n").as_bytes());
}

/// Escapes control characters, so that a name from a file cannot break the line or steer the terminal.
fn one_line(message: impl Display) -> String {
    let mut line = String::new();
    for character in message.to_string().chars() {
        if character.is_control() { line.extend(character.escape_default()) } else { line.push(character) }
    }
    line
}

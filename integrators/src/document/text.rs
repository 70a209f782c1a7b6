//! The text of a file, in whatever encoding its editor chose.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::Result;
use crate::Error;

/// Of one file.
pub const MAX_BYTES: u64 = 4 << 20;

/// Reads a file or a pipe, and stops at the size limit. `kind` says what it should hold.
pub fn read(kind: &str, path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::Input(format!("cannot read the {kind} {}: {cause}", path.display())))?;
    if bytes.starts_with(b"\x93NUMPY") {
        return Err(Error::Input(format!("{} is a state, not a {kind}; give it to --initial", path.display())));
    }
    if bytes.len() as u64 > MAX_BYTES {
        let limit = MAX_BYTES >> 20;
        return Err(Error::Input(format!("{} is over the limit of {limit} MiB for a {kind} file", path.display())));
    }
    Ok(decode(&bytes))
}

/// Keys and values are ASCII, so a code page matters to comments alone and any single-byte one will do.
pub fn decode(bytes: &[u8]) -> String {
    let encoding: &'static Encoding = match bytes {
        [0, _, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // A byte-order mark overrides the guess.
    encoding.decode(bytes).0.into_owned()
}

/// Undoes what editors and word processors do to plain text, and keeps every line's number.
pub fn plain(text: &str) -> String {
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n");
    let plain = |character| match character {
        '\r' => Some('\n'),
        '\u{feff}' | '\u{200b}' | '\u{1a}' => None,
        '\u{a0}' | '\u{202f}' => Some(' '),
        '“' | '”' | '„' => Some('"'),
        '‘' | '’' => Some('\''),
        '−' | '–' => Some('-'),
        other => Some(other),
    };
    text.chars().filter_map(plain).collect()
}

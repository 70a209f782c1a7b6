//! The text of a file.

use std::io::Read;
use std::path::Path;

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

/// UTF-8, or what a byte-order mark names, with every line ending as `\n`. A stray byte becomes U+FFFD.
pub fn decode(bytes: &[u8]) -> String {
    encoding_rs::UTF_8.decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n")
}

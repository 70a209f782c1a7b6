//! The container of cache entries and checkpoints.
//!
//! It holds the line `wigner-testbed <kind> <format>`, a TOML header, a zero byte, the state as little-endian
//! float64, and the SHA-256 of all that.

use std::io;
use std::path::Path;

use serde::Serialize;
use sha2::{Digest, Sha256};

use super::write_atomic_with;
use crate::Result;

const DIGEST_BYTES: usize = 32;

/// What a record is, and the newest version of its format.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub name: &'static str,
    pub format: u32,
}

impl Kind {
    pub fn write(self, path: &Path, header: &impl Serialize, state: &[f64]) -> Result<()> {
        write_atomic_with(path, |file| {
            let header = toml::to_string(header).map_err(io::Error::other)?;
            let mut digest = Sha256::new();
            let mut put = |bytes: &[u8]| {
                digest.update(bytes);
                file.write_all(bytes)
            };
            put(format!("wigner-testbed {} {}\n{header}\0", self.name, self.format).as_bytes())?;
            for values in state.chunks(4096) {
                put(&values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>())?;
            }
            file.write_all(&digest.finalize())
        })
    }

    /// The header and the state, or what is wrong with the file.
    pub fn decode(self, bytes: &[u8]) -> std::result::Result<(toml::Table, Vec<f64>), String> {
        let foreign = || format!("is not a {} of this program", self.name);
        let (first_line, rest) = split_at_byte(bytes, b'\n').ok_or_else(foreign)?;
        let format = first_line.strip_prefix(&format!("wigner-testbed {} ", self.name)).ok_or_else(foreign)?;
        if format.parse::<u32>().map_err(|_| foreign())? > self.format {
            return Err(format!("has format {format}, from a newer version; this one reads up to {}", self.format));
        }
        let contents = || {
            let (rest, digest) = rest.split_last_chunk::<DIGEST_BYTES>()?;
            let (header, state) = split_at_byte(rest, 0)?;
            let (values, odd_bytes) = state.as_chunks();
            let intact = odd_bytes.is_empty() && Sha256::digest(&bytes[..bytes.len() - DIGEST_BYTES])[..] == digest[..];
            intact.then_some(())?;
            Some((header.parse().ok()?, values.iter().map(|value| f64::from_le_bytes(*value)).collect()))
        };
        contents().ok_or_else(|| "is damaged or cut short".to_owned())
    }
}

/// The text before the first `separator`, and the bytes after it.
fn split_at_byte(bytes: &[u8], separator: u8) -> Option<(&str, &[u8])> {
    let position = bytes.iter().position(|&byte| byte == separator)?;
    Some((std::str::from_utf8(&bytes[..position]).ok()?, &bytes[position + 1..]))
}

//! The container of cache entries and checkpoints.
//!
//! It holds the line `wigner-testbed <kind> <format>`, a TOML header, a zero byte, the state as little-endian
//! float64, and the SHA-256 of all that.

use std::io::{self, BufRead, Read};
use std::path::Path;

use serde::Serialize;
use sha2::{Digest, Sha256};

use super::write_atomic_with;
use crate::Result;
use crate::ranks::{self, Pieces};

const DIGEST_BYTES: usize = 32;
const BLOCK_BYTES: u64 = 1 << 16;

/// What a record is, and the newest version of its format.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub name: &'static str,
    pub format: u32,
}

impl Kind {
    pub fn write(self, path: &Path, header: &impl Serialize, state: Pieces) -> Result<()> {
        write_atomic_with(path, |file| {
            let header = toml::to_string(header).map_err(io::Error::other)?;
            let mut digest = Sha256::new();
            let mut put = |bytes: &[u8]| {
                digest.update(bytes);
                file.write_all(bytes)
            };
            put(format!("wigner-testbed {} {}\n{header}\0", self.name, self.format).as_bytes())?;
            for values in state {
                put(&values.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<u8>>())?;
            }
            file.write_all(&digest.finalize())
        })
    }

    /// The header and this rank's values, or what is wrong with the file. The values begin with so many `states`.
    pub fn read(self, mut file: impl BufRead, states: usize) -> std::result::Result<(toml::Table, Vec<f64>), String> {
        let (foreign, mut digest) = (|| format!("is not a {} of this program", self.name), Sha256::new());
        let first_line = text_until(b'\n', &mut file, &mut digest).map_err(unreadable)?.ok_or_else(foreign)?;
        let format = first_line.strip_prefix(&format!("wigner-testbed {} ", self.name)).ok_or_else(foreign)?;
        if format.parse::<u32>().map_err(|_| foreign())? > self.format {
            return Err(format!("has format {format}, from a newer version; this one reads up to {}", self.format));
        }
        let header = text_until(0, &mut file, &mut digest).map_err(unreadable)?;
        let (keeps, mut places, mut values, mut rest) = (ranks::keeps(states), 0.., Vec::new(), Vec::new());
        while file.by_ref().take(BLOCK_BYTES).read_to_end(&mut rest).map_err(unreadable)? > 0 {
            // The last bytes so far may be the digest.
            let whole = rest[..rest.len().saturating_sub(DIGEST_BYTES)].as_chunks().0;
            digest.update(whole.as_flattened());
            let kept = whole.iter().zip(&mut places).filter(|&(_, place)| keeps(place));
            values.extend(kept.map(|(value, _)| f64::from_le_bytes(*value)));
            rest.drain(..size_of_val(whole));
        }
        let header = header.filter(|_| digest.finalize()[..] == rest[..]).and_then(|header| header.parse().ok());
        Ok((header.ok_or("is damaged or cut short")?, values))
    }
}

pub(super) fn unreadable(cause: io::Error) -> String {
    format!("cannot be read: {cause}")
}

/// The text before the next `separator`, if there is one.
fn text_until(separator: u8, file: &mut impl BufRead, digest: &mut Sha256) -> io::Result<Option<String>> {
    let mut bytes = Vec::new();
    file.read_until(separator, &mut bytes)?;
    digest.update(&bytes);
    Ok(bytes.pop_if(|last| *last == separator).and_then(|_| String::from_utf8(bytes).ok()))
}

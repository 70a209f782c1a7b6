//! A checkpoint, sealed with a true checksum so that the input reaches what lies behind it.
#![no_main]

use std::path::Path;

use sha2::{Digest, Sha256};
use wigner_testbed::store::Checkpoint;

const CASE: &str = include_str!("../../tests/fixtures/format-1/case.toml");

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let body = &bytes[..bytes.len().saturating_sub(32)];
    let sealed = [body, &Sha256::digest(body)].concat();
    let _ = Checkpoint::new(Path::new(""), "run", CASE).decode::<toml::Value>(&sealed);
});

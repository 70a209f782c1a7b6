//! Gives every reader the same bytes. None may panic or hang, and what one accepts must be sound.
//!
//! `cargo fuzz run --sanitizer none readers fuzz/corpus cases tests/fixtures/format-1`, after `mkdir fuzz/corpus`.
#![no_main]

use std::path::Path;
use std::sync::LazyLock;

use sha2::{Digest, Sha256};
use wigner_testbed::case::Case;
use wigner_testbed::store::{Checkpoint, decode_npy};

/// That of the fixtures.
const SHAPE: [usize; 4] = [2, 10, 2, 6];

static FIXTURE: LazyLock<Case> =
    LazyLock::new(|| Case::parse("", include_bytes!("../../tests/fixtures/format-1/case.toml")).unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let first_line = String::from_utf8_lossy(bytes.split(|&byte| byte == b'\n').next().unwrap_or_default());
    let overridden = first_line.contains('=').then(|| FIXTURE.with(&[&first_line]));
    for case in overridden.into_iter().chain([Case::parse("", bytes)]).flatten() {
        case.warnings();
        assert_eq!(Case::parse("", case.to_toml()), Ok(case));
    }

    if let Ok(state) = decode_npy(bytes, &SHAPE) {
        assert!(state.len() == SHAPE.iter().product::<usize>() && state.iter().all(|value| value.is_finite()));
    }

    // With a true checksum, so that the input reaches what lies behind it.
    let body = &bytes[..bytes.len().saturating_sub(32)];
    let sealed = [body, &Sha256::digest(body)].concat();
    let _ = Checkpoint::new(Path::new(""), "run", &FIXTURE.to_toml()).decode::<toml::Value>(&sealed);
});

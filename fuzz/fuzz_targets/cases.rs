//! A case file, and its first line as a `--set`. What is accepted must read back as itself.
#![no_main]

use std::sync::LazyLock;

use wigner_testbed::case::Case;

static FIXTURE: LazyLock<Case> =
    LazyLock::new(|| Case::parse("", include_bytes!("../../tests/fixtures/format-1/case.toml")).unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let first_line = String::from_utf8_lossy(bytes.split(|&byte| byte == b'\n').next().unwrap_or_default());
    let overridden = first_line.contains('=').then(|| FIXTURE.with(&[&first_line]));
    for case in overridden.into_iter().chain([Case::parse("", bytes)]).flatten() {
        case.warnings();
        assert_eq!(Case::parse("", case.to_toml()), Ok(case));
    }
});

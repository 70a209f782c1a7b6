//! The keys of a problem file, whose library has one harmless function. What is accepted must read back as itself.
#![no_main]

use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

use wigner_testbed::api::{Context, Named};

/// A function that takes any arguments. As a right-hand side it writes nothing, so the problem is the test set's.
const IDLE: &str = "void idle(void) {}";

static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = std::env::temp_dir().join(format!("wigner-fuzz-{}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    std::fs::write(folder.join("idle.c"), IDLE).unwrap();
    let problem = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fixtures/libraries/chain.F90");
    let flags = ["-shared", "-fPIC", "idle.c", problem, "-o", "fuzz.so"];
    assert!(Command::new("gfortran").args(flags).current_dir(&folder).status().unwrap().success());
    folder
});

libfuzzer_sys::fuzz_target!(|keys: &[u8]| {
    // The input must name no file outside the folder, and none of the test set's subroutines as a function of its own.
    let text = String::from_utf8_lossy(keys).to_lowercase();
    if ["/", "\\", "eval", "prob", "solut", "init\"", "init'", "init_", "init "].iter().any(|part| text.contains(part))
    {
        return;
    }
    let show = |contents: &[u8]| {
        std::fs::write(FOLDER.join("p.toml"), contents).unwrap();
        Named::load(FOLDER.join("p.toml"), &[]).and_then(|problem| problem.show(&Context::default()))
    };
    if let Ok(shown) = show(&[b"[problem]\nlibrary = 'fuzz.so'\n", keys].concat()) {
        assert_eq!(show(shown.as_bytes()), Ok(shown));
    }
});

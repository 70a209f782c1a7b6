//! Faults that no input can cause. The test's own program plays the ranks.

use std::process::Command;

use super::{meet, rank, run};
use crate::Error;

const FAULT: &str = "WIGNER_TEST_FAULT";

#[test]
fn a_fault_of_some_ranks_ends_all_with_one_message() {
    if let Ok(fault) = std::env::var(FAULT) {
        std::process::exit(i32::from(run(|| {
            match (fault.as_str(), rank()) {
                ("one panics", 1) | ("two panic", 1 | 2) | ("all panic", _) => panic!("it broke"),
                ("the lead fails", 0) => return Err(Error::Input("it broke".into())),
                _ => meet(),
            }
            Ok(())
        })));
    }
    let cases = [
        ("one panics", 1, "error: on rank 1: panicked at"),
        ("two panic", 1, "error: on rank 1: panicked at"),
        ("all panic", 1, "error: panicked at"),
        ("the lead fails", 2, "error: it broke"),
    ];
    for (fault, status, start) in cases {
        let mut launcher = Command::new("mpirun");
        launcher.args(["--oversubscribe", "-n", "3"]).arg(std::env::current_exe().unwrap());
        launcher.args(["--nocapture", "a_fault_of_some_ranks"]).env(FAULT, fault);
        let output = launcher.envs(include!("../../tests/ranks/loopback.in")).output().unwrap();
        let text = String::from_utf8_lossy(&output.stderr);
        let lines: Vec<_> = text.lines().filter(|line| line.contains("it broke")).collect();
        assert_eq!(output.status.code(), Some(status), "{fault}: {text}");
        assert!(lines.len() == 1 && lines[0].starts_with(start), "{fault}: {text}");
    }
}

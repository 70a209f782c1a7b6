//! Ctrl-C, a hard kill, and going on afterwards.

use std::process::{Child, Stdio};
use std::time::Duration;

use crate::harness::{SMALL, Sandbox, distance};

/// Long enough to be caught on its way, and with a step that every sum holds exactly.
fn job() -> String {
    format!("run recine-barriers {SMALL} --set run.t_end_fs=8192,run.snapshots_fs=8000")
}

const CHOICES: &str = "--method rk4 --dt 0.25 --initial zero";

/// Starts a run, and waits until it has written this file.
fn start(sandbox: &Sandbox, words: &str, file: &str) -> Child {
    let mut child = sandbox.command(words).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while !sandbox.path(file).exists() {
        assert_eq!(child.try_wait().unwrap(), None, "it ended before it wrote {file}");
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

fn assert_same_as_unbroken(sandbox: &Sandbox, folder: &str) {
    sandbox.ok(&format!("{} {CHOICES} --out unbroken", job()));
    for state in ["final.npy", "snapshot-8000fs.npy"] {
        let [resumed, unbroken] = [folder, "unbroken"].map(|folder| sandbox.small_state(&format!("{folder}/{state}")));
        assert_eq!(distance(&resumed, &unbroken), 0.0);
    }
    for table in ["series.csv", "steps.csv", "profile.csv"] {
        assert!(sandbox.read(&format!("{folder}/{table}")) == sandbox.read(&format!("unbroken/{table}")), "{table}");
    }
    assert_eq!(sandbox.status(folder), "complete");
    assert!(sandbox.names(folder).iter().all(|name| !name.ends_with(".incomplete") && !name.starts_with('.')));
}

#[test]
fn ctrl_c_leaves_a_checkpoint_from_which_the_same_results_follow() {
    let (sandbox, folder) = (Sandbox::new(), "wigner-out/run-001");
    let words = format!("{} {CHOICES} --checkpoint-every 1000", job());
    let mut child = start(&sandbox, &words, &format!("{folder}/steps.csv"));
    assert!(sandbox.program("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(sandbox.status(folder), "interrupted");
    assert!(!sandbox.rows(&format!("{folder}/series.csv")).is_empty());

    sandbox.fails(&format!("{} --resume --set physics.bias_v=0.1", job()), 2, &["another case", "bias_v"]);
    sandbox.fails(&format!("{} --resume --method rock4", job()), 2, &["--method rk4"]);
    sandbox.fails(&format!("{} --resume --dt 0.5", job()), 2, &["--dt 0.25"]);
    sandbox.ok(&format!("{} --resume", job()));
    assert_same_as_unbroken(&sandbox, folder);

    let timings = sandbox.read(&format!("{folder}/timings.csv"));
    sandbox.ok(&format!("{} --resume", job()));
    assert_eq!(sandbox.read(&format!("{folder}/timings.csv")), timings);
}

#[test]
fn after_a_hard_kill_nothing_passes_for_whole_and_the_run_goes_on() {
    let sandbox = Sandbox::new();
    let words = format!("{} {CHOICES} --out out", job());
    let mut child = start(&sandbox, &format!("{words} --checkpoint-every 0.01"), "out/checkpoint.wigner");
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(sandbox.status("out"), "running");
    assert!(sandbox.path("out/series.csv.incomplete").exists() && !sandbox.path("out/final.npy").exists());
    assert!(!sandbox.rows("out/steps.csv").is_empty());

    sandbox.ok(&format!("{words} --resume"));
    assert_same_as_unbroken(&sandbox, "out");
}

#[test]
fn a_run_over_an_earlier_result_is_resumed_beside_it() {
    let sandbox = Sandbox::new();
    sandbox.ok("run forced --out out");
    let (words, earlier) = (format!("{} {CHOICES} --out out", job()), sandbox.read("out/series.csv"));
    let checkpoint = "out/wigner-unfinished/checkpoint.wigner";
    let mut child = start(&sandbox, &format!("{words} --checkpoint-every 0.01"), checkpoint);
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(sandbox.status("out") == "complete" && sandbox.read("out/series.csv") == earlier);

    sandbox.ok(&format!("{words} --resume"));
    assert_same_as_unbroken(&sandbox, "out");
    assert!(!sandbox.path("out/wigner-unfinished").exists() && !sandbox.path("out/solution.svg").exists());
}

#[test]
fn a_folder_in_use_is_refused() {
    let sandbox = Sandbox::new();
    let mut child = start(&sandbox, "run --method rk4 --set run.t_end_fs=1e5 --out out", "out/steps.csv");
    let second = sandbox.command(&format!("run {SMALL} --method rk4 --out out")).output().unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    crate::harness::assert_error(&second, 2, &["another run"]);
}

#[test]
fn there_must_be_a_checkpoint_to_resume() {
    Sandbox::new().fails("run --resume --out out", 2, &["no checkpoint"]);
}

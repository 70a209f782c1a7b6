//! Output folders lose nothing of the user's, and keep nothing stale.

use crate::harness::{BINARY, SMALL, Sandbox, assert_error, assert_holds, stderr};

#[test]
fn each_run_without_a_named_folder_gets_a_new_one() {
    let sandbox = Sandbox::new();
    for method in ["rk4", "rock4"] {
        sandbox.ok(&format!("run {SMALL} --method {method}"));
    }
    assert_eq!(sandbox.names("wigner-out"), ["run-001", "run-002"]);
    assert_eq!(sandbox.rows("wigner-out/run-001/timings.csv")[0]["method"], "rk4");
}

#[test]
fn a_named_folder_loses_our_old_files_and_no_others() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run {SMALL} --method rk4 --set run.snapshots_fs=5 --out out"));
    sandbox.write("out/notes.csv", "mine");
    sandbox.write("out/snapshot-7fs.npy", "mine too");
    sandbox.ok("run forced --method rk4 --out out");
    let ours = ["final.npy", "run.toml", "series.csv", "solution.svg", "steps.csv", "steps.svg", "timings.csv"];
    let others: Vec<_> = sandbox.names("out").into_iter().filter(|name| !ours.contains(&name.as_str())).collect();
    assert_eq!(others, ["notes.csv", "snapshot-7fs.npy"]);
}

#[test]
fn a_mistyped_command_leaves_the_folder_alone() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run {SMALL} --method rk4 --out out"));
    let before = sandbox.names("out");
    sandbox.fails(&format!("run {SMALL} --method rk4 --initial fermy --out out"), 2, &["fermy"]);
    assert_eq!((sandbox.names("out"), sandbox.status("out")), (before, "complete".to_owned()));
}

#[test]
fn the_files_being_read_survive_in_the_output_folder() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("run {SMALL} --method rk4 --set run.snapshots_fs=5 --out out"));
    let start = sandbox.small_state("out/snapshot-5fs.npy");
    sandbox.ok("run out/run.toml --method rk4 --set run.snapshots_fs=[] --initial ./out/snapshot-5fs.npy --out out");
    assert_eq!(sandbox.small_state("out/snapshot-5fs.npy"), start);

    let case = sandbox.ok(&format!("show {SMALL}"));
    sandbox.write("run.toml", &case);
    sandbox.fails("run run.toml --method rk4 --out .", 2, &["would replace your run.toml"]);
    assert_eq!(sandbox.read("run.toml"), case);
}

#[test]
fn an_unusable_folder_is_found_before_a_long_job() {
    let sandbox = Sandbox::new();
    sandbox.write("file", "");
    for folder in ["file", "file/below"] {
        sandbox.fails(
            &format!("run --method rk4 --set run.t_end_fs=1e6 --out {folder}"),
            2,
            &["output folder", folder],
        );
    }
}

#[test]
fn an_unusable_cache_costs_one_warning() {
    let sandbox = Sandbox::new();
    sandbox.write("cache", "");
    let output = sandbox
        .command("run recine-free --method rk4 --set physics.relaxation_time_fs=500")
        .args(SMALL.split(' '))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", stderr(&output));
    assert_eq!(stderr(&output).matches("nothing is cached").count(), 1);
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_leaves_whole_rows_and_no_part_of_a_file() {
    let sandbox = Sandbox::new();
    // A limit on the size of files stands in for a full disk. The first run meets it in a state, the second in a table.
    for (flags, file) in [("--dt 0.25", "final.npy"), ("--dt 0.001", ".csv")] {
        let script = format!("trap '' XFSZ; ulimit -f 16; exec \"$0\" run {SMALL} --method rk4 {flags} --out out");
        let output = sandbox.program("sh").args(["-c", &script, BINARY]).output().unwrap();
        assert_error(&output, 1, &["cannot write", file]);
        assert!(sandbox.names("out").iter().all(|name| name != "final.npy" && !name.starts_with('.')));
        assert!(sandbox.rows("out/series.csv").len() > 10 && sandbox.rows("out/steps.csv").len() > 10);
        assert_eq!(sandbox.status("out"), "failed");
    }
}

#[cfg(unix)]
#[test]
fn a_name_stays_text() {
    let sandbox = Sandbox::new();
    let name = "=SUM(1,\"<script>é & 'x'\")";
    sandbox.write(&format!("{name}.toml"), sandbox.ok(&format!("show {SMALL}")));
    let output = sandbox.command("run --method rk4 --out out").arg(format!("{name}.toml")).output().unwrap();
    assert!(output.status.success(), "{}", stderr(&output));
    assert_eq!(sandbox.rows("out/timings.csv")[0]["case"], format!("'{name}"));
    assert_eq!(sandbox.status("out"), "complete");
    for plot in ["distribution", "bands", "density", "current", "steps"] {
        let svg = sandbox.read(&format!("out/{plot}.svg"));
        assert_holds(&svg, &["&lt;script&gt;é &amp; "]);
        assert!(!svg.contains("<script"));
    }
}

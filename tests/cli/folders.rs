//! Output folders lose nothing of the user's, and keep nothing stale.

use std::collections::BTreeMap;
use std::fs;
use std::time::{Duration, SystemTime};

use crate::harness::{BINARY, SMALL, Sandbox, assert_error, assert_holds, stderr};

const RACE: &str = "compare forced --method rk4,tsit5 --repeat 1";

/// The bytes of each file in a folder.
fn contents(sandbox: &Sandbox, folder: &str) -> BTreeMap<String, Vec<u8>> {
    let file = |name: String| Some((name.clone(), fs::read(sandbox.path(folder).join(name)).ok()?));
    sandbox.names(folder).into_iter().filter_map(file).collect()
}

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
fn no_other_command_costs_a_folder_its_race() {
    let sandbox = Sandbox::new();
    ["a", "b"].iter().for_each(|folder| drop(sandbox.ok(&format!("{RACE} --out {folder}"))));
    let mut race = contents(&sandbox, "b");
    sandbox.fails("run forced --out b", 2, &["ranking.csv", "`compare`", "--force"]);
    sandbox.fails("report a --out b", 2, &["ranking.svg", "`compare`"]);
    sandbox.ok("diff a a --out b");
    race.insert("diff.csv".into(), sandbox.read("b/diff.csv").into());
    assert!(contents(&sandbox, "b") == race);

    // Figures that were drawn from the old race must not pass for the new one's.
    sandbox.ok("report b --out b");
    sandbox.ok(&format!("{RACE} --out b"));
    assert!(sandbox.names("b").iter().eq(race.keys()));

    sandbox.ok("report a --out b --force");
    assert!(sandbox.path("b/ranking.csv").exists() && sandbox.read("b/run.toml").contains("wigner compare"));
    sandbox.ok("--force run forced --out b");
    assert!(sandbox.path("b/final.npy").exists() && !sandbox.path("b/ranking.csv").exists());
}

#[test]
fn a_result_stays_until_the_new_one_is_complete() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("{RACE} --out o"));
    let (race, names) = (contents(&sandbox, "o"), sandbox.names("o"));
    sandbox.fails("compare rober --time-limit 1e-9 --out o", 1, &["time limit"]);
    assert!(contents(&sandbox, "o") == race && sandbox.names("o") == names);

    sandbox.ok("run rober --out r");
    let run = contents(&sandbox, "r");
    sandbox.fails("run rober --method rk4 --dt 1e9 --out r", 1, &["wigner-unfinished"]);
    assert!(contents(&sandbox, "r") == run && sandbox.status("r/wigner-unfinished") == "failed");
    sandbox.ok("run rober --method radau5 --out r");
    assert!(sandbox.names("r").iter().eq(run.keys()) && sandbox.rows("r/timings.csv")[0]["method"] == "radau5");
}

#[test]
fn a_file_of_the_users_under_the_name_of_any_result_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("heun.toml", "a = [[], [1]]\nb = [0.5, 0.5]");
    sandbox.ok(&format!("{RACE} --out race"));
    let commands = [
        &format!("{RACE} --method heun.toml"),
        &format!("run {SMALL} --set run.snapshots_fs=5"),
        &format!("steady {SMALL} --set physics.bias_v=0.01"),
        &format!("sweep {SMALL} --to 0.01 --step 0.01"),
        "run forced --set run.snapshots_fs=0.5",
        "scale brusselator --vary problem.n=4,5 --set run.t_end_fs=0.1 --method rk4 --by work",
        "order forced --method rk4",
        "spectrum forced --method rk4",
        "method rk4",
        "report race",
        "diff race race",
    ];
    for (index, words) in commands.into_iter().enumerate() {
        sandbox.ok(&format!("{words} --out {index}"));
        let only_adds = words.ends_with("race");
        for name in sandbox.names(&index.to_string()).iter().filter(|name| !only_adds || *name != "run.toml") {
            fs::create_dir(sandbox.path("mine")).unwrap();
            sandbox.write(&format!("mine/{name}"), "mine");
            sandbox.fails(&format!("{words} --out mine"), 2, &[name, "--force"]);
            assert!(
                sandbox.read(&format!("mine/{name}")) == "mine"
                    && sandbox.path("mine").read_dir().unwrap().count() == 1
            );
            fs::remove_dir_all(sandbox.path("mine")).unwrap();
        }
    }
}

#[test]
fn an_edited_result_is_neither_replaced_nor_removed() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("{RACE} --out o"));
    sandbox.ok("report o --out o");
    sandbox.ok("report o --out o");
    let edited = sandbox.read("o/ranking.tex").replace("rk4", "RK4");
    sandbox.write("o/ranking.tex", &edited);
    sandbox.fails("report o --out o", 2, &["ranking.tex", "has changed"]);
    sandbox.ok(&format!("{RACE} --out o"));
    assert!(sandbox.read("o/ranking.tex") == edited && !sandbox.path("o/work-precision-time.pdf").exists());
    sandbox.ok("report o --out o --force");
    assert_ne!(sandbox.read("o/ranking.tex"), edited);
}

#[test]
fn a_list_of_bare_names_still_tells_our_files_from_edited_ones() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("{RACE} --out o"));
    sandbox.write("outside", "");
    sandbox.write("o/.wigner-files", sandbox.names("o").join("\n") + "\n../outside\n");
    let touch = |time| fs::File::open(sandbox.path("o/report.html")).unwrap().set_modified(time).unwrap();
    sandbox.fails("run forced --out o", 2, &["ranking.csv", "another command"]);
    touch(SystemTime::now() + Duration::from_secs(60));
    sandbox.fails(&format!("{RACE} --out o"), 2, &["report.html"]);
    touch(SystemTime::UNIX_EPOCH);
    sandbox.ok(&format!("{RACE} --out o"));
    assert!(sandbox.path("outside").exists());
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
    sandbox.fails("run run.toml --method rk4 --out .", 2, &["run.toml of your own"]);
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
        let _ = fs::remove_dir_all(sandbox.path("out"));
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

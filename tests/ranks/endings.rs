//! Refusals, budgets, divergence, signals and kills end all ranks together.

use std::fs;
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::harness::{assert_holds, stderr};
use crate::launch::{Cluster, SEVEN};

#[test]
fn what_cannot_be_spread_is_refused() {
    let cluster = Cluster::new();
    cluster.refuses("-n 3 wigner run recine", 2, &["3 ranks", "grid.nr is 2"]);
    cluster.refuses("-n 2 wigner compare hires", 2, &["hires", "no shells"]);
    cluster.refuses("-n 2 wigner compare mine.so", 2, &["mine.so", "cannot be read"]);
    cluster.refuses("-n 2 wigner run --metod rk4", 2, &["--metod"]);
    cluster.refuses(
        "-n 2 wigner run --set grid.nz=4000,grid.nkz=4000,grid.nr=200,grid.nkr=200",
        2,
        &["memory on rank 0"],
    );
    assert!(!cluster.path("wigner-out").exists());
}

#[test]
fn ranks_that_differ_are_refused_before_anything_is_lost() {
    let cluster = Cluster::new();
    let case = cluster.ok(&format!("show recine {SEVEN}"));
    cluster.write("case.toml", &case);
    cluster.ok("run case.toml --out out");
    fs::create_dir(cluster.path("elsewhere")).unwrap();
    let run = "wigner run case.toml --out out";
    let apart = format!("-n 1 {run} : -n 2 -wdir elsewhere {run}");
    cluster.refuses(&apart, 2, &["on rank 1", "case.toml"]);
    cluster.write("elsewhere/case.toml", case.replace("nz = 27", "nz = 28"));
    cluster.refuses(&apart, 2, &["differ in their case files"]);
    cluster.refuses(&format!("-n 1 {run} : -n 1 {run} --tol 1e-3"), 2, &["differ in their command lines"]);
    if cluster.read("out/run.toml").contains("avx") {
        cluster.refuses(&format!("-n 1 {run} : -n 1 env WIGNER_ISA=portable {run}"), 2, &["WIGNER_ISA"]);
    }
    assert_eq!(cluster.status("out"), "complete");
}

#[test]
fn a_file_that_the_lead_cannot_write_fails_the_run_on_all() {
    let cluster = Cluster::new();
    fs::create_dir_all(cluster.path("out/final.npy")).unwrap();
    cluster.refuses(&format!("-n 3 wigner run recine {SEVEN} --out out --force"), 1, &["cannot write", "out"]);
    assert!(cluster.path("out/wigner-unfinished/final.npy").exists());
}

#[test]
fn divergence_and_the_clock_are_judged_together() {
    let cluster = Cluster::new();
    let long = format!("recine {SEVEN} --set run.t_end_fs=200 --initial central");
    cluster.refuses(&format!("-n 3 wigner run {long} --method rk4 --dt 10 --out out"), 1, &["diverged"]);
    assert_eq!(cluster.status("out"), "failed");
    let race = format!("compare recine {SEVEN} --initial central --method rk4,rock4,esdirk4 --budget 0.02");
    cluster.ok_on(3, &format!("{race} --out searched"));
    cluster.ok_on(3, &format!("{race} --dt 1e-5 --out given"));
    assert!(
        cluster.rows("given/timings.csv").iter().any(|row| row["method"] == "rk4" && row["status"] == "over-budget")
    );
}

fn job() -> String {
    format!("run recine-barriers {SEVEN} --set run.t_end_fs=1024 --method rk4 --dt 0.25 --initial central")
}

/// Starts the job on three ranks, each of which leaves its process's number in a file, and waits for a file of results.
fn start(cluster: &Cluster, flags: &str, file: &str) -> Child {
    cluster.write("rank.sh", "echo $$ > pid-$OMPI_COMM_WORLD_RANK; exec \"$@\"");
    let mut launcher = cluster.mpirun(&format!("-n 3 sh rank.sh wigner {} --out out {flags}", job()));
    let mut child = launcher.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    while !cluster.path(file).exists() {
        assert_eq!(child.try_wait().unwrap(), None, "it ended before it wrote {file}");
        std::thread::sleep(Duration::from_millis(1));
    }
    child
}

fn signal(cluster: &Cluster, name: &str, rank: usize) {
    assert!(cluster.program("sh").args(["-c", &format!("kill -{name} $(cat pid-{rank})")]).status().unwrap().success());
}

fn assert_same_as_unbroken(cluster: &Cluster) {
    cluster.ok(&format!("{} --out unbroken", job()));
    for name in ["final.npy", "series.csv", "steps.csv"] {
        let [resumed, unbroken] = ["out", "unbroken"].map(|folder| fs::read(cluster.path(folder).join(name)).unwrap());
        assert!(resumed == unbroken, "{name}");
    }
}

#[test]
fn ctrl_c_on_one_rank_stops_all_and_two_go_on() {
    let cluster = Cluster::new();
    let child = start(&cluster, "--checkpoint-every 1000", "out/steps.csv");
    signal(&cluster, "INT", 2);
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), cluster.status("out")), (Some(130), "interrupted".into()));
    assert_holds(&stderr(&output), &["--resume"]);
    assert_eq!(stderr(&output).matches("interrupted").count(), 1);
    cluster.ok_on(2, &format!("{} --out out --resume", job()));
    assert_same_as_unbroken(&cluster);
}

#[test]
fn a_killed_rank_leaves_a_checkpoint_from_which_the_plain_program_goes_on() {
    for rank in [0, 1] {
        let cluster = Cluster::new();
        let mut child = start(&cluster, "--checkpoint-every 1e-6", "out/checkpoint.wigner");
        signal(&cluster, "KILL", rank);
        assert_eq!(child.wait().unwrap().code(), Some(137));
        assert!(!cluster.path("out/final.npy").exists());
        cluster.ok(&format!("{} --out out --resume", job()));
        assert_same_as_unbroken(&cluster);
    }
}

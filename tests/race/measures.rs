//! `compare --measure`.

use wigner_testbed::store::read_npy;

use crate::harness::{Sandbox, assert_holds, distance};
use crate::{number, winning_command};

/// With one shell and one |kr|, the model's norm is the Euclidean one. Scattering soon forgets the start.
const CASE: &str =
    "--set grid.nz=48,grid.nkz=16,grid.nr=1,run.t_end_fs=200,physics.bias_v=0.1,physics.relaxation_time_fs=10";

#[test]
fn the_reported_setting_keeps_the_whole_trajectory_accurate() {
    let sandbox = Sandbox::new();
    let times: Vec<String> = (1..=20).map(|k| (10 * k).to_string()).collect();
    let state = |folder: &str, t: &str| {
        read_npy(&sandbox.path(&format!("{folder}/snapshot-{t}fs.npy")), &[1, 48, 2, 16]).unwrap()
    };
    let snapshots = format!("--set run.snapshots_fs={}", times.join(","));
    sandbox.ok(&format!("run {CASE} {snapshots} --initial central --method dp8 --tol 1e-10 --out exact"));
    let worst = |method: &str, measure: &str| {
        let printed =
            sandbox.ok(&format!("compare {CASE} --initial central --method {method} --measure {measure} --out o"));
        assert_eq!(sandbox.rows("o/ranking.csv")[0]["measure"], measure);
        sandbox.ok(&format!("{} {snapshots} --out r", winning_command(&printed)));
        times.iter().map(|t| distance(&state("r", t), &state("exact", t))).fold(0.0, f64::max)
    };
    for method in ["buot-jensen-2", "imex3", "tsit5", "bdf"] {
        let error = worst(method, "trajectory");
        assert!((1e-5..1.01e-3).contains(&error), "{method}: {error}");
    }
    assert!(worst("buot-jensen-2", "final") > 3e-3);
}

#[test]
fn the_reported_setting_gives_the_current_to_the_accuracy() {
    let sandbox = Sandbox::new();
    let printed =
        sandbox.ok(&format!("compare {CASE} --initial fermi --method buot-jensen-2 --measure current --out o"));
    sandbox.ok(&format!("{} --out r", winning_command(&printed)));
    let times: Vec<String> =
        sandbox.rows("r/series.csv").iter().skip(1).take(90).map(|row| row["t_fs"].clone()).collect();
    sandbox.ok(&format!("run {CASE} --set run.snapshots_fs={} --method dp8 --tol 1e-10 --out exact", times.join(",")));
    let (own, exact) = (sandbox.rows("r/series.csv"), sandbox.rows("exact/series.csv"));
    let peak = exact.iter().map(|row| number(row, "current_a_cm2").abs()).fold(0.0, f64::max);
    let current = |rows: &[crate::harness::Row], t: &String| {
        number(rows.iter().find(|row| row["t_fs"] == *t).unwrap(), "current_a_cm2")
    };
    let error = times.iter().map(|t| (current(&own, t) - current(&exact, t)).abs() / peak).fold(0.0, f64::max);
    assert!((3e-4..1.2e-3).contains(&error), "{error}");
}

#[test]
fn a_current_that_symmetry_cancels_is_measured_in_each_cell() {
    let sandbox = Sandbox::new();
    let printed = sandbox.ok("compare recine-free --set grid.nz=48,grid.nkz=16,run.t_end_fs=10 --initial zero --method rk4 --measure current --out o");
    assert_holds(&printed, &["in each cell", "rk4 wins"]);
    sandbox.fails("compare hires --measure current --out p", 2, &["needs a device"]);
}

//! `wigner scale`.

use crate::harness::{Row, Sandbox, assert_holds};
use crate::{number, of_method};

fn rows_of<'a>(rows: &'a [Row], method: &str) -> Vec<&'a Row> {
    rows.iter().filter(|row| row["method"] == method).collect()
}

/// Diffusion on n × n cells reaches −0.8·n², so RK4's steps grow as the unknowns and ROCK4's stages as their root.
#[test]
fn work_grows_as_stability_dictates() {
    let sandbox = Sandbox::new();
    let words = "brusselator --vary problem.n=48,24,34 --set run.t_end_fs=2 --method rk4,rock4 --by work";
    let printed = sandbox.ok(&format!("scale {words} --out o"));
    assert_holds(&printed, &["rock4 wins at every size", "exponent"]);
    let (rows, fits) = (sandbox.rows("o/scale.csv"), sandbox.rows("o/exponents.csv"));
    let rk4 = rows_of(&rows, "rk4");
    assert_eq!(rk4.iter().map(|row| number(row, "unknowns")).collect::<Vec<_>>(), [1152.0, 2312.0, 4608.0]);
    for (method, range) in [("rk4", 0.88..1.12), ("rock4", 0.25..0.6)] {
        let exponent = number(of_method(&fits, method), "work_exponent");
        assert!(range.contains(&exponent), "{method}: {exponent}");
    }
    let log_ratio = |column| (number(rk4[2], column) / number(rk4[1], column)).ln();
    let last = number(of_method(&fits, "rk4"), "last_exponent");
    assert!((last - log_ratio("wall_s") / log_ratio("unknowns")).abs() < 1e-9);

    let runs = sandbox.rows("o/timings.csv");
    for (method, column) in [("rk4", "dt_fs"), ("rock4", "tol")] {
        let first_run = runs.iter().find(|run| run["value"] == "34" && run["method"] == method).unwrap();
        assert_eq!(first_run[column], rows_of(&rows, method)[0][column]);
    }
    assert_holds(&sandbox.ok("diff o o --check --out d"), &["6 of 6 rows"]);
}

#[test]
fn a_method_that_cannot_finish_is_dropped_with_a_projection() {
    let sandbox = Sandbox::new();
    let words = "scale brusselator --vary problem.n=16,24,48 --set run.t_end_fs=2 --method rk4,rock4 --by work";
    sandbox.ok(&format!("{words} --out whole"));
    let printed = sandbox.ok(&format!("{words} --budget 0.015 --out o"));
    assert_holds(&printed, &["by projection, rk4 would need", "projected, not measured"]);
    let (rows, whole) = (sandbox.rows("o/scale.csv"), sandbox.rows("whole/scale.csv"));
    let (dropped, measured) = (rows_of(&rows, "rk4")[2], rows_of(&whole, "rk4")[2]);
    assert!(dropped["status"] == "dropped" && dropped["wall_s"].is_empty() && number(dropped, "projected_s") > 0.0);
    assert!((number(dropped, "projected_work") / number(measured, "work")).ln().abs() < 0.3, "{dropped:?}");
    assert!(sandbox.rows("o/timings.csv").iter().all(|run| run["value"] != "48" || run["method"] == "rock4"));
    assert_eq!(of_method(&sandbox.rows("o/exponents.csv"), "rk4")["sizes"], "2");

    sandbox.ok("report o --out r");
    assert_eq!(sandbox.read("r/scale.svg"), sandbox.read("o/scale.svg"));
    assert_holds(&sandbox.read("r/scale.svg"), &["projected, not measured"]);
    assert_holds(&sandbox.read("r/ranking.tex"), &["projected, not measured", &format!("& {} &", rows[0]["work"])]);
}

#[test]
fn any_key_can_be_varied_and_a_diode_has_the_papers_field() {
    let sandbox = Sandbox::new();
    let small = "--set grid.nz=48,grid.nkz=8,run.t_end_fs=2 --accuracy 1e-2 --repeat 1";
    sandbox.ok(&format!("scale {small} --vary grid.nr=1,2 --vary grid.nkr=2,4 --out o"));
    let rows = sandbox.rows("o/scale.csv");
    for method in ["rock4", "bdf", "buot-jensen", "imex3"] {
        let sizes: Vec<_> = rows_of(&rows, method).iter().map(|row| [&*row["unknowns"], &*row["initial"]]).collect();
        assert_eq!(sizes, [["768", "zero"], ["3072", "zero"]]);
    }
    sandbox.ok(&format!("scale {small} --vary device.wall=mesa,slab --method rk4 --out o"));
    assert_eq!(sandbox.rows("o/exponents.csv")[0]["exponent"], "");
    assert_holds(&sandbox.read("o/scale.svg"), &["device.wall", "slab"]);
}

#[cfg(unix)]
#[test]
fn an_interrupted_scaling_goes_on() {
    let sandbox = Sandbox::new();
    let words = "scale brusselator --vary problem.n=8,40 --method rk4,rock4 --by work";
    let mut child = sandbox.command(&format!("{words} --out o")).stderr(std::process::Stdio::null()).spawn().unwrap();
    while std::fs::read_to_string(sandbox.path("o/scale.csv")).map_or(0, |text| text.lines().count()) < 2 {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    assert!(sandbox.program("sh").arg("-c").arg(format!("kill -INT {}", child.id())).status().unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(130));
    let before = sandbox.read("o/scale.csv");
    assert_holds(&sandbox.remarks("report o --out r"), &["unfinished"]);
    sandbox.fails(&format!("{words} --accuracy 1e-4 --resume --out o"), 2, &["cannot resume", "--accuracy"]);
    sandbox.fails(&format!("{words} --accuracy 1e-4 --out o"), 2, &["unfinished scale", "--accuracy", "--force"]);
    sandbox.fails(&format!("{words} --set run.t_end_fs=1 --out o"), 2, &["t_end_fs", "--force"]);

    assert_holds(&sandbox.remarks(&format!("{} --out o", words.replace("rk4,rock4", "rock4,rk4"))), &["Going on"]);
    let resumed = sandbox.ok(&format!("{words} --resume --out o"));
    assert!(sandbox.read("o/scale.csv").starts_with(&before) && !sandbox.path("o/scale.csv.incomplete").exists());
    assert_eq!(resumed, sandbox.ok(&format!("{words} --out unbroken")));
    let [mut own, mut unbroken] = ["o", "unbroken"].map(|out| sandbox.column(&format!("{out}/timings.csv"), "work"));
    [&mut own, &mut unbroken].into_iter().for_each(|works| works.sort_by(f64::total_cmp));
    assert_eq!(own, unbroken);
}

#[test]
fn bad_sizes_are_named_before_anything_is_written() {
    let sandbox = Sandbox::new();
    for (words, parts) in [
        ("--vary grid.nr", &["--vary", "table.key=v"][..]),
        ("--vary grid.nr=2", &["at least two"]),
        ("--vary grid.nr=2,2.0", &["twice"]),
        ("--vary grid.nr=2,,4", &["missing"]),
        ("--vary grid.nr=2,4 --vary grid.nkr=2", &["in step", "grid.nkr"]),
        ("--vary grid.nr=2,4,grid.nkr=2,4", &["of its own"]),
        ("--vary grid.nrr=2,4", &["--vary", "nrr"]),
        ("--vary grid.nkz=8,7", &["--vary grid.nkz=7"]),
        ("--vary grid.nr=2,1024 --vary grid.nkr=2,1024 --set grid.nz=4096", &["grid.nr = 1024", "memory"]),
        ("hires", &["hires", "--vary"]),
        ("--resume", &["no checkpoint"]),
    ] {
        sandbox.fails(&format!("scale {words} --out o"), 2, parts);
        assert!(!sandbox.path("o").exists(), "{words}");
    }
}

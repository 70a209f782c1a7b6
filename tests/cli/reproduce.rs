//! `wigner reproduce`, on a small grid.

use wigner_testbed::store::read_npy;

use crate::harness::{Sandbox, assert_holds, distance};

const GRID: &str = "grid.nz=48,grid.nkz=16,grid.nr=1";

#[test]
fn the_page_stands_alone_and_its_verdicts_follow_from_its_numbers() {
    let sandbox = Sandbox::new();
    let printed = sandbox.ok(&format!("reproduce --set {GRID} --out out"));
    assert_eq!(sandbox.names("out"), ["report.html", "run.toml"]);
    let page = sandbox.read("out/report.html");

    // A surface and a contour map of three starts at six times, with the potential off and on.
    assert_eq!(page.matches("href=\"data:image/png").count(), 2 * 3 * 6 * 2);
    assert_eq!(page.matches("href=").count(), page.matches("href=\"data:").count());
    assert!(!page.contains("src=") && !page.contains("<script"));
    assert_holds(&page, &["Pentium 4", "not the paper's set-up", "16.6 min", "79.2 days", "zero to central"]);
    assert_holds(&printed, &["not the paper's set-up", "did not hold: 16 times, from 3072 to 49152"]);

    let settling: Vec<_> =
        printed.lines().filter_map(|line| line.trim().split_once(": the largest distance is ")).collect();
    // The first two are the oracle's, by RK4.
    let expected = [(2.985e-10, "held"), (0.707, "did not hold"), (apart_with_scattering(&sandbox), "did not hold")];
    assert_eq!(settling.len(), 3);
    for ((verdict, measured), expected) in settling.into_iter().zip(expected) {
        let distance: f64 = measured.split(' ').next().unwrap().parse().unwrap();
        assert!((distance / expected.0 - 1.0).abs() < 0.02, "{measured}, and not {}", expected.0);
        assert_eq!(verdict, expected.1);
    }
}

/// The widest distance between the starts after 2000 fs without scattering and 2000 with it, by `wigner run`.
fn apart_with_scattering(sandbox: &Sandbox) -> f64 {
    let run = |start: &str, set: &str, out: &str| {
        sandbox.ok(&format!("run --set {GRID},{set} --initial {start} --method rk4 --dt 0.2 --out {out}"));
        read_npy(&sandbox.path(&format!("{out}/final.npy")), &[1, 48, 2, 16]).unwrap()
    };
    let states = ["zero", "pseudo-fermi", "central"].map(|start| {
        run(start, "run.t_end_fs=2000", "first");
        run("first/final.npy", "run.t_end_fs=2000,physics.relaxation_time_fs=525", "second")
    });
    // One shell with two kr weighs all values alike.
    let norm = |values: &[f64]| values.iter().map(|value| value * value).sum::<f64>().sqrt();
    let widest = [(0, 1), (0, 2), (1, 2)].map(|(a, b)| distance(&states[a], &states[b]) * norm(&states[b]));
    widest.into_iter().fold(0.0, f64::max) / norm(&run("fermi", "run.t_end_fs=0", "first"))
}

#[test]
fn the_protocol_itself_cannot_be_changed() {
    for flag in ["run.t_end_fs=10", "physics.potential=off"] {
        Sandbox::new().fails(&format!("reproduce --set {flag}"), 2, &["--set cannot change"]);
    }
}

//! `wigner reproduce`, on a small grid.

use crate::harness::{Sandbox, assert_holds};

#[test]
fn the_page_stands_alone_and_its_verdicts_follow_from_its_numbers() {
    let sandbox = Sandbox::new();
    let printed = sandbox.ok("reproduce --set grid.nz=48,grid.nkz=16,grid.nr=1 --out out");
    assert_eq!(sandbox.names("out"), ["report.html", "run.toml"]);
    let page = sandbox.read("out/report.html");

    // A surface and a contour map of three starts at six times, with the potential off and on.
    assert_eq!(page.matches("href=\"data:image/png").count(), 2 * 3 * 6 * 2);
    assert_eq!(page.matches("href=").count(), page.matches("href=\"data:").count());
    assert!(!page.contains("src=") && !page.contains("<script"));
    assert_holds(&page, &["Pentium 4", "not the paper's set-up", "16.6 min", "79.2 days", "zero to central"]);
    assert_holds(&printed, &["did not hold: 16 times, from 3072 to 49152"]);

    let settling: Vec<_> =
        printed.lines().filter_map(|line| line.trim().split_once(": the largest distance is ")).collect();
    assert_eq!(settling.len(), 3);
    for (verdict, measured) in settling {
        let distance: f64 = measured.split(' ').next().unwrap().parse().unwrap();
        assert!(distance < 100.0, "a state that has blown up is no result: {measured}");
        assert_eq!(verdict == "held", distance <= 0.01, "{verdict}: {measured}");
    }
}

#[test]
fn the_protocol_itself_cannot_be_changed() {
    for flag in ["run.t_end_fs=10", "physics.potential=off"] {
        Sandbox::new().fails(&format!("reproduce --set {flag}"), 2, &["--set cannot change"]);
    }
}

//! The reference and its cache.

use std::fs;

use crate::harness::{SMALL, Sandbox};

#[test]
fn the_cache_serves_the_same_problem_and_no_other() {
    let sandbox = Sandbox::new();
    let race = |flags: &str| {
        sandbox.ok(&format!("compare {SMALL} --method rk4 --dt 0.25 --repeat 1 --out o {flags}"));
        (sandbox.column("o/timings.csv", "error")[0], sandbox.names("cache").len())
    };
    let first = race("--initial central");
    assert_eq!(race("--initial central"), first);
    for name in sandbox.names("cache") {
        fs::write(sandbox.path("cache").join(name), "damaged").unwrap();
    }
    assert_eq!(race("--initial central"), first);

    let mut entries = first.1;
    for change in ["zero", "central --set physics.bias_v=0.1", "central --set run.t_end_fs=5"] {
        let (error, now) = race(&format!("--initial {change}"));
        assert!(error < 1e-2 && now >= entries + 2, "{change}");
        entries = now;
    }
}

#[test]
fn a_finer_accuracy_tightens_the_reference() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("compare {SMALL} --method tsit5 --initial central --accuracy 1e-8 --budget 60 --out o"));
    assert!(sandbox.column("o/ranking.csv", "reference_error")[0] <= 1e-9);
    assert!(sandbox.column("o/ranking.csv", "error")[0] <= 1e-8);
}

#[test]
fn a_fixed_point_can_be_raced() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("compare recine-free {SMALL} --initial fermi --budget 60 --repeat 1 --out o"));
    assert!(sandbox.rows("o/ranking.csv").iter().all(|standing| standing["status"] == "ok"));
}

#[test]
fn a_published_answer_is_not_used_at_another_end_time() {
    let sandbox = Sandbox::new();
    sandbox.ok("compare vdpol --set run.t_end_fs=1000 --method bdf --tol 1e-8 --out o");
    let row = &sandbox.rows("o/timings.csv")[0];
    assert!(crate::number(row, "error") < 1e-5 && row["correct_digits"].is_empty());
}

#[test]
fn a_standard_problem_keeps_its_measure_at_every_end_time() {
    let sandbox = Sandbox::new();
    let printed = sandbox.ok("compare rober --set run.t_end_fs=1e10 --method bdf,esdirk4 --out o");
    crate::harness::assert_holds(&printed, &["worst component", "of esdirk4"]);
    sandbox.ok(&format!("{} --out r", crate::winning_command(&printed)));
    let y1 = *sandbox.column("r/series.csv", "y1").last().unwrap();
    assert!((y1 / 2.08333e-7 - 1.0).abs() < 1.1e-3, "{y1:e}");
}

#[test]
fn components_that_rise_from_zero_do_not_bar_a_reference_along_the_way() {
    let sandbox = Sandbox::new();
    sandbox.ok("compare hires --measure trajectory --accuracy 1e-4 --method bdf --by work --out o");
    assert!(sandbox.column("o/ranking.csv", "error")[0] <= 1e-4 && sandbox.column("o/ranking.csv", "tol")[0] > 1e-8);
}

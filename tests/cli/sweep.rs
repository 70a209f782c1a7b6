//! `wigner sweep`.

use std::process::Stdio;

use crate::harness::{Row, Sandbox};

fn value(rows: &[Row], direction: &str, bias: f64, column: &str) -> Option<f64> {
    let row = rows.iter().find(|row| row["direction"] == direction && row["bias_v"].parse() == Ok(bias));
    row.unwrap_or_else(|| panic!("no row at {bias} V"))[column].parse().ok()
}

#[test]
fn the_jensen_buot_diode_shows_its_peak_plateau_oscillation_and_hysteresis() {
    let sandbox = Sandbox::new();
    sandbox.ok("sweep jensen-buot --grid case --set physics.bias_v=0.2 --to 0.336 --step 0.008 --reverse --hold 2000 --out out");
    let rows = sandbox.rows("out/iv.csv");
    assert!(rows.len() == 36 && rows.iter().all(|row| row["status"] == "ok"));
    let current = |direction: &str, bias: f64| value(&rows, direction, bias, "current_a_cm2").unwrap();
    assert!((current("forward", 0.224) / 6.57324e5 - 1.0).abs() < 5e-3);
    assert!([0.216, 0.232].iter().all(|&bias| current("forward", bias) < current("forward", 0.224)));
    for bias in [0.256, 0.28, 0.312] {
        assert!(current("forward", bias) > 3e5 && current("reverse", bias) < 1.5e5, "{bias} V");
    }
    // The collapse takes over 2000 fs, so the way back shows where it ends.
    assert!(current("forward", 0.32) < 1e5 && (current("reverse", 0.32) / 6e4 - 1.0).abs() < 0.05);
    assert!((value(&rows, "forward", 0.248, "frequency_thz").unwrap() - 2.5).abs() < 0.2);
    assert!((value(&rows, "forward", 0.248, "swing_a_cm2").unwrap() / 1.7e5 - 1.0).abs() < 0.15);
    assert_eq!(value(&rows, "forward", 0.216, "frequency_thz"), None);
}

#[test]
fn steady_states_have_the_hysteresis_of_a_held_diode() {
    let sandbox = Sandbox::new();
    let set = "grid.nr=1,grid.drift=galerkin,grid.nz=172,grid.stride=2,grid.nkz=48,physics.absorber_per_fs=1,physics.bias_v=0.198";
    let [held, steady] = ["--hold 4000 --tol 1e-4", "--steady"].map(|mode| {
        sandbox.ok(&format!("sweep jensen-buot --set {set} --to 0.288 --step 0.018 --reverse {mode} --out out"));
        sandbox.column("out/iv.csv", "final_current_a_cm2")
    });
    assert!(steady.len() == 12 && steady[3] > 4.0 * steady[8], "{steady:?}");
    assert!(steady.iter().zip(&held).all(|(steady, held)| (steady / held - 1.0).abs() < 2e-3), "{steady:?}, {held:?}");
    // The way back is solved down to where it meets the way out, and again at its end.
    let steps = sandbox.column("out/iv.csv", "newton_steps");
    assert!(steps[9] > 0.0 && steps[10] == 0.0 && steps[11] == steps[0], "{steps:?}");
}

#[test]
fn a_killed_sweep_resumes_to_the_same_currents() {
    for mode in ["--steady", "--hold 300", "--hold 1500 --draft 4"] {
        let sandbox = Sandbox::new();
        let words = format!("sweep jensen-buot --grid case --to 0.1 --step 0.01 --reverse {mode}");
        let mut child =
            sandbox.command(&format!("{words} --out out")).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        while std::fs::read_to_string(sandbox.path("out/iv.csv")).unwrap_or_default().lines().count() < 4 {
            assert_eq!(child.try_wait().unwrap(), None);
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(sandbox.path("out/iv.csv.incomplete").exists());

        sandbox.fails(&format!("{words} --out out --resume --set grid.nr=2"), 2, &["another case", "nr"]);
        sandbox.fails(
            "sweep jensen-buot --grid case --to 0.2 --step 0.01 --out out --resume",
            2,
            &["--to 0.1", "--reverse"],
        );
        sandbox.ok("sweep jensen-buot --out out --resume");
        sandbox.ok(&format!("{words} --out unbroken"));
        let [resumed, unbroken] =
            ["out", "unbroken"].map(|out| sandbox.column(&format!("{out}/iv.csv"), "current_a_cm2"));
        assert!(resumed.len() == 22 && resumed == unbroken, "{mode}");
    }
}

#[test]
fn a_killed_sweep_that_is_repeated_keeps_its_points() {
    let (sandbox, words) = (Sandbox::new(), "sweep jensen-buot --grid case --to 0.1 --step 0.01 --hold 300 --out out");
    let mut child = sandbox.command(words).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while std::fs::read_to_string(sandbox.path("out/iv.csv")).unwrap_or_default().lines().count() < 4 {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    // A point that was computed again would have another wall time.
    let first_point = |sandbox: &Sandbox| sandbox.read("out/iv.csv").lines().nth(1).unwrap().to_owned();
    let before = first_point(&sandbox);
    sandbox.ok(words);
    assert_eq!((first_point(&sandbox), sandbox.rows("out/iv.csv").len()), (before, 11));
}

#[test]
fn biases_run_either_way_and_end_on_the_last() {
    let sandbox = Sandbox::new();
    for step in ["0.1", "-0.1"] {
        sandbox.ok(&format!(
            "sweep recine-barriers --set grid.nz=24,grid.nkz=16 --to -0.35 --step {step} --hold 5 --out out"
        ));
        assert_eq!(sandbox.column("out/iv.csv", "bias_v"), [0.0, -0.1, -0.2, -0.3, -0.35]);
    }
}

#[test]
fn the_final_current_is_that_of_the_last_state_and_not_the_mean() {
    let sandbox = Sandbox::new();
    sandbox.ok("sweep jensen-buot --grid case --to 0.1 --step 0.1 --hold 60 --out out");
    sandbox.ok("run jensen-buot --set physics.bias_v=0.1,run.t_end_fs=0 --initial out/final.npy --out run");
    let state = sandbox.column("run/series.csv", "current_a_cm2")[0];
    let [last, mean] = ["final_current_a_cm2", "current_a_cm2"].map(|column| sandbox.column("out/iv.csv", column)[1]);
    assert!((last / state - 1.0).abs() < 1e-12 && (mean / state - 1.0).abs() > 1e-3, "{last}, {mean}, {state}");
}

#[test]
fn a_draft_is_kept_only_where_the_current_comes_to_rest() {
    let sandbox = Sandbox::new();
    let sweep = "sweep jensen-buot --grid case --set physics.bias_v=0.152 --to 0.248 --step 0.024 --hold 3000";
    let [plain, drafted, diverging] = ["", "--draft 4", "--draft 70"].map(|flag| {
        sandbox.ok(&format!("{sweep} {flag} --out out"));
        ["final_current_a_cm2", "stepped_fs"].map(|column| sandbox.column("out/iv.csv", column))
    });
    // The last point oscillates.
    assert!(drafted[1][1] == 3000.0 && drafted[1][4] == 6000.0, "{drafted:?}");
    assert!((0..4).all(|k| (drafted[0][k] / plain[0][k] - 1.0).abs() < 1e-3), "{drafted:?}, {plain:?}");
    assert!(diverging[0] == plain[0] && diverging[1] == [6000.0; 5]);
    sandbox.fails(&format!("{sweep} --draft 100"), 2, &["--draft", "75"]);
}

#[test]
fn a_point_that_diverges_says_so() {
    let sandbox = Sandbox::new();
    sandbox.fails(
        "sweep jensen-buot --grid case --to 0.1 --step 0.1 --hold 500 --method rk4 --dt 5 --out out",
        1,
        &["no point"],
    );
    let rows = sandbox.rows("out/iv.csv");
    assert!(rows.len() == 2 && rows.iter().all(|row| row["status"] == "diverged" && row["current_a_cm2"].is_empty()));
}

#[test]
fn meaningless_sweeps_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.fails("sweep jensen-buot --grid case --to 0.1 --step 0", 2, &["--step"]);
    sandbox.fails("sweep jensen-buot --grid case --to 0.1 --step -0.01", 2, &["--step", "--to"]);
    sandbox.fails("sweep jensen-buot --grid case --to 1 --step 1e-8", 2, &["bias points", "limit"]);
    sandbox.fails("sweep jensen-buot --grid case --to nan --step 0.01", 2, &["--to"]);
    sandbox.fails("sweep jensen-buot --grid case --to 0.1 --step 0.1 --hold 0", 2, &["--hold"]);
    sandbox.fails("sweep jensen-buot --grid case --to 0.1 --step 0.1 --hold 10 --method rk4 --tol 1e-3", 2, &["--dt"]);
    sandbox.fails("sweep hires --to 0.1 --step 0.1", 2, &["hires"]);
    assert!(!sandbox.path("wigner-out").exists());
}

#[test]
fn a_step_that_lands_between_two_branches_goes_where_the_held_diode_does() {
    let sandbox = Sandbox::new();
    // At 0.288 V Newton's method finds an unstable state just below the diode's, from which a pulse would collapse it.
    let set = "grid.drift=galerkin,grid.nz=172,grid.stride=2,physics.absorber_per_fs=1,physics.bias_v=0.192";
    let [held, steady] = ["--hold 3000", "--steady"].map(|mode| {
        sandbox.ok(&format!("sweep jensen-buot --set {set} --to 0.288 --step 0.016 {mode} --out out"));
        sandbox.rows("out/iv.csv")
    });
    let last = |rows: &[Row], column: &str| value(rows, "forward", 0.288, column).unwrap();
    assert!((last(&steady, "current_a_cm2") / last(&held, "current_a_cm2") - 1.0).abs() < 0.01, "{steady:?}");
    assert!(last(&steady, "growth_per_fs") < 0.0, "{steady:?}");
}

#[test]
fn another_curve_is_drawn_behind_even_after_a_spreadsheet_saved_it() {
    let sandbox = Sandbox::new();
    let sweep = "sweep jensen-buot --grid case --to 0.02 --step 0.02 --out out --overlay";
    sandbox.write("measured.csv", "\u{feff}bias_v;current_a_cm2\r\n0;0\r\n0,5;9000000\r\n");
    sandbox.ok(&format!("{sweep} measured.csv"));
    let plot = sandbox.read("out/iv.svg");
    assert!(plot.contains("measured") && plot.contains("8000"));
    sandbox.write("other.csv", "volts,amps\n0,0\n");
    sandbox.fails(&format!("{sweep} other.csv"), 2, &["other.csv", "no column bias_v"]);
    assert_eq!(sandbox.read("out/iv.svg"), plot);
}

#[test]
fn the_integrators_noise_is_no_swing() {
    let sandbox = Sandbox::new();
    let hold = "sweep jensen-buot --set grid.nz=172,grid.stride=2,physics.bias_v=0.36 --to 0.36 --step 1 --reverse --hold 3000";
    let printed = sandbox.ok(&format!("{hold} --tol 3e-3 --out out"));
    let row = &sandbox.rows("out/iv.csv")[1];
    assert!(row["swing_a_cm2"].is_empty() && row["stepped_fs"] == "6000.0", "{row:?}");
    assert!(printed.contains("on the case's grid, 172 × 72") && sandbox.read("out/iv.svg").contains("172 × 72"));
}

//! `wigner steady` on the case's grid, and the equilibrium f0.

use crate::harness::{Sandbox, assert_holds};

fn current(sandbox: &Sandbox, words: &str) -> f64 {
    sandbox.ok(&format!("steady {words} --grid case --out out"));
    sandbox.column("out/steady.csv", "current_a_cm2")[0]
}

#[test]
fn the_jensen_buot_currents_are_the_oracles_and_constant_along_z() {
    let sandbox = Sandbox::new();
    for (bias, expected) in [(0.08, 2.12828e5), (0.16, 5.24968e5), (0.224, 6.57324e5), (-0.16, -5.24968e5)] {
        let found = current(&sandbox, &format!("jensen-buot --set physics.bias_v={bias}"));
        assert!((found / expected - 1.0).abs() < 1e-5, "{bias} V: {found}");
        let profile = sandbox.column("out/profile.csv", "current_a_cm2");
        assert!(profile.len() == 86 && profile.iter().all(|local| (local / found - 1.0).abs() < 1e-6));
    }
}

#[test]
fn more_shells_change_neither_the_current_of_a_mesa_nor_the_iterations() {
    let sandbox = Sandbox::new();
    let [(few, few_iterations), (many, many_iterations)] = [2, 8].map(|n| {
        let found = current(&sandbox, &format!("jensen-buot --set physics.bias_v=0.16,grid.nr={n},grid.nkr={n}"));
        (found, sandbox.column("out/steady.csv", "linear_iters")[0])
    });
    assert!((many / few - 1.0).abs() < 1e-8);
    assert!(few_iterations < 40.0 && many_iterations < 1.5 * few_iterations, "{few_iterations}, {many_iterations}");
}

#[test]
fn a_mesa_whose_shells_start_unlike_needs_no_more_iterations() {
    let sandbox = Sandbox::new();
    let grid = "--set physics.bias_v=0.16,grid.nr=8,grid.nkr=8";
    sandbox.ok(&format!("steady jensen-buot {grid} --out even"));
    // A slab's wall drains the outer shell, by as little as time stepping may leave or by much.
    for fs in [1e-7, 1e-5, 1e-3, 1.0] {
        let slab = format!("{grid},device.wall=slab,run.t_end_fs={fs}");
        sandbox.ok(&format!("run jensen-buot {slab} --initial even/final.npy --out run"));
        let found = current(&sandbox, &format!("jensen-buot {grid} --initial run/final.npy"));
        let iterations = sandbox.column("out/steady.csv", "linear_iters")[0];
        assert!((found / 5.24968e5 - 1.0).abs() < 1e-5 && iterations < 40.0, "{fs} fs: {found}, {iterations}");
    }
}

#[test]
fn the_drift_alone_as_preconditioner_finds_the_same_state() {
    let found = current(&Sandbox::new(), "jensen-buot --set physics.bias_v=0.08 --preconditioner drift");
    assert!((found / 2.12828e5 - 1.0).abs() < 1e-5);
}

#[test]
fn a_steady_slab_stays_put_under_time_stepping() {
    let (sandbox, case) =
        (Sandbox::new(), "recine-slab --set physics.bias_v=0.1,grid.nz=48,grid.nkz=48,run.t_end_fs=50");
    let steady = current(&sandbox, case);
    let density = sandbox.column("out/profile.csv", "density_cm3");
    assert!(density[..48].iter().zip(&density[48..]).any(|(inner, outer)| (inner - outer).abs() > 1e15));
    sandbox.ok(&format!("run {case} --method rk4 --initial out/final.npy --out run"));
    let means = sandbox.column("run/series.csv", "current_a_cm2");
    assert!(means.iter().all(|later| (later / means[0] - 1.0).abs() < 1e-6));

    let [emitter, collector, wall] = ["emitter", "collector", "wall"]
        .map(|name| sandbox.column("out/steady.csv", &format!("{name}_current_a_cm2"))[0]);
    assert!(steady == emitter && wall.abs() > 0.01 * emitter && (means[0] / emitter - 1.0).abs() > 0.01);
    assert!((emitter + collector + wall).abs() < 1e-6 * emitter, "{emitter}, {collector}, {wall}");
}

#[test]
fn a_slab_of_eight_shells_needs_few_iterations() {
    let sandbox = Sandbox::new();
    current(&sandbox, "recine-slab --set physics.bias_v=0.1,grid.nz=64,grid.nkz=40,grid.nr=8,grid.nkr=8");
    assert!(sandbox.column("out/steady.csv", "linear_iters")[0] < 100.0);
}

#[test]
fn past_the_fold_time_stepping_finds_the_lower_branch() {
    let sandbox = Sandbox::new();
    current(&sandbox, "jensen-buot --set physics.bias_v=0.224");
    let found = current(&sandbox, "jensen-buot --set physics.bias_v=0.33 --initial out/final.npy");
    assert!((4e4..8e4).contains(&found), "{found}");
}

#[test]
fn a_search_that_fails_exits_with_1_and_saves_its_best_state() {
    let sandbox = Sandbox::new();
    let words = "steady recine --set grid.nz=48,grid.nkz=24,physics.bias_v=1 --method rk4 --dt 50 --out out";
    sandbox.fails(words, 1, &["did not converge", "final.npy"]);
    assert_eq!(sandbox.rows("out/steady.csv")[0]["status"], "not-converged");
    assert!(sandbox.path("out/final.npy").exists());
}

#[test]
fn the_equilibrium_of_the_papers_grids_is_steady() {
    let sandbox = Sandbox::new();
    for grid in ["grid.nz=48,grid.nkz=48", "grid.nz=96,grid.nkz=96", "grid.nr=4,grid.nkr=4"] {
        sandbox.ok(&format!("steady recine --set {grid},physics.relaxation_time_fs=525 --out out"));
        assert_eq!(sandbox.column("out/steady.csv", "newton_steps"), [0.0], "{grid}");
        assert!(sandbox.column("out/steady.csv", "residual_per_fs")[0] < 2e-12);
    }
}

#[test]
fn an_unstable_state_is_kept_and_the_point_reports_the_oscillation() {
    let sandbox = Sandbox::new();
    let mean = current(&sandbox, "jensen-buot --set physics.bias_v=0.248");
    let [steady, growth, swing, frequency] = ["steady_current_a_cm2", "growth_per_fs", "swing_a_cm2", "frequency_thz"]
        .map(|column| sandbox.column("out/steady.csv", column)[0]);
    assert!((steady / 4.18503e5 - 1.0).abs() < 1e-5 && (growth / 4.83e-4 - 1.0).abs() < 0.03, "{steady}, {growth}");
    assert!(sandbox.column("out/profile.csv", "current_a_cm2").iter().all(|local| (local / steady - 1.0).abs() < 1e-6));

    // A long hold comes to the same cycle from outside it.
    sandbox.ok("sweep jensen-buot --grid case --set physics.bias_v=0.232 --to 0.248 --step 1 --hold 8000 --out held");
    let held = &sandbox.rows("held/iv.csv")[1];
    for (found, column, tolerance) in
        [(mean, "current_a_cm2", 0.003), (swing, "swing_a_cm2", 0.04), (frequency, "frequency_thz", 0.01)]
    {
        assert!((found / held[column].parse::<f64>().unwrap() - 1.0).abs() < tolerance, "{found}, {held:?}");
    }
}

#[test]
fn stable_states_have_the_oracles_decay_and_admittance_on_any_shells() {
    let sandbox = Sandbox::new();
    // The oracle's rates are those of the modes near 2.5 THz, which need not be the slowest to decay.
    for (set, current_a_cm2, growth_per_ps, admittances) in [
        ("physics.bias_v=0.16", 5.24968e5, -4.2..-3.0, [3.2338, 0.0, 1.6357, 1.3967]),
        ("physics.bias_v=0.28", 4.67374e5, -1.172..-0.5, [2.4899, 0.0, 5.9959, 2.2474]),
        ("physics.bias_v=0.28,grid.nr=3,grid.nkr=4", 4.67374e5, -1.172..-0.5, [2.4899, 0.0, 5.9959, 2.2474]),
    ] {
        let found = current(&sandbox, &format!("jensen-buot --set {set} --admittance 0,1"));
        let row = &sandbox.rows("out/steady.csv")[0];
        assert!((found / current_a_cm2 - 1.0).abs() < 1e-5 && row["swing_a_cm2"].is_empty(), "{row:?}");
        assert!(growth_per_ps.contains(&(1e3 * row["growth_per_fs"].parse::<f64>().unwrap())), "{row:?}");
        let [real, imaginary] =
            ["conductance", "susceptance"].map(|part| sandbox.column("out/admittance.csv", &format!("{part}_s_cm2")));
        let found = [real[0], imaginary[0], real[1], imaginary[1]];
        assert!(found.iter().zip(admittances).all(|(found, y)| (found / 1e6 - y).abs() < 3e-4), "{set}: {found:?}");
    }
    assert_holds(&sandbox.read("out/admittance.svg"), &["susceptance", "86 × 72"]);
}

#[test]
fn a_slabs_conductance_is_the_slope_of_its_emitters_current() {
    let (sandbox, slab) = (Sandbox::new(), "recine-slab --set grid.nz=48,grid.nkz=24,physics.relaxation_time_fs=200");
    let [low, high, _] =
        [0.099, 0.101, 0.1].map(|bias| current(&sandbox, &format!("{slab},physics.bias_v={bias} --admittance 0")));
    let conductance = sandbox.column("out/admittance.csv", "conductance_s_cm2")[0];
    assert!((conductance * 0.002 / (high - low) - 1.0).abs() < 1e-3, "{conductance}, {low}, {high}");
}

#[test]
fn options_that_contradict_each_other_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.fails("steady --grid case --accuracy 0.01", 2, &["--accuracy", "converged grid"]);
    sandbox.fails("steady --set Grid.nz=48 --accuracy 0.01", 2, &["--accuracy", "[grid]"]);
    sandbox.fails("steady --grid converged --initial fermi", 2, &["start", "--grid case"]);
    sandbox.fails("steady --grid fine", 2, &["converged", "case"]);
    sandbox.fails("steady --admittance 1,-2", 2, &["--admittance", "from 0"]);
    assert!(!sandbox.path("wigner-out").exists());
}

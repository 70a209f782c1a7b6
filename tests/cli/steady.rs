//! `wigner steady`, and the equilibrium f0.

use crate::harness::Sandbox;

fn current(sandbox: &Sandbox, words: &str) -> f64 {
    sandbox.ok(&format!("steady {words} --out out"));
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
    assert!(sandbox.column("run/series.csv", "current_a_cm2").iter().all(|later| (later / steady - 1.0).abs() < 1e-6));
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
    let words = "steady --set grid.nz=48,grid.nkz=24,physics.bias_v=1 --method rk4 --dt 50 --out out";
    sandbox.fails(words, 1, &["did not converge", "final.npy"]);
    assert_eq!(sandbox.rows("out/steady.csv")[0]["status"], "not-converged");
    assert!(sandbox.path("out/final.npy").exists());
}

#[test]
fn the_equilibrium_of_the_papers_grids_is_steady() {
    let sandbox = Sandbox::new();
    for grid in ["grid.nz=48,grid.nkz=48", "grid.nz=96,grid.nkz=96", "grid.nr=4,grid.nkr=4"] {
        sandbox.ok(&format!("steady --set {grid},physics.relaxation_time_fs=525 --out out"));
        assert_eq!(sandbox.column("out/steady.csv", "newton_steps"), [0.0], "{grid}");
        assert!(sandbox.column("out/steady.csv", "residual_per_fs")[0] < 2e-12);
    }
}

//! Currents on refined grids against the oracle's and the exact ones, and the commands that choose their grid.

use std::process::Stdio;

use wigner_testbed::case::Case;

use crate::faults::with_fault;
use crate::harness::{Row, Sandbox, assert_holds};

/// Spacer, barrier and well in nm; donors, temperature and mass; the bias; Tsu and Esaki's current.
type Diode = ([f64; 3], [f64; 3], f64, f64);
const THIN: Diode = ([4.0, 2.0, 2.0], [1e18, 300.0, 0.067], 0.1, 8.8065e4);
const COLD: Diode = ([3.0, 3.0, 5.0], [2e18, 77.0, 0.0667], 0.1, 3.2999e5);
const VALLEY: Diode = (COLD.0, COLD.1, 0.3, 6.5718e4);
const THICK: Diode = ([5.0; 3], THIN.1, 0.1, 1.2702e4);

/// A sandbox with the diode between contacts of this length in `case.toml`, and the diode's length.
fn with_diode(([spacer, barrier, well], [donors, kelvin, mass], bias, _): Diode, contact: f64) -> (Sandbox, f64) {
    let half = [(contact, 0.0, donors), (spacer, 0.0, 0.0), (barrier, 0.3, 0.0)];
    let layers = half.into_iter().chain([(well, 0.0, 0.0)]).chain(half.into_iter().rev());
    let layers: Vec<_> = layers
        .map(|(nm, ev, cm3)| format!("{{ thickness_nm = {nm}, band_edge_ev = {ev}, donors_cm3 = {cm3:e} }}"))
        .collect();
    let set = format!(
        "device.temperature_k={kelvin},device.effective_mass={mass},physics.bias_v={bias},grid.nr=1,grid.nz=20,\
         grid.nkz=8,physics.bias_across=inner-layers"
    );
    let sandbox = Sandbox::new();
    let text = sandbox.ok(&format!("show recine-barriers --set {set}"));
    let (head, tail) = text.split_once("layers = [").unwrap();
    sandbox.write("case.toml", format!("{head}layers = [{}{}", layers.join(", "), &tail[tail.find(']').unwrap()..]));
    (sandbox, 2.0 * (contact + spacer + barrier) + well)
}

fn steady(sandbox: &Sandbox, case: &str, [nz, nkz, stride, absorber]: [f64; 4]) -> f64 {
    let grid = format!("grid.nz={nz},grid.nkz={nkz},grid.stride={stride},physics.absorber_per_fs={absorber}");
    sandbox.ok(&format!("steady {case} --set {grid} --out out"));
    sandbox.column("out/steady.csv", "current_a_cm2")[0]
}

fn answer(sandbox: &Sandbox) -> (Row, [f64; 2]) {
    let row = sandbox.rows("out/converge.csv").pop().unwrap();
    let figures = ["current_a_cm2", "uncertainty"].map(|column| row[column].parse().unwrap_or(f64::NAN));
    (row, figures)
}

#[test]
fn steady_currents_over_the_exact_ones_are_the_oracles() {
    // Δz, stride, nkz and the absorber.
    let grids = [
        [0.5, 1.0, 96.0, 0.0],
        [0.5, 1.0, 192.0, 0.0],
        [0.5, 1.0, 192.0, 1.0],
        [0.25, 2.0, 192.0, 1.0],
        [0.125, 4.0, 192.0, 1.0],
        [0.125, 4.0, 192.0, 0.0],
    ];
    let table = [
        (THIN, [6.60, 4.01, 0.968, 0.973, 0.988, 19.5]),
        (COLD, [4.18, 2.74, 0.928, 0.994, 1.015, 9.26]),
        (VALLEY, [3.84, 1.68, 0.793, 0.905, 0.967, 36.2]),
        (THICK, [8.69, 3.94, 0.356, 0.848, 1.003, 25.4]),
    ];
    for (diode, ratios) in table {
        let (sandbox, length) = with_diode(diode, 60.0);
        for ([dz, stride, nkz, absorber], expected) in grids.into_iter().zip(ratios) {
            let ratio = steady(&sandbox, "case.toml", [length / dz, nkz, stride, absorber]) / diode.3;
            assert!((ratio / expected - 1.0).abs() < 3e-3, "{diode:?} at {dz}, {nkz}, {absorber}: {ratio}");
        }
    }
}

#[test]
fn the_jensen_buot_current_on_refined_grids_is_the_oracles() {
    let sandbox = Sandbox::new();
    for (grid, expected) in [
        ([86.0, 72.0, 1.0, 0.0], 2.9103e5),
        ([86.0, 144.0, 1.0, 0.0], 9.7079e4),
        ([86.0, 144.0, 1.0, 1.0], 8.5224e4),
        ([86.0, 216.0, 1.0, 1.0], 8.5160e4),
        ([172.0, 144.0, 2.0, 1.0], 9.1189e4),
        ([344.0, 144.0, 4.0, 1.0], 9.7257e4),
        ([688.0, 144.0, 8.0, 1.0], 9.9178e4),
    ] {
        let found = steady(&sandbox, "jensen-buot --set physics.bias_v=0.1", grid);
        assert!((found / expected - 1.0).abs() < 2e-5, "{grid:?}: {found}");
    }
}

#[test]
fn the_galerkin_drift_gives_the_oracles_currents() {
    let sandbox = Sandbox::new();
    for (cells, bias, expected) in [(30, 0.02, 2.530e4), (30, 0.16, 1.615e5), (60, 0.1, 1.120e5)] {
        let contact = f64::from(cells) * 55.0 / 85.0;
        let layers = format!("device.layers.1.thickness_nm={contact},device.layers.7.thickness_nm={contact}");
        let case = format!("jensen-buot --set physics.bias_v={bias},grid.drift=galerkin,{layers}");
        let found = steady(&sandbox, &case, [f64::from(4 * cells + 52), 144.0, 2.0, 1.0]);
        assert!((found / expected - 1.0).abs() < 5e-4, "{cells} cells at {bias} V: {found}");
    }
}

#[test]
fn strong_damping_and_long_strides_do_not_stall_newtons_method() {
    let sandbox = Sandbox::new();
    for (tau, grid) in
        [(525.0, [86.0, 48.0, 1.0, 1e3]), (525.0, [1032.0, 32.0, 24.0, 20.0]), (2.0, [344.0, 48.0, 4.0, 1.0])]
    {
        steady(&sandbox, &format!("jensen-buot --set physics.bias_v=0.1,physics.relaxation_time_fs={tau}"), grid);
        let row = &sandbox.rows("out/steady.csv")[0];
        assert!(row["stepped_fs"].is_empty() && row["linear_iters"].parse::<u32>().unwrap() < 150, "{grid:?}: {row:?}");
    }
}

#[test]
fn it_lands_on_the_exact_current_and_other_commands_take_its_case() {
    let sandbox = with_diode(THIN, 60.0).0;
    let printed = sandbox.ok("converge case.toml --out out");
    assert!(printed.contains("Tsu and Esaki"), "{printed}");
    let (row, [current, uncertainty]) = answer(&sandbox);
    assert!(row["status"] == "ok" && uncertainty <= 0.03 && (current / THIN.3 - 1.0).abs() < uncertainty, "{row:?}");
    assert!((row["exact_a_cm2"].parse::<f64>().unwrap() / THIN.3 - 1.0).abs() < 1e-4);

    assert!(!sandbox.remarks("steady out/converged.toml --grid case --out again").contains("warning"));

    let converged = sandbox.read("out/converged.toml");
    sandbox.ok("converge out/converged.toml --set run.t_end_fs=7 --out out");
    assert!(sandbox.read("out/converged.toml") == converged && sandbox.path("out/converged-2.toml").exists());
    assert!((sandbox.column("again/steady.csv", "current_a_cm2")[0] / current - 1.0).abs() < 1e-7);
    for command in
        ["run --method rk4", "sweep --grid case --to 0.1 --step 1 --hold 0.1", "compare --method rk4 --initial fermi"]
    {
        sandbox.ok(&format!("{command} out/converged.toml --set run.t_end_fs=0.1"));
    }
}

fn steady_figures(sandbox: &Sandbox, words: &str) -> [f64; 2] {
    sandbox.ok(&format!("steady {words} --out out"));
    ["current_a_cm2", "uncertainty"].map(|column| sandbox.column("out/steady.csv", column)[0])
}

#[test]
fn ballistic_diodes_with_short_contacts_carry_the_exact_current() {
    for diode in [THIN, COLD, VALLEY, THICK] {
        let [current, uncertainty] = steady_figures(&with_diode(diode, 15.0).0, "case.toml");
        assert!(uncertainty <= 0.03 && (current / diode.3 - 1.0).abs() < uncertainty + 0.02, "{diode:?}: {current}");
    }
}

#[test]
fn so_do_those_whose_contacts_slope() {
    for (fault, exact, accuracy) in [("finer-is-worse", 8.827e4, 0.03), ("backward-current", 1.328e4, 0.2)] {
        let sandbox = with_fault(fault);
        sandbox.ok(&format!("converge case.toml --accuracy {accuracy} --out out"));
        let (row, [current, uncertainty]) = answer(&sandbox);
        assert!((row["exact_a_cm2"].parse::<f64>().unwrap() / exact - 1.0).abs() < 1e-3, "{row:?}");
        assert!(uncertainty <= accuracy && (current / exact - 1.0).abs() < uncertainty, "{row:?}");
    }
}

#[test]
fn by_default_steady_gives_the_jensen_buot_diodes_own_current() {
    let sandbox = Sandbox::new();
    // The oracle's 1.120e5 with long contacts, plus 4/3 of the 1.5% that half the spacing adds.
    let [current, uncertainty] = steady_figures(&sandbox, "jensen-buot --set physics.bias_v=0.1");
    assert!(uncertainty <= 0.03 && (1.143e5 / current - 1.0).abs() < uncertainty, "{current} ± {uncertainty}");
    sandbox.ok("run out/converged.toml --initial out/final.npy --set run.t_end_fs=0 --out run");
    assert!((sandbox.column("run/series.csv", "current_a_cm2")[0] / current - 1.0).abs() < 1e-9);
}

#[test]
fn the_resistance_of_added_contacts_does_not_lower_a_high_current() {
    let sandbox = Sandbox::new();
    let half = [(20.0, 0.0, 1e18), (2.0, 0.0, 0.0), (2.4, 0.52, 0.0)];
    let layers = half.into_iter().chain([(4.8, 0.0, 0.0)]).chain(half.into_iter().rev());
    let layers: String = layers
        .map(|(nm, ev, cm3)| format!("{{ thickness_nm = {nm}, band_edge_ev = {ev}, donors_cm3 = {cm3:e} }},"))
        .collect();
    let device = "radius_nm = 500\neffective_mass = 0.041\npermittivity = 13.9\ntemperature_k = 300\nwall = 'mesa'";
    let physics = "potential = 'poisson'\nbias_v = 0.32\nrelaxation_time_fs = 150";
    sandbox.write(
        "case.toml",
        format!("[device]\n{device}\nlayers = [{layers}]\n[physics]\n{physics}\n[run]\nt_end_fs = 1"),
    );
    let [current, uncertainty] = steady_figures(&sandbox, "case.toml");
    assert!(uncertainty <= 0.03, "{uncertainty}");

    // Without the further bias, the longest of these grids carries over 1.5% less than the shortest.
    let rows = sandbox.rows("out/converge.csv");
    let rungs = rows.iter().filter(|row| ["reach", "contacts"].contains(&&*row["refines"]) || row["stride"] == "2");
    let currents: Vec<f64> = rungs.map(|row| row["current_a_cm2"].parse().unwrap()).collect();
    assert!(currents.len() >= 4 && currents.iter().all(|own| (own / currents[0] - 1.0).abs() < 0.005), "{currents:?}");

    // Drude's m/(n·e²·τ), in Ω·m.
    let resistivity = 0.041 * 9.109e-31 / (1e24 * 1.602e-19_f64.powi(2) * 150e-15);
    let solved = Case::load(sandbox.path("out/converged.toml").to_str().unwrap(), &[] as &[&str]).unwrap();
    let drop_v = resistivity * (solved.device.length_nm() - 53.6) * 1e-9 * current * 1e4;
    assert!(drop_v > 1e-3 && (solved.physics.bias_v - 0.32 - drop_v).abs() < 1e-4, "{drop_v}: {:?}", solved.physics);
    sandbox.ok("steady out/converged.toml --initial out/final.npy --out again");
    let again = sandbox.column("again/steady.csv", "current_a_cm2")[0];
    assert!((again / current - 1.0).abs() < 1e-7, "{again}, {current}");
}

#[test]
fn a_sweep_changes_grids_within_its_uncertainty_and_resumes_on_them() {
    let sandbox = with_diode(COLD, 15.0).0;
    let words = "sweep case.toml --to 0.3 --step 0.1 --reverse --accuracy 0.08";
    sandbox.ok(&format!("{words} --out whole"));
    let [currents, uncertainties] = ["current_a_cm2", "uncertainty"].map(|name| sandbox.column("whole/iv.csv", name));
    for (index, exact) in [(0, COLD.3), (2, VALLEY.3), (5, COLD.3)] {
        assert!(uncertainties[index] <= 0.08 && (currents[index] / exact - 1.0).abs() < uncertainties[index] + 0.02);
    }
    let mut child = sandbox.command(&format!("{words} --out out")).stdout(Stdio::null()).spawn().unwrap();
    while std::fs::read_to_string(sandbox.path("out/iv.csv")).unwrap_or_default().lines().count() < 2 {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    sandbox.fails("sweep case.toml --resume --grid case --out out", 2, &["--grid converged", "--accuracy 0.08"]);
    sandbox.ok("sweep case.toml --resume --out out");
    assert_eq!(sandbox.column("out/iv.csv", "current_a_cm2"), currents);
}

#[test]
fn no_current_is_ok_without_its_accuracy() {
    let sandbox = with_diode(THIN, 15.0).0;
    sandbox.fails("steady case.toml --accuracy 1e-9 --budget 2 --out one", 1, &["not known to", "budget"]);
    assert_eq!(sandbox.rows("one/steady.csv")[0]["status"], "over-budget");
    sandbox.fails("sweep case.toml --to 0.1 --step 1 --budget 1e-6 --out many", 1, &["over-budget"]);
    assert_eq!(sandbox.column("many/iv.csv", "uncertainty"), [f64::INFINITY]);
}

#[test]
fn a_case_without_a_grid_gets_one_that_resolves_it() {
    let sandbox = with_diode(COLD, 60.0).0;
    let text = sandbox.read("case.toml");
    sandbox.write(
        "bare.toml",
        format!("{}{}", &text[..text.find("[grid]").unwrap()], &text[text.find("[physics]").unwrap()..]),
    );
    assert!(!sandbox.remarks("steady bare.toml --grid case --out out").contains("warning"));
    assert!((sandbox.column("out/steady.csv", "current_a_cm2")[0] / COLD.3 - 1.0).abs() < 0.02);
    assert_holds(&sandbox.ok("show bare.toml --set grid.nr=3"), &["nr = 3", "galerkin", "absorber_per_fs"]);
    sandbox.fails("show bare.toml --set grid.nz=101", 2, &["grid.nz", "even"]);
}

#[test]
fn when_the_budget_runs_out_it_says_so_and_gives_what_it_has() {
    let sandbox = with_fault("finer-is-worse");
    sandbox.fails("converge case.toml --accuracy 1e-9 --budget 4 --out out", 1, &["not known to", "budget"]);
    let (row, [current, uncertainty]) = answer(&sandbox);
    assert!(row["status"] == "over-budget" && current > 0.0 && uncertainty > 1e-9, "{row:?}");
    assert_holds(&sandbox.read("out/converged.toml"), &["NOT converged"]);
}

#[test]
fn the_converged_built_in_cases_are_the_same_diodes_and_draw_no_warning() {
    for name in ["recine", "jensen-buot"] {
        let [published, converged] = [name, &format!("{name}-converged")].map(|name| Case::builtin(name).unwrap());
        assert_eq!((converged.warnings(), converged.device), (Vec::new(), published.device));
    }
}
